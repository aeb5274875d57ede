"""What the demand says of the past agrees with the plain totals: lifts, peaks and changes."""

from datetime import date, timedelta

import numpy as np
import pytest

from estimator.daily.demand.changes import find_changes
from estimator.daily.demand.history import ClickHistory
from estimator.daily.demand.peaks import find_peaks
from estimator.daily.demand.schedule import Schedule
from estimator.daily.occasions.coincidence import YearlyEffect, is_coincidence
from estimator.periods import Window
from tests.support.accounts import WEEK, account, demand_of, on_days
from tests.support.daily import START, draw, factors, spans

MOTHERS_DAYS = date(2024, 5, 12), date(2025, 5, 11), date(2026, 5, 10)
THREE_YEARS = 900  # days from `START`, which hold the three


def history_of(drawn):
    clicks, impressions = (drawn[measure].sum(0) * 1.0 for measure in ("clicks", "impressions"))
    window, kept = Window(START, len(clicks)), np.ones(len(clicks), dtype=bool)
    return ClickHistory.of(window, clicks, kept, Schedule.of(window, impressions, ~kept, ()))


def peaks_of(drawn):
    return list(find_peaks(history_of(drawn), (), ()))


def changes_of(drawn):
    return list(find_changes(history_of(drawn), peaks_of(drawn)))


def test_weekdays_months_and_the_trend_are_ratios_of_plain_totals():
    drawn = account(n=3, p=200, demand=factors(200, (60, 31, 1), (100, 2, 5)))
    clicks, days = drawn["clicks"].sum(0), Window(START, 200).dates
    demand, _ = demand_of(drawn)

    means = np.array([clicks[weekday::7].mean() for weekday in range(7)])
    assert [day.lift for day in demand.weekdays] == pytest.approx(means / means.mean() - 1)
    months = np.array([day.month for day in days])
    lifts = [clicks[months == month].mean() / clicks.mean() - 1 for month in range(1, 8)]
    assert [month.lift for month in demand.months] == pytest.approx(lifts + [0] * 5)
    assert demand.trend.lift == pytest.approx(clicks[-28:].sum() / clicks[:28].sum() - 1)


def test_an_occasion_has_its_plain_lift_and_the_forecast_a_smaller_one():
    drawn = account(n=3, p=380, demand=factors(380, (date(2024, 11, 29), 4, 3)), restless=0.5)
    demand, _ = demand_of(drawn)
    (occasion,), (peak,) = demand.occasions, demand.peaks
    days = np.arange(4) + (date(2024, 11, 29) - START).days
    clicks = drawn["clicks"].sum(0)
    usual = np.median(clicks[days[:, None] + [-21, -14, -7, 7, 14, 21]], axis=1)
    assert peak.name == occasion.name == "Black Friday"
    assert [peak.lift, occasion.lift] == pytest.approx([clicks[days].sum() / usual.sum() - 1] * 2)
    assert 0 < occasion.forecast_lift < occasion.lift


@pytest.mark.parametrize(
    "settings",
    [{}, {"restless": 2}, {"clicks": 3}, {"clicks": 20, "restless": 2}],
    ids=str,
)
def test_at_most_one_calm_account_in_twenty_has_a_peak(settings):
    drawn = [account(seed, n=4, p=(45, 120, 400)[seed % 3], **settings) for seed in range(90)]
    assert np.mean([bool(peaks_of(calm)) for calm in drawn]) <= 0.05


@pytest.mark.parametrize(("first", "days"), [(100, 1), (100, 4), (100, 12), (100, 28), (297, 3)])
def test_a_peak_is_found_on_its_days(first, days):
    drawn = account(p=300, demand=factors(300, (first, days, 2)), restless=0.1)
    (peak,) = peaks_of(drawn)
    assert (spans([peak]), peak.name) == ([(first, days)], None)

    clicks = drawn["clicks"].sum(0) / np.resize(WEEK, 300)
    around = np.append(clicks[first - 21 : first], clicks[first + days :][:21])
    assert 1 + peak.lift == pytest.approx(clicks[first:][:days].mean() / around.mean(), rel=0.1)


def test_the_first_days_of_every_month_are_a_pattern_and_no_peaks():
    is_early = on_days(300, lambda day: day.day <= 5)
    drawn = account(n=3, p=300, demand=1 + is_early, restless=0.3)
    demand, _ = demand_of(drawn)
    clicks, days = drawn["clicks"].sum(0), demand.days_of_month
    assert (days.first_day, days.last_day, demand.peaks) == (1, 5, ())
    assert days.lift == pytest.approx(clicks[is_early].mean() / clicks[~is_early].mean() - 1)


def test_a_peak_spans_a_weekend_without_ads():
    demand = factors(150, (73, 6, 2)) * (np.arange(150) % 7 < 5)
    assert spans(peaks_of(account(p=150, demand=demand, restless=0.5))) == [(73, 6)]


@pytest.mark.parametrize("first", [60, 120, 175])
@pytest.mark.parametrize("factor", [0, 0.02, 0.4, 3])
def test_a_step_is_a_change_and_no_peak(factor, first):
    drawn = account(p=200, demand=factors(200, (first, 200, factor - 1)), restless=0.3)
    (change,) = changes_of(drawn)
    assert peaks_of(drawn) == []
    assert change.before.end_date < START + timedelta(first) <= change.after.start_date
    assert 1 + change.lift == pytest.approx(factor, rel=0.25, abs=0.001)
    for level in (change.before, change.after):
        ((start, days),) = spans([level])
        assert level.clicks_per_day == drawn["clicks"].sum(0)[start : start + days].mean()


def test_a_slide_is_one_change_at_its_full_size():
    drawn = account(p=200, demand=np.interp(range(200), [50, 150], [1, 0.1]), restless=0.3)
    (change,) = changes_of(drawn)
    assert change.lift == pytest.approx(-0.9, abs=0.03)


def test_a_season_that_returns_is_no_change():
    summers = factors(730, (150, 90, 2), (515, 90, 2))
    assert changes_of(account(p=730, demand=summers, restless=0.3)) == []


@pytest.mark.parametrize(
    ("years", "name"), [(MOTHERS_DAYS[1:2], None), (MOTHERS_DAYS, "Mother's Day")]
)
def test_a_burst_has_a_holidays_name_only_if_the_other_years_agree(years, name):
    bursts = factors(THREE_YEARS, *((day, 1, 4) for day in years))
    fit = draw(n=8, p=THREE_YEARS, calendar=bursts).fit(country="US")
    for found in (fit.demand.peaks, fit.clicks.events):
        assert [(burst.start_date, burst.name) for burst in found] == [(day, name) for day in years]
    assert [occasion.name for occasion in fit.demand.occasions] == ([name] if name else [])


@pytest.mark.parametrize(
    ("other_years", "expected"),
    [
        ([], False),
        ([(0, 0.05)], True),
        ([(0, 0.8)], False),  # too few counts to contradict it
        ([(0.5, 0.05)], False),
        ([(0.9, 0.05), (0, 0.05)], False),
        ([(0.9, 0.05), (0, 0.05), (-0.1, 0.05), (0.1, 0.05)], True),
    ],
)
def test_what_counts_as_a_coincidence(other_years, expected):
    for sign in (1, -1):
        years = [YearlyEffect(sign * log_lift, error) for log_lift, error in other_years]
        assert is_coincidence(sign, years) == expected
