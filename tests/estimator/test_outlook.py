"""Conversions, and what comes back."""

from datetime import date

import numpy as np
import pytest

from tests.support.daily import START, Drawn, black_fridays, draw, factors, spans


def coming(measure):
    return [
        (e.name, str(e.start_date), str(e.end_date), e.years_seen) for e in measure.outlook.events
    ]


def daily_lifts(measure):
    return [measure.outlook.lift(day) for day in measure.outlook.window.split("day")]


@pytest.mark.parametrize("seed", range(3))
def test_two_black_fridays_come_back_once_on_next_years_dates(seed):
    fit = black_fridays(seed).fit(country="US")
    conversions = fit.measures["conversions"]
    assert [event.name for event in conversions.events] == ["Black Friday"] * 2
    assert coming(conversions) == [("Black Friday", "2026-11-27", "2026-11-30", 2)]
    assert conversions.outlook.events[0].lift == pytest.approx(0.8, abs=0.25)
    assert coming(fit.clicks) == coming(fit.measures["cost"]) == []
    assert conversions.incomplete_from is None


@pytest.mark.parametrize(
    ("country", "seen", "lift", "expected"),
    [
        ("GB", {"2024-04-01": 1, "2025-04-21": 1}, 1, ("Easter Monday", "04-06", "04-06")),
        ("CA", {"2024-12-26": 1, "2025-12-26": 1}, 1, ("Boxing Day", "12-26", "12-26")),
        ("BR", {"2024-02-10": 4, "2025-03-01": 4}, 1, ("Carnival", "02-14", "02-17")),
        ("US", {"2024-07-04": 4, "2025-07-04": 3}, 1, ("Independence Day", "07-03", "07-05")),
        ("US", {"2025-07-04": 3}, 1, ("Independence Day", "07-03", "07-05")),
        ("US", {"2024-07-04": 1, "2025-07-04": 1}, 1, ("Independence Day", "07-04", "07-04")),
        ("US", {"2024-07-04": 1, "2025-07-04": 1}, -0.6, ("Independence Day", "07-03", "07-03")),
        ("US", {"2024-07-02": 3, "2025-07-02": 3}, 1, ("Independence Day", "07-02", "07-04")),
    ],
)
def test_a_holiday_comes_back_on_its_date_or_its_days_off(country, seen, lift, expected):
    runs = [(date.fromisoformat(first), days, lift) for first, days in seen.items()]
    drawn = draw(n=20, p=731, calendar=factors(731, *runs))
    kept = np.arange(731) >= (366 if len(seen) == 1 else 0)
    name, first, last, _ = coming(drawn.only(kept).fit(country=country).clicks)[0]
    assert (name, first[5:], last[5:]) == expected


def test_a_holiday_that_mattered_in_only_one_of_two_years_does_not_come_back():
    conversions = black_fridays(lifts=(0.8, 0)).fit(country="US").measures["conversions"]
    (event,) = conversions.events
    assert (event.start_date, event.name) == (date(2024, 11, 29), None)
    assert coming(conversions) == []


def test_only_a_named_event_on_its_usual_days_returns_after_one_year():
    runs = (date(2024, 3, 5), 3, 0.6), (date(2024, 7, 1), 7, 0.6), (date(2024, 11, 29), 1, 0.6)
    clicks = draw(p=366, calendar=factors(366, *runs, (250, 200, -0.3))).fit(country="US").clicks
    assert [event.name for event in clicks.events] == [None, "Independence Day", "Black Friday"]
    assert len(clicks.steps) == 1
    assert coming(clicks) == [("Black Friday", "2025-11-28", "2025-11-28", 1)]
    others = np.delete([day.lift for day in daily_lifts(clicks)], 331)
    assert np.abs(others).max() < 0.03


@pytest.mark.slow
def test_a_holiday_is_found_at_a_size_that_a_search_of_all_days_would_miss():
    draws = [draw(n=30, p=366, seed=s, calendar=factors(366, (185, 1, 0.24))) for s in range(16)]
    found = [
        sum(spans(d.fit(country=c).clicks.events) == [(185, 1)] for d in draws)
        for c in (None, "US")
    ]
    assert found[1] >= found[0] + 3


@pytest.mark.parametrize(
    ("days", "period", "share"), [(366, 365.25, 0), (731, 365.25, 1), (731, 731, 0)]
)
def test_the_season_comes_back_only_as_far_as_two_years_agree(days, period, share):
    season = 0.25 * np.sin(2 * np.pi * np.arange(days + 400) / period)
    clicks = draw(n=30, p=days, calendar=np.exp(season[:days])).fit().clicks
    expected = share * (season[days:] - season[days - 14 : days].mean())
    assert np.log1p([day.lift for day in daily_lifts(clicks)]) == pytest.approx(expected, abs=0.06)


def test_limits_count_the_days_noise_and_widen_with_distance():
    noise = np.random.default_rng(0).lognormal(0, 0.1, 366)
    clicks = draw(p=366, calendar=noise).fit().clicks
    errors = np.array([day.log_error for day in daily_lifts(clicks)])
    assert 0.09 < errors[0] < 0.14
    assert (errors[7:] > errors[:-7]).all()
    assert clicks.outlook.lift(clicks.outlook.window.split("month")[0]).log_error < errors[0] / 1.5


@pytest.mark.parametrize("lag", [1, 4, 10])
def test_conversions_that_are_still_arriving_are_left_out_and_no_event(lag):
    arrived = 1 - np.exp(-np.arange(180, 0, -1) / lag)
    fit = draw(n=100, conversions=arrived * factors(180, (60, 3, 0.6))).fit()
    for measure in (fit.measures["conversions"], fit.measures["value"]):
        assert (spans(measure.events), measure.steps) == ([(60, 3)], ())
        assert lag <= 180 - (measure.incomplete_from - START).days <= 30
    assert fit.measures["cost"].incomplete_from is None


def test_days_without_tracking_are_an_event_if_every_day_is_taken_as_it_is():
    fit = draw(conversions=factors(180, (60, 5, -1))).fit(find_incidents=False)
    assert (spans(fit.measures["conversions"].events), fit.clicks.events) == ([(60, 5)], ())


def test_the_unit_of_money_changes_nothing():
    drawn = draw(conversions=factors(180, (60, 3, 0.8)))
    in_micros = Drawn(drawn.figures | {"value": drawn["value"] * 1e6})
    first, second = (d.fit().measures["value"] for d in (drawn, in_micros))
    assert spans(first.events) == [(60, 3)]
    assert second.calendar.log_lifts == pytest.approx(first.calendar.log_lifts, abs=1e-6)
