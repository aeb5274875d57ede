"""Demand and its forecast: the algebra against dense matrices, planted calendars, and the edges."""

from dataclasses import astuple, replace
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.optimize import minimize

from estimator.daily.demand.backtest import backtest
from estimator.daily.demand.noise import AR_COEFFICIENT
from estimator.daily.demand.priors import PRIORS
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.series import Series
from estimator.daily.demand.structural import Observations, fit_structural
from estimator.daily.last_day import unfinished_share
from estimator.daily.occasions import occasions_in
from estimator.daily.spans import DAYS_AHEAD
from estimator.daily.warnings import forecast_warnings
from estimator.periods import Period, Window
from tests.support.accounts import (
    BROKEN_ASSUMPTIONS,
    WEEK,
    account,
    arrived,
    demand_of,
    is_christmas_break,
    misspecified_account,
    on_days,
)
from tests.support.daily import START, factors

BLACK_FRIDAYS = date(2024, 11, 29), date(2025, 11, 28)
SUMMER = 1 + 0.5 * np.cos(2 * np.pi * (np.arange(800) - 197) / 365.25)  # highest in mid-July


def regressors_of(p):
    window = Window(START, p)
    return Regressors.of(window, occasions_in("US", window, DAYS_AHEAD))


def ahead(forecast, first, days):
    return Period.of(*map(forecast.window.date_at, (first, first + days - 1)))


def width(total):
    return (total.upper - total.lower) / total.expected


def codes(fit):
    return [warning.code for warning in forecast_warnings(fit)]


@pytest.fixture(scope="module")
def shop():
    """Two years and more, with a summer, and three times the clicks from Black Friday on."""
    peaks = factors(800, *((day, 4, 2) for day in BLACK_FRIDAYS))
    return account(p=800, demand=SUMMER * peaks, restless=0.5).fit(country="US")


class Dense:
    """The same model as a Gaussian process. The counts are so large that counting adds nothing."""

    def __init__(self, p=130):
        self.counts = 1e6 * account(p=p)["clicks"].sum(0)
        self.counted = factors(p, (40, 9, -1), (p - 2, 1, -1)) > 0
        self.design, self.seen = regressors_of(p).design(0, p), np.flatnonzero(self.counted)
        self.logs = np.log(self.counts[self.seen])
        self.age = p - 1 - np.arange(p + DAYS_AHEAD)

    def fit(self, std_devs=None):
        return fit_structural(Observations(self.counts, self.counted), self.design, std_devs)

    def covariance(self, std_devs, days):
        """Ahead of the last day it leaves out the shocks that are still to come."""
        X, age = self.design.X[days] * std_devs[self.design.groups], self.age[days]
        past, fading = age.clip(0), AR_COEFFICIENT ** (-age).clip(0)
        level = 100 + std_devs[0] ** 2 * np.minimum.outer(past, past)
        ar = np.outer(fading, fading) * AR_COEFFICIENT ** np.abs(past[:, None] - past)
        return X @ X.T + level + std_devs[1] ** 2 * ar + np.diag(std_devs[2] ** 2 * (age >= 0))

    def log_posterior(self, log_std_devs):
        covariance = self.covariance(np.exp(log_std_devs), self.seen)
        centred = self.logs - self.logs.mean()
        misfit = centred @ np.linalg.solve(covariance, centred) + np.linalg.slogdet(covariance)[1]
        medians, spreads, _ = np.array([*PRIORS.values()]).T
        return -(misfit + np.sum(((log_std_devs - np.log(medians)) / spreads) ** 2)) / 2


