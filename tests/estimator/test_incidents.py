"""Incidents on generated accounts: found where planted, nowhere else, and left out of the fit."""

from datetime import date, timedelta

import numpy as np
import pytest

from estimator import InvalidInputError
from estimator.periods import Period
from tests.support.accounts import (
    BROKEN_ASSUMPTIONS,
    account,
    arrived,
    incidents_of,
    is_christmas_break,
    misspecified_account,
    on_days,
)
from tests.support.daily import START, Drawn, factors, spans

P = 180
PAUSE, GAP = (60, 10), (165, 15)
KINDS = {
    "all ads off": ("paused", "demand", 0),
    "all ads nearly off": ("paused", "demand", 0.05),
    "no conversions": ("conversions_missing", "tracking", 0),
    "a tenth of the conversions": ("conversions_missing", "tracking", 0.1),
    "ten times the conversions": ("conversions_inflated", "tracking", 10),
}


def times(factor, *runs, p=P):
    return factors(p, *((*run, factor - 1) for run in runs))


def day(t):
    return START + timedelta(t)


def assert_found(found, *planted):
    """These and no others, with both ends right to a day."""
    assert [kind for kind, *_ in found] == [kind for kind, *_ in planted], found
    for (_, start, length), (_, first, days) in zip(found, planted, strict=True):
        assert (start, start + length) == pytest.approx((first, first + days), abs=1)


@pytest.mark.parametrize("case", KINDS)
@pytest.mark.parametrize("run", [(20, 3), (75, 9), (120, 25), (P - 6, 6)], ids=str)
def test_a_planted_incident_is_found_with_both_ends(case, run):
    kind, cause, factor = KINDS[case]
    for seed in range(3):
        assert_found(incidents_of(account(seed, p=P, **{cause: times(factor, run)})), (kind, *run))


def test_incidents_of_every_kind_in_one_account_do_not_mask_each_other():
    tracking = times(0, (45, 12), (130, 5)) * times(12, (100, 7))
    assert_found(
        incidents_of(account(p=P, demand=times(0.03, (30, 6), (70, 14)), tracking=tracking)),
        ("paused", 30, 6),
        ("conversions_missing", 45, 12),
        ("paused", 70, 14),
        ("conversions_inflated", 100, 7),
        ("conversions_missing", 130, 5),
    )


def evenly(demand=1, tracking=1, n=10):
    """Keywords of one size, so that their number is their share of the clicks."""
    rng = np.random.default_rng(0)
    impressions = rng.poisson(np.full((n, P), 2000) * demand)
    clicks = rng.binomial(impressions, 0.05)
    orders = rng.poisson(0.1 * clicks * tracking)
    return Drawn({"impressions": impressions, "clicks": clicks, "conversions": orders})


def of_the_first(keywords, by_day, others=1):
    return np.where(np.arange(10)[:, None] < keywords, by_day, others)


def test_a_pause_needs_half_of_the_clicks_to_stop_for_two_days():
    assert incidents_of(evenly(of_the_first(6, times(0, PAUSE)))) == [("paused", *PAUSE)]
    assert incidents_of(evenly(of_the_first(4, times(0, PAUSE)))) == []
    assert incidents_of(evenly(times(0, (60, 2)))) == [("paused", 60, 2)]
    assert incidents_of(evenly(times(0, (60, 1)))) == []
    assert incidents_of(evenly(times(0.4, PAUSE))) == []


@pytest.mark.parametrize("pause", [[], [(172, 4)]], ids=["alone", "with a pause in it"])
def test_the_weeks_after_a_long_peak_are_no_pause_that_goes_on(pause):
    for_the_peak = times(8, (100, 52))
    found = incidents_of(evenly(of_the_first(5, for_the_peak) * times(0, *pause)))
    assert found == [("paused", *run) for run in pause]


def test_campaigns_that_others_replace_are_not_paused():
    assert incidents_of(evenly(of_the_first(5, times(0, PAUSE), times(2, PAUSE)))) == []
    assert incidents_of(evenly(of_the_first(5, np.arange(P) < 150, np.arange(P) >= 150))) == []


def test_conversions_must_change_by_much_and_across_the_keywords():
    assert incidents_of(evenly(tracking=times(0.2, PAUSE))) == [("conversions_missing", *PAUSE)]
    assert incidents_of(evenly(tracking=times(0.5, PAUSE))) == []
    assert incidents_of(evenly(tracking=times(3, PAUSE))) == []
    assert incidents_of(evenly(tracking=of_the_first(1, times(100, PAUSE)))) == []


@pytest.mark.parametrize(
    ("cause", "factor"), [("demand", 0), ("demand", 0.05), ("tracking", 0.1), ("tracking", 10)]
)
@pytest.mark.parametrize("run", [(100, 80), (150, 150), (220, 80)], ids=str)
def test_a_change_of_more_than_two_months_is_a_new_level(cause, factor, run):
    assert incidents_of(account(p=300, **{cause: times(factor, run, p=300)})) == []


@pytest.mark.parametrize("tracked", [(0, 40), (130, 50)], ids=str)
def test_tracking_that_began_late_or_ended_early_is_not_inflated(tracked):
    assert incidents_of(account(p=P, tracking=times(2, tracked) - 1)) == []


