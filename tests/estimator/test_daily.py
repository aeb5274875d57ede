"""The daily model on generated campaigns: what it finds, and what it refuses to invent."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import sparse

from estimator import InvalidInputError, fit_daily
from estimator.daily.rates.search import Candidates, StepwiseSearch, indicators
from estimator.daily.rates.selection import CalendarModel
from estimator.daily.rates.series import DailySeries
from estimator.periods import Period
from tests.support.daily import START, Drawn, draw, factors, spans
from worker.models import DailyModel
from worker.store.arrays import pack_model, unpack_model


def dummy_variable_poisson(impressions, clicks):
    """η and its error clustered by keyword, with a column for each keyword and each day."""
    keyword, day = np.nonzero(impressions)
    n, p = impressions.shape
    X = np.column_stack([np.log(impressions[keyword, day]), np.eye(n)[keyword], np.eye(p)[day, 1:]])
    y = clicks[keyword, day]
    mu = y + 0.5
    for _ in range(30):
        hessian = X.T @ (X * mu[:, None])
        theta = np.linalg.solve(hessian, X.T @ (mu * np.log(mu) + y - mu))
        mu = np.exp(X @ theta)
    influence = np.bincount(keyword, (X @ np.linalg.inv(hessian)[0]) * (y - mu))
    return theta[0], np.linalg.norm(influence)


@pytest.mark.parametrize("staggered", [False, True])
def test_the_returns_are_those_of_a_dummy_variable_poisson_fit(staggered):
    drawn = draw(n=50, p=60, calendar=np.random.default_rng(1).lognormal(0, 0.4, 60))
    if staggered:
        keyword, day = np.indices((50, 60))
        drawn = drawn.only((keyword <= day) & (day < keyword + 11))
    eta, std_error = dummy_variable_poisson(drawn["impressions"], drawn["clicks"])
    returns = drawn.fit().clicks.returns
    assert returns.coefficient == pytest.approx(eta, abs=1e-5)
    assert std_error < returns.std_error < 1.15 * std_error


def test_the_search_scores_every_candidate_as_a_regression_would():
    rng = np.random.default_rng(0)
    flat = rng.uniform(50, 500, 60) * (np.arange(60) // 5 != 4)
    model = CalendarModel.fit(DailySeries(rng.poisson(flat), flat, np.ones(60)), [], np.zeros(60))
    model = CalendarModel(model.series, [], model.basis_variances, 0.08, model.linearised_at)
    candidates = Candidates(flat > 0, [])
    Z = indicators([candidates.term(i) for i in range(len(candidates.starts))], 60)[flat > 0]

    t, X = np.flatnonzero(flat), model.smoother.X[flat > 0]
    day_noise = 0.08**2 * 0.3 ** np.abs(t - t[:, None])
    covariance = (X * model.basis_variances) @ X.T + day_noise + np.diag(1 / flat[t] + 0.005**2)
    information = np.vecdot(Z.T, np.linalg.solve(covariance, Z).T) + 1 / 4
    search = StepwiseSearch(model.smoother, model.log_rates, candidates)
    assert search._information == pytest.approx(information, rel=1e-5)


@pytest.fixture(scope="module")
def eventful():
    weekdays = np.resize([1.1, 1, 1, 1, 1, 1, 0.9], 180)
    calendar = weekdays * factors(180, (20, 1, 0.5), (50, 14, -0.25), (120, 60, 0.3))
    drawn = draw(calendar=calendar)
    return drawn, drawn.fit(), calendar


def test_returns_weekdays_events_and_a_step_are_found_together(eventful):
    clicks = eventful[1].clicks
    assert clicks.returns.coefficient == pytest.approx(0.8, abs=0.02)
    assert [day.weekday for day in clicks.weekdays][::6] == ["Monday", "Sunday"]
    lifts = [day.lift for day in clicks.weekdays]
    assert lifts == pytest.approx([0.1, 0, 0, 0, 0, 0, -0.1], abs=0.02)
    assert spans(clicks.events) == [(20, 1), (50, 14)]
    assert [event.lift for event in clicks.events] == pytest.approx([0.5, -0.25], abs=0.08)
    assert [(step.date, round(step.lift, 1)) for step in clicks.steps] == [(date(2024, 4, 30), 0.3)]
    assert clicks.held_out_gain > 0.2


def test_the_calendar_is_against_the_windows_average(eventful):
    _, fit, calendar = eventful
    days = [fit.clicks.calendar.lift(day).lift for day in fit.window.split("day")]
    assert np.mean(days) == pytest.approx(0, abs=1e-12)
    assert days == pytest.approx(calendar / calendar.mean() - 1, abs=0.08)


def test_elasticities_add_up_to_the_returns_and_events_to_their_coefficients(eventful):
    _, fit, _ = eventful
    effects, eta = fit.effects, fit.clicks.returns.coefficient
    weeks = [effects.elasticity(week) for week in fit.window.split("week")]
    assert sum(week.total.value for week in weeks) == pytest.approx(eta)
    assert sum(week.seasonal for week in weeks) == pytest.approx(effects.beta.mean())
    coefficients = [effects.coefficient(event)[0] for event in fit.clicks.events]
    assert sum(week.impact for week in weeks) == pytest.approx(sum(coefficients))


def test_a_scenario_changes_only_the_clicks_of_its_own_days(eventful):
    drawn, fit, _ = eventful
    (may,), eta = fit.window.months("May"), fit.clicks.returns.coefficient
    share = drawn["clicks"][:, fit.window.slice_of(may)].sum() / drawn["clicks"].sum()
    cut = fit.effects.scenario([(may, -90)])
    assert cut.value == pytest.approx(100 * share * (0.1**eta - 1))
    assert cut.lower < cut.value < cut.upper < 0
    everything = Period("", fit.window.start, fit.window.end)
    assert fit.effects.scenario([(everything, 100)] * 2).value == pytest.approx(100 * (4**eta - 1))
    with pytest.raises(InvalidInputError, match="too large"):
        fit.effects.scenario([(may, 1e6)] * 100)


def test_sparse_input_and_the_order_of_keywords_change_nothing(eventful):
    drawn, fit, _ = eventful
    other = Drawn({name: sparse.csr_array(m[::-1]) for name, m in drawn.figures.items()}).fit()
    assert other.clicks.calendar.log_lifts == pytest.approx(fit.clicks.calendar.log_lifts, abs=1e-4)
    assert other.clicks.held_out_gain == pytest.approx(fit.clicks.held_out_gain, abs=1e-4)


def test_known_dates_are_events_whatever_their_size_and_resamples_tell_them_apart(eventful):
    fit = eventful[0].fit(known_dates=[START + timedelta(90)], resamples=5)
    assert spans(fit.clicks.events) == [(20, 1), (50, 14), (90, 1)]
    assert [(e.known, e.is_clear) for e in fit.clicks.events[1:]] == [(False, True), (True, False)]
    assert fit.stability[[55, 100]].tolist() == [1, 0]


def test_one_large_keywords_burst_is_no_event():
    drawn = draw()
    drawn["clicks"][0] *= 20
    drawn["clicks"][0, 70:75] *= 4
    assert drawn.fit().clicks.events == ()


@pytest.mark.parametrize("others", ["paused", "unmoved"])
def test_an_event_needs_keywords_that_carry_a_good_part_of_the_usual_clicks(others):
    keyword, day = np.indices((20, 180))
    is_large, during = keyword < 4, (day >= 70) & (day < 80)
    # The large ones are restless, so that the pooled days follow the small ones.
    rates = np.where(is_large, 40 * np.random.default_rng(0).lognormal(0, 0.2, day.shape), 1)
    drawn = draw(n=20, calendar=rates * np.where(during & ~is_large, 2, 1))
    if others == "paused":
        drawn = drawn.only(~(during & is_large))
    assert drawn.fit().clicks.events == ()


def test_an_event_may_come_with_far_fewer_impressions_for_all():
    drawn = draw(n=20, rate=1, calendar=factors(180, (70, 5, -0.9)))
    drawn["impressions"][:, 70:75] //= 5
    assert spans(drawn.fit().clicks.events) == [(70, 5)]


def test_a_pause_is_no_data_and_a_day_without_clicks_is_an_event():
    drawn = draw(calendar=factors(180, (150, 2, -1))).only(factors(180, (40, 70, -1)).astype(int))
    fit = drawn.fit()
    assert (spans(fit.clicks.events), fit.clicks.steps) == ([(150, 2)], ())
    assert fit.clicks.events[0].upper < -0.9
    (march,) = fit.window.months("March")
    assert fit.effects.elasticity(march).total.value == 0
    assert abs(fit.clicks.calendar.lift(march).lift) < 0.1


def test_new_keywords_with_better_rates_are_no_step():
    keyword, day = np.indices((60, 180))
    drawn = draw(calendar=np.where(keyword < 30, 1, 2)).only((keyword < 30) == (day < 90))
    fit = drawn.fit().clicks
    assert (fit.events, fit.steps) == ((), ())


@pytest.mark.parametrize("n", [1, 2, 5])
def test_a_few_keywords_still_give_returns_and_a_large_event(n):
    fit = draw(n=n, rate=5, calendar=factors(180, (100, 4, 1))).fit().clicks
    assert fit.returns.lower < 0.8 < fit.returns.upper < fit.returns.lower + 0.4
    assert spans(fit.events) == [(100, 4)]


def test_thin_data_finds_nothing_and_draws_the_returns_to_one():
    fit = draw(p=90, eta=0.3, rate=0.0015, calendar=factors(90, (30, 3, 3))).fit().clicks
    assert fit.too_little_data
    assert (fit.events, fit.steps, fit.held_out_gain) == ((), (), None)
    assert fit.returns.shrinkage_weight < 0.5
    assert fit.returns.lower < 0.6 < 1 < fit.returns.upper


@pytest.mark.parametrize("seed", range(150))
def test_any_odd_campaign_gets_finite_answers(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.choice([1, 2, 3, 10, 40]), rng.choice([14, 15, 28, 45, 100])
    impressions = rng.poisson(rng.choice([0.2, 3, 1e3, 1e9]) * rng.lognormal(0, seed % 3, (n, p)))
    impressions = np.full((n, p), 7) if seed % 11 == 0 else impressions
    impressions *= (rng.random((n, p)) < rng.choice([0.05, 0.5, 1])) * (
        rng.random(p) < rng.choice([0.3, 1])
    )
    clicks = (
        impressions.copy() if seed % 7 == 0 else rng.binomial(impressions, rng.choice([0.01, 0.3]))
    )
    clicks[0, day := rng.integers(p)] = impressions[0, day] = 1
    amounts = {"conversions": rng.binomial(clicks, 0.05) / 3, "cost": 0.5 * clicks}
    amounts["value"] = (
        amounts["conversions"] * rng.lognormal(0, 3, (n, p)) * 10.0 ** rng.integers(-6, 9)
    )
    known = [START + timedelta(int(rng.integers(p)))] * (seed % 2)
    fit = fit_daily(
        impressions, clicks, START, **amounts, known_dates=known, resamples=2, country="DE"
    )

    fit = unpack_model(pack_model(DailyModel(**vars(fit))))
    figures = [
        *fit.effects.beta,
        *np.ravel(fit.effects.band(0.01)),
        *fit.newcomers.log_clicks(impressions),
    ]
    for week in fit.window.split("week"):
        figures += vars(fit.effects.elasticity(week).total).values()
        figures += vars(fit.effects.scenario([(week, 50)])).values()
    figures += [x for event in fit.clicks.events for x in fit.effects.coefficient(event)]
    for found in fit.measures.values():
        lifts = [found.calendar.lift(week) for week in fit.window.split("week")]
        lifts += [found.outlook.lift(month) for month in found.outlook.window.split("month")]
        lifts += [*found.weekdays, *found.events, *found.steps]
        assert all(-1 <= lift.lower <= lift.lift <= lift.upper < np.inf for lift in lifts)
        figures += [
            found.returns.lower,
            found.held_out_gain or 0,
            *vars(found.diagnostics).values(),
        ]
    lifts = *fit.demand.weekdays, *fit.demand.months, *fit.demand.occasions
    assert all(-1 <= lift.lower <= lift.lift <= lift.upper < np.inf for lift in lifts)
    figures += [x for accuracy in fit.demand.accuracy for x in vars(accuracy).values()]
    for month in fit.forecast.window.split("month")[::4]:
        totals = {
            measure: fit.forecast.total(month, measure) for measure in fit.forecast.projections
        }
        assert all(0 <= t.lower <= t.expected <= t.upper < np.inf for t in totals.values())
        assert totals["clicks"].expected <= totals["impressions"].expected
        assert totals["clicks"].expected <= 3 * month.days * clicks.sum(0).max()
        figures.append(fit.forecast.elasticity(month))
    assert np.isfinite(figures).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"clicks": np.zeros((5, 20))}, "no keyword has a click"),
        ({"clicks": np.zeros((5, 20)), "impressions": np.zeros((5, 20))}, "no keyword has a click"),
        ({"clicks": np.ones((5, 21))}, "one shape"),
        ({"clicks": np.ones(20)}, r"clicks must be \(keywords, days\)"),
        ({"clicks": np.full((5, 20), 0.5)}, "clicks must be whole"),
        ({"cost": np.full((5, 20), np.nan)}, "cost holds NaN"),
        ({"impressions": "many"}, "impressions must be a matrix"),
        ({"clicks": np.ones((5, 13)), "impressions": np.ones((5, 13))}, "at least 14 days"),
        ({"start_date": "2024-01-01"}, "start_date must be"),
        ({"known_dates": [date(2020, 1, 1)]}, "outside the window"),
        ({"country": "Narnia"}, "two letters"),
        ({"resamples": -1}, "resamples must be"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    arguments = {"impressions": np.ones((5, 20)), "clicks": np.ones((5, 20)), "start_date": START}
    with pytest.raises(InvalidInputError, match=message):
        fit_daily(**arguments | changes)