def test_the_banded_fit_forecasts_as_a_dense_gaussian_process_does():
    dense, std_devs = Dense(), np.linspace(0.03, 0.2, len(PRIORS))
    n, future = len(dense.seen), np.flatnonzero(dense.age < 0)
    joint = dense.covariance(std_devs, np.append(dense.seen, future))
    weights = np.linalg.solve(joint[:n, :n], joint[:n, n:]).T
    mean = dense.logs.mean() + weights @ (dense.logs - dense.logs.mean())

    posterior = dense.fit(std_devs)
    errors = posterior.X[future] @ posterior.root
    assert posterior.X[future] @ posterior.theta == pytest.approx(mean, abs=1e-5)
    assert np.abs(errors @ errors.T - (joint[n:, n:] - weights @ joint[:n, n:])).max() < 1e-6


def test_the_std_devs_are_those_that_an_optimiser_finds_on_dense_matrices():
    dense = Dense()
    ours = np.log(dense.fit().std_devs)
    best = minimize(lambda x: -dense.log_posterior(x), ours + 0.5, tol=0.01, options={"eps": 1e-4})
    assert ours == pytest.approx(best.x, abs=0.1)


def test_the_intervals_of_a_sum_are_those_of_its_correlated_days(shop):
    clicks, t = replace(shop.forecast.projections["clicks"], unit=0), np.arange(DAYS_AHEAD)
    ar = AR_COEFFICIENT ** np.abs(t[:, None] - t) - AR_COEFFICIENT ** (t[:, None] + t + 2)
    covariance = clicks.errors @ clicks.errors.T + np.diag(clicks.noise_variances)
    covariance += clicks.level_variances.cumsum()[np.minimum.outer(t, t)] + clicks.ar_variance * ar
    multiples = []
    for days in (slice(0, 1), slice(0, 28), slice(3, 10), slice(250, 290), slice(0, 400)):
        shares, total = clicks.expected[days] / clicks.expected[days].sum(), clicks.total(days, 0.8)
        deviation = np.sqrt(shares @ covariance[days, days] @ shares)
        multiples += [*np.log([total.upper / total.expected, total.expected / total.lower])]
        multiples[-2:] /= deviation
    assert multiples == pytest.approx([multiples[0]] * 10, rel=1e-4)
    assert multiples[0] == pytest.approx(1.28, abs=0.1)


def test_planted_weekdays_come_out_against_the_weeks_average(shop):
    weekdays = shop.demand.weekdays
    assert [weekdays[i].weekday for i in (0, 6)] == ["Monday", "Sunday"]
    assert [w.lift for w in weekdays] == pytest.approx(WEEK / WEEK.mean() - 1, abs=0.02)
    assert sum(w.lift for w in weekdays) == pytest.approx(0, abs=1e-9)
    margins = [0.04] + [0.03] * 6  # the two Cyber Mondays add to the noise of Monday's total
    for w, margin in zip(weekdays, margins, strict=True):
        assert w.lift - margin < w.lower < w.lift < w.upper < w.lift + margin


def test_planted_months_come_out_against_the_average_day(shop):
    planted = SUMMER * factors(800, *((day, 4, 2) for day in BLACK_FRIDAYS))
    months = np.array([day.month for day in Window(START, 800).dates])
    lifts, plain = (
        [daily[months == month].mean() / daily.mean() - 1 for month in range(1, 13)]
        for daily in (planted, shop.demand.totals["clicks"])
    )
    found = shop.demand.months
    assert [found[i].month for i in (0, 11)] == ["January", "December"]
    assert [m.lift for m in found] == pytest.approx(plain)
    assert sum(m.lower < lift < m.upper for m, lift in zip(found, lifts, strict=True)) >= 10
    assert [m.years_seen for m in found] == [3, 3] + [2] * 10


def test_a_planted_occasion_is_named_on_its_next_dates_and_is_the_forecasts_peak(shop):
    (occasion,) = shop.demand.occasions
    assert (occasion.name, occasion.years_seen) == ("Black Friday", 2)
    assert (occasion.start_date, occasion.end_date) == (date(2026, 11, 27), date(2026, 11, 30))
    assert 0 < occasion.lower < occasion.lift < occasion.upper
    assert occasion.lift == pytest.approx(2, abs=0.4)
    peak = shop.forecast.window.date_at(shop.forecast.projections["clicks"].expected.argmax())
    assert occasion.start_date <= peak <= occasion.end_date
    assert codes(shop) == []