CALM = {
    "as it is": {},
    "twice as restless": {"restless": 2},
    "off at weekends": {"demand": np.arange(400) % 7 < 5},
    "nearly off at weekends": {"demand": np.where(np.arange(400) % 7 < 5, 1, 0.03)},
    "off at weekends since the summer": {
        "demand": (np.arange(400) % 7 < 5) | (np.arange(400) < 200)
    },
    "closed each Christmas": {"p": 800, "demand": ~on_days(800, is_christmas_break)},
    "closed each August": {"p": 800, "demand": on_days(800, lambda day: day.month != 8)},
    "a tenfold Black Friday": {"demand": times(10, (date(2024, 11, 25), 8), p=400)},
    "conversions two days late": {"tracking": arrived(400, 2)},
    "conversions ten days late": {"tracking": arrived(400, 10)},
    "one conversion a day": {"conversions": 1},
    "two clicks a day": {"n": 1, "clicks": 2, "conversions": 0.1},
    "a few impressions a day among many keywords": {"clicks": 0.4, "conversions": 0.02},
}


@pytest.mark.parametrize("case", CALM)
def test_a_calm_account_has_none(case):
    assert [incidents_of(account(seed, **CALM[case])) for seed in range(4)] == [[]] * 4


@pytest.mark.parametrize("assumption", BROKEN_ASSUMPTIONS)
def test_demand_that_breaks_the_models_assumptions_is_no_incident(assumption):
    assert [incidents_of(misspecified_account(seed, assumption)) for seed in range(4)] == [[]] * 4


def test_a_pause_is_found_among_weekends_off_and_beside_christmas_closures():
    runs = (np.arange(800) % 7 < 5) & ~on_days(800, is_christmas_break)
    found = incidents_of(account(p=800, demand=runs * times(0, (422, 9), p=800)))
    assert found == [("paused", 422, 9)]


def test_a_long_holiday_weekend_off_is_a_habit_of_that_country():
    labor_day = account(demand=times(0, (date(2024, 8, 31), 3), p=400))
    assert incidents_of(labor_day, "US") == []
    assert incidents_of(labor_day, "DE") == [("paused", 243, 3)]


@pytest.fixture(scope="module")
def troubled():
    """Ads nearly off, on impressions that were clicked thrice as often. Later, tracking broke."""
    drawn = account(p=P, demand=times(0.05, PAUSE), tracking=times(0.1, GAP), restless=0.3)
    drawn.figures["clicks"] = drawn["clicks"] * times(3, PAUSE).astype(int)
    return drawn


@pytest.fixture(scope="module")
def fit(troubled):
    return troubled.fit()


def next_week(fit, measure):
    return fit.forecast.total(Period.of(day(P), day(P + 6)), measure).expected


def test_an_incident_says_what_was_seen_and_whether_it_goes_on(fit):
    assert spans(fit.incidents) == [PAUSE, GAP]
    assert [(i.kind, i.ongoing) for i in fit.incidents] == [
        ("paused", False),
        ("conversions_missing", True),
    ]
    assert [i.share for i in fit.incidents] == pytest.approx([0.15, 0.1], rel=0.3)


def test_incidents_are_no_events_and_do_not_lower_the_forecast(fit):
    assert [spans(found.events) for found in fit.measures.values()] == [[]] * 4
    assert next_week(fit, "conversions") == pytest.approx(7 * 30, rel=0.2)
    assert next_week(fit, "value") == pytest.approx(7 * 30 * 60, rel=0.2)


def test_each_incident_leaves_out_its_own_measures_and_no_others(troubled, fit):
    changed = {m: troubled[m] * times(2, PAUSE).astype(int) for m in troubled.figures}
    for measure in ("conversions", "value"):
        changed[measure] = changed[measure] * times(0, GAP)
    changed["cost"] = changed["cost"] * times(2, GAP)
    other = Drawn(changed).fit()

    assert spans(other.incidents) == [PAUSE, GAP]
    for measure in ("clicks", "conversions", "value"):
        ours, theirs = (f.measures[measure].calendar.log_lifts for f in (fit, other))
        assert ours == pytest.approx(theirs, abs=1e-9)
        assert next_week(other, measure) == pytest.approx(next_week(fit, measure), rel=1e-9)
    assert next_week(other, "cost") > 1.5 * next_week(fit, "cost")


def test_elasticities_still_count_the_clicks_of_a_pause(troubled, fit):
    paused = fit.effects.elasticity(Period.of(day(60), day(69)))
    share = troubled["clicks"][:, 60:70].sum() / troubled["clicks"].sum()
    assert paused.total.value == pytest.approx(fit.clicks.returns.coefficient * share)


def test_without_the_search_every_day_is_taken_as_it_is(troubled):
    plain = troubled.fit(find_incidents=False)
    assert plain.incidents == ()
    assert spans(plain.clicks.events) == [PAUSE]


def test_ignored_days_are_left_out_as_a_pause_is(troubled, fit):
    ignored = [(day(60), day(65)), day(66), (day(64), day(69)), (day(-30), day(-20))]
    own = troubled.fit(ignore_dates=ignored)
    assert spans(own.incidents) == [PAUSE, GAP]
    assert [(i.kind, i.share is None) for i in own.incidents] == [
        ("ignored", True),
        ("conversions_missing", False),
    ]
    for measure in fit.forecast.projections:
        assert next_week(own, measure) == pytest.approx(next_week(fit, measure))


def test_ignored_days_end_with_the_window_and_need_no_search():
    fit = account(n=2, p=40).fit(ignore_dates=[(day(35), day(99))], find_incidents=False)
    assert [(i.start_date, i.end_date, i.ongoing) for i in fit.incidents] == [
        (day(35), day(39), True)
    ]


@pytest.mark.parametrize(
    "ignored", [(day(0), day(39)), (day(9), day(2)), "2024-01-05", (day(1),), 5], ids=str
)
def test_ignore_dates_that_make_no_sense_are_refused(ignored):
    with pytest.raises(InvalidInputError, match="ignore_dates"):
        account(n=2, p=40).fit(ignore_dates=[ignored])
