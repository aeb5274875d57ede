"""The level that a forecast starts from: lasting cuts, past level shifts, and unusual last days."""

from datetime import timedelta

import numpy as np
import pytest

from estimator.daily.warnings import forecast_warnings
from estimator.periods import Period
from tests.support.accounts import account, demand_of, monthly_budget, on_days
from tests.support.daily import START, factors

DAYS = 420


def calm(seed=0, **settings):
    """An account of about 1,000 clicks and 40 conversions a day, whose level hardly moves."""
    return account(seed, **{"n": 6, "p": DAYS, "conversions": 40, "restless": 0.3} | settings)


def daily_clicks(forecast, first=0, days=364):
    return forecast.projections["clicks"].expected[first : first + days].mean()


def warnings_of(fit):
    return {warning.code: warning.detail for warning in forecast_warnings(fit)}


def last_days(days):
    return Period.of(START + timedelta(DAYS - days), START + timedelta(DAYS - 1))


@pytest.mark.parametrize(("days", "share"), [(22, 0.1), (40, 0.02), (150, 0.01)])
def test_a_cut_that_has_lasted_three_weeks_is_the_new_level(days, share):
    drawn = calm(demand=factors(DAYS, (DAYS - days, days, share - 1)))
    fit = drawn.fit()
    since_cut = drawn["clicks"].sum(0)[-21:].mean()
    assert daily_clicks(fit.forecast) == pytest.approx(since_cut, rel=0.25)
    assert [(i.kind, i.ongoing) for i in fit.incidents] == [("paused", True)]
    assert f"ignore_dates={last_days(days).start}/" in warnings_of(fit)["assumes_new_level"]


@pytest.mark.parametrize(("days", "is_ignored"), [(10, False), (40, True)])
def test_a_shorter_cut_and_an_ignored_one_are_assumed_to_end(days, is_ignored):
    drawn = calm(demand=factors(DAYS, (DAYS - days, days, -0.95)))
    cut = last_days(days)
    fit = drawn.fit(ignore_dates=[(cut.start, cut.end)] if is_ignored else [])
    assert daily_clicks(fit.forecast) == pytest.approx(1000, rel=0.25)
    assert "assumes_new_level" not in warnings_of(fit)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "change", [(200, DAYS, 1.5), (200, DAYS, -0.6), (200, 21, -0.6), (200, 60, -0.6)], ids=str
)
def test_a_past_step_or_slump_does_not_return_as_a_season(change, seed):
    def four_week_totals(demand):
        _, forecast = demand_of(calm(seed, demand=demand))
        return forecast.projections["clicks"].expected[:364].reshape(-1, 28).sum(1)

    ratios = four_week_totals(factors(DAYS, change)) / four_week_totals(1)
    assert ratios.max() < 1.25 * ratios.min()  # the change itself is 2.5-fold


def test_a_sharp_season_that_came_twice_is_no_level_shift():
    is_summer = on_days(800, lambda day: day.month in (6, 7, 8))
    _, forecast = demand_of(calm(p=800, demand=1 + 1.5 * is_summer))
    (july,), (october,) = map(forecast.window.months, ("July", "October"))
    ratio = forecast.total(july).expected / forecast.total(october).expected
    assert ratio == pytest.approx(2.5, rel=0.2)


@pytest.mark.parametrize(("seed", "days_off"), [(1, (8, 14)), (1, (14, 20)), (2, (14, 20))])
def test_the_trickle_after_a_spent_budget_is_not_the_new_level(seed, days_off):
    drawn = calm(seed, p=182, demand=monthly_budget(seed, 182, *days_off, share=0.05))
    demand, forecast = demand_of(drawn)
    last_quarter = drawn["clicks"].sum(0)[-91:].mean()
    assert daily_clicks(forecast, days=92) == pytest.approx(last_quarter, rel=0.25)
    assert (demand.changes, demand.unusual_last_days) == ((), ())


def test_a_jump_in_clicks_without_conversions_is_reported_and_left_out():
    jump = factors(DAYS, (DAYS - 2, 2, 9))
    fit = calm(demand=jump, tracking=1 / jump).fit()
    (unusual,) = fit.demand.unusual_last_days
    assert (unusual.measure, unusual.treatment) == ("clicks", "left_out")
    assert (unusual.period, unusual.ratio) == (last_days(2), pytest.approx(10, rel=0.2))
    assert daily_clicks(fit.forecast) == pytest.approx(
        daily_clicks(calm().fit().forecast), rel=0.05
    )


def test_a_jump_in_clicks_with_conversions_is_reported_and_kept():
    fit = calm(demand=factors(DAYS, (DAYS - 4, 4, 2))).fit()
    (unusual,) = fit.demand.unusual_last_days
    assert (unusual.measure, unusual.period) == ("clicks", last_days(4))
    assert daily_clicks(fit.forecast, days=7) > 1.5 * daily_clicks(calm().fit().forecast, days=7)


@pytest.mark.parametrize(
    ("measure", "days", "factor"), [("cost", 5, 3), ("cost", 1, 0.2), ("value", 12, 4)]
)
def test_a_jump_in_an_amount_is_reported_with_the_days_to_ignore(measure, days, factor):
    drawn = calm()
    drawn.figures[measure] *= factors(DAYS, (DAYS - days, days, factor - 1))
    fit = drawn.fit()
    (unusual,) = fit.demand.unusual_last_days
    assert (unusual.measure, unusual.period) == (measure, last_days(days))
    assert unusual.ratio == pytest.approx(factor, rel=0.15)
    dates = f"ignore_dates={last_days(days).start}/{last_days(days).end}"
    assert dates in warnings_of(fit)["unusual_last_days"]


def test_partly_broken_tracking_is_reported_and_not_called_late_conversions():
    drawn = calm()
    rate = 0.04 * factors(DAYS, (DAYS - 10, 10, -0.41))
    drawn.figures["conversions"] = np.random.default_rng(0).poisson(rate * drawn["clicks"])
    del drawn.figures["value"]
    fit = drawn.fit()
    (unusual,) = fit.demand.unusual_last_days
    assert (unusual.measure, unusual.ratio) == ("conversions", pytest.approx(0.59, abs=0.08))
    assert fit.measures["conversions"].incomplete_from is None


def test_at_most_one_calm_account_in_twenty_has_unusual_last_days():
    fits = [account(seed, n=3, p=(45, 120)[seed % 2]).fit() for seed in range(40)]
    assert np.mean([bool(fit.demand.unusual_last_days) for fit in fits]) <= 0.05


def test_the_forecasts_ratios_agree_with_the_outlook():
    is_winter = on_days(800, lambda day: day.month in (11, 12, 1))
    fit = calm(p=800, tracking=1 + 0.5 * is_winter).fit()
    (july,), (december,) = map(fit.forecast.window.months, ("July", "December"))

    def forecast_rate(month):
        return (
            fit.forecast.total(month, "conversions").expected / fit.forecast.total(month).expected
        )

    def outlook_rate(month):
        return 1 + fit.measures["conversions"].outlook.lift(month).lift

    ratio = forecast_rate(december) / forecast_rate(july)
    assert ratio == pytest.approx(1.5, rel=0.15)
    assert ratio == pytest.approx(outlook_rate(december) / outlook_rate(july), rel=0.01)