def test_an_occasion_that_is_under_way_on_the_last_day_is_still_to_come():
    demand, forecast = demand_of(
        account(n=1, p=699, demand=factors(699, *((day, 4, 2) for day in BLACK_FRIDAYS))), "US"
    )
    assert [(o.name, o.end_date) for o in demand.occasions] == [("Black Friday", date(2025, 12, 1))]
    assert [o.start_date.year for o in forecast.occasions] == [2025, 2026]


def test_wandering_demand_names_no_occasion_and_stays_within_its_intervals():
    named, held = [], []
    for seed in range(8):
        whole = account(seed, p=491, restless=1 + seed % 2)
        demand, forecast = demand_of({m: whole[m][:, :400] for m in whole.figures}, "US")
        named += demand.occasions
        for day, came in enumerate(whole["clicks"].sum(0)[400:]):
            total = forecast.total(ahead(forecast, day, 1))
            held.append(total.lower <= came <= total.upper)
    assert named == []
    assert np.mean(held) == pytest.approx(0.8, abs=0.1)  # two standard errors of eight accounts


# The 80% intervals are too narrow where the level keeps moving one way. The manual says so.
LOWEST_COVERAGE = dict.fromkeys(BROKEN_ASSUMPTIONS, 0.7) | {
    "steady growth": 0.6,
    "slow cycles": 0.5,
}


@pytest.mark.parametrize("assumption", BROKEN_ASSUMPTIONS)
def test_the_coverage_on_accounts_that_break_the_models_assumptions(assumption):
    held, widths = [], []
    for seed in range(10):
        whole = misspecified_account(seed, assumption, n=3, p=491)
        demand, forecast = demand_of({m: whole[m][:, :400] for m in whole.figures})
        assert demand.occasions == ()
        for week, came in enumerate(whole["clicks"].sum(0)[400:].reshape(-1, 7).sum(1)):
            total = forecast.total(ahead(forecast, 7 * week, 7))
            held.append(total.lower <= came <= total.upper)
            widths.append(width(total))
    assert np.mean(held) > LOWEST_COVERAGE[assumption]
    assert np.median(widths) < 0.8  # and not by being wide: about 30% down and 45% up


@pytest.mark.parametrize("measure", ["impressions", "clicks", "conversions", "value", "cost"])
def test_periods_add_up_and_intervals_nest(shop, measure):
    forecast = shop.forecast
    whole = forecast.total(ahead(forecast, 0, 400), measure)
    for unit in ("month", "week", "day"):
        parts = [astuple(forecast.total(part, measure)) for part in forecast.window.split(unit)]
        expected, lower, upper = np.sum(parts, axis=0)
        assert expected == pytest.approx(whole.expected)
        assert lower < whole.lower < whole.upper < upper

    levels = 0.01, 0.5, 0.8, 0.95, np.nextafter(1, 0)
    totals = [forecast.total(ahead(forecast, 30, 7), measure, level) for level in levels]
    (expected,) = {total.expected for total in totals}
    steps = [0, *(t.lower for t in totals[::-1]), expected, *(t.upper for t in totals), np.inf]
    assert steps == sorted(steps)
    assert len(set(steps[1:])) == 12


def test_intervals_widen_with_the_distance(shop):
    widths = [width(shop.forecast.total(ahead(shop.forecast, t, 7))) for t in (0, 28, 91, 364)]
    assert widths == sorted(set(widths))


def test_the_other_measures_keep_their_size_beside_the_clicks(shop):
    year = ahead(shop.forecast, 0, 365)
    clicks = shop.forecast.total(year).expected
    for measure, each in ("impressions", 20), ("conversions", 0.03), ("value", 1.8), ("cost", 0.5):
        total = shop.forecast.total(year, measure)
        assert total.lower < each * clicks < total.upper < 2 * total.lower


