"""The calendar of demand: days of the month, Ramadan, weekends, closures and the last day."""

from datetime import date, timedelta

import numpy as np
import pytest

from estimator.daily.demand.backtest import backtest
from estimator.daily.demand.day_of_month import (
    day_of_month_columns,
    days_of_month,
    shows_monthly_pattern,
)
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.schedule import Schedule, unscheduled_gaps
from estimator.daily.demand.series import Series
from estimator.daily.occasions import Occasion, holiday_mask, occasions_in, weekend_mask
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import Window
from tests.support.accounts import account, demand_of_totals, incidents_of
from tests.support.daily import factors

THANKSGIVING = ["2023-11-23", "2024-11-28", "2025-11-27", "2026-11-26"]
MEMORIAL_DAY = ["2024-05-27", "2025-05-26", "2026-05-25", "2027-05-31"]
EID_AL_FITR = ["2024-04-10", "2025-03-30", "2026-03-20", "2027-03-09"]


class Days:
    """A window that ends on `end`, and masks over its days and the days ahead."""

    def __init__(self, p, end="2026-09-15", country="US"):
        self.p, self.window = p, Window(date.fromisoformat(end) - timedelta(p - 1), p)
        self.all = Window(self.window.start, p + DAYS_AHEAD)
        self.occasions = occasions_in(country, self.window, DAYS_AHEAD)
        self.weekday = np.array([day.weekday() for day in self.all.dates])
        self.before, self.after = days_of_month(self.all)

    def on(self, dates, offsets=(0,)):
        days = [(date.fromisoformat(day) - self.window.start).days for day in dates]
        return np.isin(np.arange(self.all.days), np.add.outer(days, offsets))

    def clicks(self, demand, seed=0):
        """About 1,000 a day, times `demand`, with no weekday pattern."""
        drawn = account(seed, p=self.p, demand=demand[: self.p], restless=0.3, week=[1])
        return drawn["clicks"].sum(0) * 1.0

    def fit(self, demand):
        """Return the fitted demand and each day's forecast of the clicks."""
        clicks = self.clicks(demand)
        totals = {"impressions": 20 * clicks, "clicks": clicks}
        fitted, forecast = demand_of_totals(self.window, totals, self.occasions)
        return fitted, forecast.projections["clicks"].expected

    def off_ahead(self, is_off):
        """The dates on which ads that were off on these days are expected to be off."""
        nothing = np.zeros(self.p, dtype=bool)
        schedule = Schedule.of(self.window, 1000.0 * ~is_off[: self.p], nothing, self.occasions)
        return self.dates_ahead(np.pad(~schedule.ahead, (self.p, 0)))

    def dates_ahead(self, mask):
        return {str(self.all.date_at(day)) for day in np.flatnonzero(mask) if day >= self.p}

    def gaps(self, is_off):
        gaps = unscheduled_gaps(self.window, 1000.0 * ~is_off[: self.p], self.occasions)
        return [str(self.window.date_at(day)) for day in np.flatnonzero(gaps)]


def ratio(forecast, inside, outside):
    return forecast[inside].mean() / forecast[outside].mean()


MONTHLY_PATTERNS = {
    "first five days": (lambda days: days.before < 5, 1.8),
    "last four days": (lambda days: days.after < 4, 0.6),
    "payday on the 15th": (lambda days: np.isin(days.before, [14, 15, 16]), 1.4),
    "payday on the 25th": (lambda days: np.isin(days.before, [24, 25, 26]), 1.4),
}


@pytest.mark.parametrize("p", [182, 730])
@pytest.mark.parametrize("pattern", MONTHLY_PATTERNS)
def test_a_day_of_the_month_keeps_its_lift(pattern, p):
    days, (days_of, factor) = Days(p), MONTHLY_PATTERNS[pattern]
    _, forecast = days.fit(np.where(days_of(days), factor, 1))
    inside = days_of(days)[p:]
    assert ratio(forecast, inside, ~inside) == pytest.approx(factor, rel=0.1)


def test_accounts_without_a_monthly_pattern_get_no_columns_for_one():
    days = Days(400)
    columns, counted = day_of_month_columns(days.window), np.ones(400, dtype=bool)
    calm = [account(seed, n=1)["clicks"][0] * 1.0 for seed in range(100)]
    assert sum(shows_monthly_pattern(clicks, counted, columns) for clicks in calm) <= 1
    two_sales = days.clicks(1 + 3 * days.on(["2026-03-01", "2026-06-01"], range(3)))
    for clicks in (two_sales, np.zeros(400), np.full(400, 7.0)):
        assert not shows_monthly_pattern(clicks, counted, columns)


