"""Incidents on generated accounts: found where planted, nowhere else, and left out of the fit."""

from datetime import date, timedelta

import numpy as np
import pytest

from estimator import InvalidInputError
from estimator.daily.incidents import incomplete_days
from estimator.periods import Period
from tests.support.accounts import (
    BROKEN_ASSUMPTIONS,
    account,
    arrived,
    campaign_of,
    incidents_of,
    is_christmas_break,
    misspecified_account,
    monthly_budget,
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


@pytest.mark.parametrize("case", KINDS)
@pytest.mark.parametrize("run", [(100, 63), (100, 100), (300, 330)], ids=str)
def test_a_change_that_ends_in_a_recovery_is_an_incident_however_long(case, run):
    kind, cause, factor = KINDS[case]
    drawn = account(p=700, n=4, **{cause: times(factor, run, p=700)})
    assert_found(incidents_of(drawn), (kind, *run))


@pytest.mark.parametrize("case", ["all ads off", "no conversions"])
@pytest.mark.parametrize(
    "runs", [[(20, 260)], [(60, 200)], [(40, 90), (150, 90)], [(100, 20), (124, 20)]], ids=str
)
def test_the_normal_days_beside_long_outages_are_no_incident(case, runs):
    kind, cause, factor = KINDS[case]
    drawn = account(p=300, **{cause: times(factor, *runs, p=300)})
    assert_found(incidents_of(drawn), *((kind, *run) for run in runs))


def test_overcounting_for_most_of_the_data_does_not_make_both_ends_outages():
    found = incidents_of(account(p=300, tracking=times(10, (60, 200), p=300)))
    assert_found(found, ("conversions_inflated", 60, 200))


def test_a_long_pause_may_be_partial_or_end_with_new_campaigns():
    assert incidents_of(evenly(of_the_first(7, times(0, (60, 80))))) == [("paused", 60, 80)]
    relaunched = of_the_first(5, np.arange(P) < 40, 0.8 * (np.arange(P) >= 120))
    assert incidents_of(evenly(relaunched)) == [("paused", 40, 80)]


@pytest.mark.parametrize(
    ("cause", "factor"), [("demand", 0.12), ("tracking", 0.1), ("tracking", 10)]
)
@pytest.mark.parametrize("run", [(150, 150), (220, 80)], ids=str)
def test_a_change_that_has_lasted_over_two_months_is_a_new_level(cause, factor, run):
    assert incidents_of(account(p=300, restless=0.3, **{cause: times(factor, run, p=300)})) == []


@pytest.mark.parametrize(("factor", "days"), [(0.12, 28), (0.01, 60), (0.01, 120)])
def test_a_lasting_cut_is_a_pause_that_goes_on(factor, days):
    run = 300 - days, days
    assert_found(incidents_of(account(p=300, demand=times(factor, run, p=300))), ("paused", *run))


@pytest.mark.parametrize("factor", [0, 0.03])
@pytest.mark.parametrize("run", [(220, 80), (40, 260)], ids=str)
def test_conversions_that_have_all_but_stopped_stay_missing(factor, run):
    found = incidents_of(account(p=300, tracking=times(factor, run, p=300)))
    assert_found(found, ("conversions_missing", *run))


@pytest.mark.parametrize("factor", [0, 0.03])
def test_tracking_that_began_late_is_no_incident(factor):
    assert incidents_of(account(p=P, tracking=times(factor, (0, 130)))) == []


def test_overcounting_on_the_first_days_does_not_make_the_rest_an_outage():
    found = incidents_of(account(p=P, tracking=times(20, (0, 15))))
    assert_found(found, ("conversions_inflated", 0, 15))


@pytest.mark.parametrize("case", ["no conversions", "ten times the conversions"])
@pytest.mark.parametrize("run", [(358, 9), (243, 3)], ids=["Christmas", "Labor Day weekend"])
def test_a_holiday_does_not_excuse_broken_tracking(case, run):
    kind, _, factor = KINDS[case]
    assert_found(incidents_of(account(tracking=times(factor, run, p=400)), "US"), (kind, *run))


@pytest.mark.parametrize("case", KINDS)
@pytest.mark.parametrize("starts", [(100, 107), (100, 107, 114)], ids=str)
def test_a_fault_that_comes_back_a_week_later_is_no_schedule(case, starts):
    kind, cause, factor = KINDS[case]
    runs = [(start, 3) for start in starts]
    drawn = account(p=P, **{cause: times(factor, *runs)})
    assert_found(incidents_of(drawn), *((kind, *run) for run in runs))


@pytest.mark.parametrize(
    "runs", [[(358, 9), (724, 9)], [(88, 4), (473, 4)]], ids=["Christmas", "Easter"]
)
def test_a_repeat_in_another_year_makes_lost_conversions_a_habit(runs):
    assert incidents_of(account(p=750, tracking=times(0, *runs, p=750)), "GB") == []


def test_the_weeks_after_a_yearly_surge_of_conversions_are_no_outage():
    tracking = times(10, (358, 9), (723, 9), p=765)
    assert [incidents_of(account(seed, p=765, tracking=tracking)) for seed in range(3)] == [[]] * 3


def test_four_outages_on_the_same_weekday_are_no_schedule():
    runs = [(start, 3) for start in (100, 107, 114, 121)]
    found = incidents_of(account(p=P, tracking=times(0, *runs)))
    assert_found(found, *(("conversions_missing", *run) for run in runs))


def test_brief_recoveries_do_not_hide_the_outages_between_them():
    tracking = times(0.18, (100, 5), (107, 5), (114, 5))
    found = incidents_of(evenly(tracking=tracking))
    left_out = {t for _, start, days in found for t in range(start, start + days)}
    assert set(np.flatnonzero(tracking < 1)) <= left_out <= set(range(100, 119))


@pytest.mark.parametrize("p", [125, 360, 730])  # 360 ends after December's money is spent
@pytest.mark.parametrize("days_off", [(4, 4), (2, 8), (10, 16), (3, 6, 0.05)], ids=str)
def test_a_budget_that_runs_out_each_month_is_a_habit(p, days_off):
    assert incidents_of(account(p=p, n=4, demand=monthly_budget(0, p, *days_off))) == []


@pytest.mark.parametrize("run", [(160, 6), (158, 24), (342, 6)], ids=str)
def test_a_monthly_budget_does_not_excuse_other_pauses(run):
    demand = monthly_budget(0, 348, 3, 6) * times(0, run, p=348)
    assert_found(incidents_of(account(p=348, demand=demand)), ("paused", *run))


def test_ads_that_are_off_for_each_ramadan_follow_its_dates():
    ramadans = (date(2024, 3, 11), 30), (date(2025, 3, 1), 29), (date(2026, 2, 18), 30)
    assert incidents_of(account(p=900, demand=times(0, *ramadans, p=900)), "SA") == []


def test_the_friday_after_thanksgiving_is_a_day_off_only_for_ads_that_are_off_at_weekends():
    demand = times(0, (date(2024, 11, 28), 2), p=400)
    assert incidents_of(account(demand=demand * (np.arange(400) % 7 < 5)), "US") == []
    assert incidents_of(account(demand=demand), "US") == [("paused", 332, 2)]


@pytest.mark.parametrize("factor", [3, 10, 30])
@pytest.mark.parametrize("run", [(P - 1, 1), (P - 2, 2), (P - 7, 7), (100, 3)], ids=str)
def test_extra_clicks_that_do_not_convert_are_neither_missing_nor_late_conversions(factor, run):
    flood = times(factor, run)
    drawn = account(p=P, conversions=40, demand=flood, tracking=1 / flood)
    assert incidents_of(drawn) == []
    assert incomplete_days(campaign_of(drawn), np.ones(P, bool)) == 0


def test_tracking_can_break_or_lag_while_the_clicks_peak():
    peak = P - 5, 5
    broken = account(p=P, demand=times(4, peak), tracking=times(0.05, peak))
    assert incidents_of(broken) == [("conversions_missing", *peak)]
    late = account(p=P, demand=times(4, peak), tracking=arrived(P, 2))
    assert incomplete_days(campaign_of(late), np.ones(P, bool)) > 0


def test_an_outage_that_outlasts_last_years_is_no_habit():
    runs = (100, 5), (465, 35)
    found = incidents_of(account(p=500, tracking=times(0, *runs, p=500)))
    assert_found(found, *(("conversions_missing", *run) for run in runs))


def share_called_late(tracking):
    drawn = (account(seed, n=3, p=P, conversions=40, tracking=tracking) for seed in range(60))
    return np.mean([incomplete_days(campaign_of(one), np.ones(P, bool)) > 0 for one in drawn])


@pytest.mark.parametrize(("factor", "days"), [(0.59, 10), (0.5, 14), (0.4, 7)])
def test_a_sudden_drop_is_seldom_called_late_conversions(factor, days):
    assert share_called_late(times(factor, (P - days, days))) <= 0.2


@pytest.mark.parametrize("delay", [2, 5, 10])
def test_a_real_delay_is_called_late_conversions(delay):
    assert share_called_late(arrived(P, delay)) >= 0.8


SEASON = np.exp(1.5 * np.cos(2 * np.pi * np.arange(400) / 365))  # twenty times lower in summer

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
    "no conversions at weekends": {"tracking": np.arange(400) % 7 < 5},
    "no conversions at weekends since the summer": {
        "tracking": (np.arange(400) % 7 < 5) | (np.arange(400) < 200)
    },
    "a deep off-season": {"demand": SEASON},
    "a deep off-season in the conversion rate": {"tracking": SEASON},
    "an abrupt off-season, in its second year": {
        "p": 700,
        "demand": times(0.1, (200, 130), (575, 125), p=700),
    },
    "a gradual decline": {"demand": np.exp(-np.arange(-200, 200).clip(0) / 40)},
    "a month between two budget increases": {"demand": times(10, (200, 30), (260, 30), p=400)},
    "months between two budget increases": {"demand": times(10, (60, 90), (250, 150), p=400)},
    "a cut, and a smaller increase much later": {
        "demand": times(0.1, (90, 250), p=400) * times(0.4, (340, 60), p=400)
    },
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