def test_clicks_never_exceed_impressions_even_where_nearly_each_one_is_clicked():
    clicks = account(n=1, p=120, clicks=30)["clicks"]
    _, forecast = demand_of({"clicks": clicks, "impressions": clicks + (np.arange(120) < 60) * 9})
    for period in (*forecast.window.split("day"), *forecast.window.split("month")):
        clicked, shown = (astuple(forecast.total(period, m)) for m in ("clicks", "impressions"))
        assert all(0 <= a <= b for a, b in zip(clicked, shown, strict=True))


def test_the_backtest_is_of_forecasts_that_know_only_their_past():
    clicks, regressors = account(p=56)["clicks"].sum(0) * 1.0, regressors_of(56)
    _, forecast = demand_of({"clicks": clicks[None, :28], "impressions": clicks[None, :28]}, "US")
    then = forecast.total(ahead(forecast, 0, 28)).expected
    for factor in (1, 3):
        came = factor * clicks[28:]
        series = Series(np.append(clicks[:28], came), np.ones(56, dtype=bool))
        (accuracy,) = backtest(series, regressors)
        assert (accuracy.days, accuracy.origins) == (28, 1)
        assert accuracy.error == pytest.approx(abs(then / came.sum() - 1), abs=1e-6)
        assert accuracy.plain_error == pytest.approx(abs(clicks[:28].sum() / came.sum() - 1))


def test_with_a_season_the_backtest_beats_repeating_four_weeks(shop):
    assert [(a.days, a.origins) for a in shop.demand.accuracy] == [(28, 12), (91, 9)]
    assert all(0 < a.error < 0.7 * a.plain_error for a in shop.demand.accuracy)


EDGES = {
    "two weeks": {"p": 14},
    "four weeks": {"p": 28},
    "one keyword": {"n": 1},
    "a few clicks a day": {"clicks": 3, "conversions": 0.2},
    "mostly zero conversions": {"conversions": 0.05},
    "a long gap": {"demand": factors(150, (30, 90, -1))},
    "three days after a long gap": {"demand": factors(150, (60, 87, -1))},
    "a launch": {"demand": factors(150, (0, 60, -0.99))},
    "one wild day": {"demand": factors(150, (70, 1, 1000))},
    "conversions tracked only lately": {"tracking": np.arange(150) >= 100},
    "conversions still arriving": {"tracking": arrived(150, 5)},
}


@pytest.mark.parametrize("edge", EDGES)
def test_an_awkward_campaign_gets_a_modest_forecast_with_wide_intervals(edge):
    settings = {"n": 6, "p": 150, "restless": 0.5} | EDGES[edge]
    fit = account(**settings).fit()
    undisturbed = account(**settings | {"demand": 1, "tracking": 1})["clicks"].sum(0)
    clicks = 28 * undisturbed[-28:].mean()
    conversions = clicks * settings.get("conversions", 30) / settings.get("clicks", 1000)
    near, far = (ahead(fit.forecast, first, 28) for first in (0, 372))
    for measure, usual in {"clicks": clicks, "conversions": conversions}.items():
        slack = 2.5 if usual < 28 else 1.35  # a handful says little of its own rate
        for total in (fit.forecast.total(period, measure, 0.95) for period in (near, far)):
            assert usual / slack < total.expected < usual * slack
            assert total.lower < usual < total.upper < 4 * slack * usual
        assert width(fit.forecast.total(far, measure)) > 0.6
    assert codes(fit) == ["season_not_seen"]
    assert fit.demand.occasions == ()


def test_fast_growth_is_not_carried_on():
    drawn = account(p=120, demand=np.exp(np.arange(120) / 20))
    _, forecast = demand_of(drawn)
    assert forecast.projections["clicks"].expected.max() < 1.2 * drawn["clicks"].sum(0).max()