def test_the_backtest_decides_on_a_monthly_pattern_from_the_days_before_each_origin():
    days = Days(200)
    series = Series(days.clicks(1 + (days.before < 5)), np.ones(200, dtype=bool))
    plain = Regressors.of(days.window, days.occasions)
    informed = plain.adapted_to([(series.counts, series.counted)])
    assert informed.has_monthly_pattern
    assert list(backtest(series, informed)) == list(backtest(series, plain))


@pytest.mark.parametrize(("country", "p"), [("SA", 1095), ("ID", 730), ("TR", 400)])
def test_the_whole_of_ramadan_moves_with_eid(country, p):
    days = Days(p, "2026-12-15", country)
    ramadan = days.on(EID_AL_FITR, range(-30, 0))  # Indonesia's dates are up to a day later
    demand, forecast = days.fit(1 + 0.8 * ramadan)
    before, after = (days.on(EID_AL_FITR[-1:], range(n, n + 20))[p:] for n in (-55, 1))
    assert ratio(forecast, ramadan[p:] & (np.arange(DAYS_AHEAD) < 200), before) == pytest.approx(
        1.8, rel=0.15
    )
    assert ratio(forecast, after, before) == pytest.approx(1, abs=0.15)

    (named,) = (occasion for occasion in demand.occasions if occasion.name == "Ramadan")
    assert named.period.days == 30
    assert abs((named.end_date - date(2027, 3, 8)).days) <= 1
    assert named.lift == pytest.approx(0.8, abs=0.2)


def test_ramadan_is_not_named_where_it_changes_nothing():
    days = Days(730, country="SA")
    assert days.fit(np.ones(730))[0].occasions == ()


def test_blocks_of_one_name_share_an_effect_whatever_their_lengths():
    days = Days(400, country=None)
    spans = (50, 55), (200, 220), (430, 440)
    days.occasions += [Occasion.block("Sale", span) for span in spans]
    in_sale = np.isin(np.arange(800), np.concatenate([np.arange(*span) for span in spans]))
    _, forecast = days.fit(1.0 + in_sale)
    assert ratio(forecast, slice(30, 40), slice(40, 50)) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    ("country", "day", "is_working_day"),
    [
        ("SA", "2018-09-23", True),  # a Sunday
        ("SA", "2022-09-23", False),  # a Friday
        ("AE", "2021-12-03", False),  # a Friday, before the weekend moved
        ("AE", "2022-12-02", True),  # a Friday, after it
        ("US", "2025-07-04", True),  # a Friday
    ],
)
def test_a_holiday_frees_a_working_day_by_the_weekend_of_its_country_and_date(
    country, day, is_working_day
):
    days = Days(3000, country=country)
    assert holiday_mask(days.occasions, days.all)[days.on([day])].all()
    assert weekend_mask(days.occasions, days.all)[days.on([day])].all() != is_working_day
    calendar = Regressors.of(days.window, days.occasions).calendar
    assert calendar.X[days.on([day]), calendar.columns_in("days off")] == is_working_day


def test_a_peak_is_not_forecast_for_its_holidays_namesake():
    days = Days(1095, country="HU")
    _, forecast = days.fit(1.0 + days.on(["2024-03-15", "2025-03-15", "2026-03-15"]))
    for day, factor in (("2027-03-15", 2), ("2026-10-23", 1)):
        inside, around = days.on([day])[1095:], days.on([day], [-7, 7])[1095:]
        assert ratio(forecast, inside, around) == pytest.approx(factor, rel=0.15)


@pytest.mark.parametrize("p", [365, 730, 1094])
@pytest.mark.parametrize("weekdays", [5, 7])
@pytest.mark.parametrize("thanksgiving_days", [1, 2])
def test_ads_stay_off_on_moving_holidays_and_on_no_other_day(p, weekdays, thanksgiving_days):
    days = Days(p)
    is_off = days.on(THANKSGIVING, range(thanksgiving_days)) | days.on(MEMORIAL_DAY)
    is_off |= days.weekday >= weekdays
    assert days.off_ahead(is_off) == days.dates_ahead(is_off)
    assert days.gaps(is_off) == []


@pytest.mark.parametrize(("country", "p"), [("US", 365), ("US", 180), ("DE", 365), ("GB", 200)])
def test_ads_that_were_off_on_every_holiday_are_off_on_the_coming_ones(country, p):
    days = Days(p, country=country)
    is_off = holiday_mask(days.occasions, days.all) | (days.weekday >= 5)
    assert days.off_ahead(is_off) == days.dates_ahead(is_off)
    assert days.gaps(is_off) == []


@pytest.mark.parametrize(
    ("p", "first", "length"),
    [(365, "2025-11-27", 1), (1094, "2025-11-27", 1), (180, "2026-05-01", 130)],
    ids=["one holiday", "one year of three", "a long pause over every holiday"],
)
def test_a_gap_that_covers_a_holiday_is_no_closure(p, first, length):
    days = Days(p)
    is_off = days.on([first], range(length))
    assert days.off_ahead(is_off) == set()
    assert len(days.gaps(is_off)) == length