@pytest.mark.parametrize("factor", [0.1, 3, 10])
def test_a_new_budget_in_a_short_history_is_not_undone_as_a_season(factor):
    drawn = account(p=150, demand=factors(150, (90, 60, factor - 1)))
    _, forecast = demand_of(drawn)
    later = forecast.projections["clicks"].expected[120:].mean()
    assert later == pytest.approx(drawn["clicks"].sum(0)[-28:].mean(), rel=0.2)


def test_ads_that_are_off_at_the_end_are_pointed_out_without_a_search_for_incidents():
    drawn = account(p=60, demand=factors(60, (50, 10, -1)))
    assert "assumes_recovery" in codes(drawn.fit(find_incidents=False))


def test_four_weeks_have_no_backtest_and_have_seen_one_month():
    demand, forecast = demand_of(account(p=28))
    assert (demand.accuracy, demand.trend) == ((), None)
    assert [month.years_seen for month in demand.months] == [1] + [0] * 11
    assert not any(month.is_clear for month in demand.months)
    seen = [month.name for month in forecast.window.split("month")[1:] if forecast.has_seen(month)]
    assert seen == ["2025-01"]


def test_no_conversion_at_all_gives_a_reason_and_no_figure():
    fit = account(n=2, p=40, conversions=0).fit()
    assert list(fit.forecast.projections) == ["impressions", "clicks", "cost"]
    assert "nothing_to_forecast" in codes(fit)


@pytest.mark.parametrize("since", [0, 100])
def test_ads_that_are_off_at_weekends_stay_off(since):
    t = np.arange(150)
    drawn = account(p=150, demand=(t % 7 < 5) | (t < since), restless=0.3)
    demand, forecast = demand_of(drawn)
    assert [w.lift for w in demand.weekdays] == pytest.approx(
        [*7 * WEEK[:5] / WEEK[:5].sum() - 1, -1, -1], abs=0.05
    )
    for day in forecast.window.split("day"):
        assert (forecast.total(day).upper == 0) == (day.start.weekday() >= 5)
    last = drawn["clicks"][:, -28:].sum()
    assert forecast.total(ahead(forecast, 0, 28)).expected == pytest.approx(last, rel=0.1)


def test_a_closure_of_each_christmas_comes_back_and_leaves_its_neighbours_alone():
    demand, forecast = demand_of(
        account(p=740, demand=~on_days(740, is_christmas_break), restless=0.3)
    )
    for day in forecast.window.split("day"):
        expected = forecast.total(day).expected
        assert expected == 0 if is_christmas_break(day.start) else 600 < expected < 1400
    assert demand.months[11].lift == pytest.approx(22 / 31 * 365 / 354 - 1, abs=0.08)


def test_an_unfinished_last_day_does_not_pull_the_level_down():
    drawn = account(p=120)
    cut = {m: drawn[m] * factors(120, (119, 1, -0.7)) // 1 for m in drawn.figures}
    before = {m: drawn[m][:, :119] for m in drawn.figures}
    (whole, _), (short, forecast), (_, earlier) = map(demand_of, (drawn, cut, before))
    assert (whole.last_day_unfinished, short.last_day_unfinished) == (False, True)
    week = Period.of(START + timedelta(120), START + timedelta(126))
    assert forecast.total(week).expected == pytest.approx(earlier.total(week).expected, rel=0.01)


def test_a_quiet_weekday_or_chance_is_no_unfinished_day():
    counted = np.ones(70, dtype=bool)
    quiet_sundays = np.resize([900.0] * 6 + [200], 70)
    assert unfinished_share(quiet_sundays, quiet_sundays, counted) is None
    few = np.random.default_rng(0).poisson(5, (200, 70)) * 1.0
    assert np.mean([unfinished_share(n, n, counted) is not None for n in few]) < 0.08