def test_a_budget_that_runs_out_every_month_is_expected_to_run_out_again():
    days = Days(182)
    is_off = days.before >= 26
    assert days.off_ahead(is_off) == days.dates_ahead(is_off)
    assert days.gaps(is_off) == []


def test_a_budget_that_runs_out_on_varying_days_is_expected_to_last_as_long_as_usual():
    days = Days(215, end="2026-08-03")  # from 1 January
    days_off = np.resize([4, 8, 0, 5, 7, 5, 2], 24)[np.cumsum(days.before == 0) - 1]
    assert days.off_ahead(days.after < days_off) == days.dates_ahead(days.after < 5)


@pytest.mark.parametrize("end", ["2026-08-03", "2026-07-27", "2026-07-30"])
def test_a_trickle_after_the_budget_runs_out_does_not_move_the_level(end):
    days = Days((date.fromisoformat(end) - date(2025, 12, 31)).days, end)
    days_off = np.resize([4, 8, 3, 5, 4, 2, 7], 24)[np.cumsum(days.before == 0) - 1]
    demand, forecast = days.fit(np.where(days.after < days_off, 0.05, 1))
    _, unlimited = days.fit(np.ones(days.p))
    early = np.flatnonzero(days.before[days.p :] < 20)[:20]
    assert forecast[early].mean() == pytest.approx(unlimited[early].mean(), rel=0.1)
    assert forecast[days.after[days.p :] < 2].max() < 100
    assert not demand.last_day_unfinished


def test_a_trickle_on_the_same_days_of_each_month_is_forecast_as_it_is():
    days = Days(215)
    _, forecast = days.fit(np.where(days.after < 4, 0.1, 1))
    inside = days.after[215:] < 4
    assert ratio(forecast, inside, ~inside) == pytest.approx(0.1, rel=0.15)


def test_a_budget_that_lasted_through_the_last_month_is_expected_to_last_again():
    days = Days(215, end="2026-08-03")
    assert days.off_ahead((days.after < 5) & (np.arange(days.all.days) < 190)) == set()


def test_ads_that_were_off_for_two_ramadans_are_off_for_the_next():
    days = Days(800, "2026-12-15", "SA")
    is_off = days.on(EID_AL_FITR, range(-30, 0))
    assert days.off_ahead(is_off) == days.dates_ahead(is_off)
    assert days.off_ahead(days.on(["2026-03-20"], range(-30, 0))) == set()


def test_days_off_at_random_are_seldom_taken_for_closures():
    days, rng = Days(365), np.random.default_rng(0)
    assert sum(bool(days.off_ahead(rng.random(365) < 0.1)) for _ in range(40)) <= 2


def test_a_real_gap_is_told_apart_from_the_weekly_schedule():
    days = Days(200)
    weekends = days.weekday >= 5
    assert days.gaps(weekends & (np.arange(600) < 100)) == []  # a schedule that was given up
    thursday_to_monday = days.on(["2026-08-06"], range(5))
    assert days.gaps(weekends | thursday_to_monday) == [f"2026-08-{d:02}" for d in range(6, 11)]
    assert days.gaps(days.on(["2026-08-04", "2026-08-11"])) == ["2026-08-04", "2026-08-11"]


@pytest.mark.parametrize(
    ("p", "earlier_share", "last_share", "is_unfinished"),
    [
        (200, 1, 0.4, False),
        (200, 1, 0.05, True),
        (800, 0.1, 0.1, False),
        (800, 0.5, 0.1, True),
        (800, 1, 0.4, True),
    ],
)
def test_a_holiday_on_the_last_day_is_unfinished_only_if_it_dips_more_than_it_should(
    p, earlier_share, last_share, is_unfinished
):
    days = Days(p, end=THANKSGIVING[-1])
    demand = np.where(days.on(THANKSGIVING), earlier_share, 1.0)
    demand[p - 1] = last_share
    assert days.fit(demand)[0].last_day_unfinished == is_unfinished


def test_the_end_of_a_monthly_peak_is_no_unfinished_day():
    days = Days(200, end="2026-08-06")
    assert not days.fit(1.0 + (days.before < 5))[0].last_day_unfinished


def test_a_break_over_a_holiday_and_the_countrys_own_weekend_is_no_pause():
    thursday_to_saturday = factors(400, (date(2024, 2, 22), 3, -1))  # Founding Day
    drawn = account(demand=thursday_to_saturday)
    assert incidents_of(drawn, "SA") == []
    assert [kind for kind, _, _ in incidents_of(drawn, "US")] == ["paused"]
