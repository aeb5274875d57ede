"""The rates of a window of more than five years, which are fitted in segments."""

from datetime import date, timedelta

import numpy as np
import pytest

from estimator.daily.rates.measure import Estimation
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.segments import SegmentedEstimation, estimate
from estimator.daily.rates.selection import SearchSpace
from estimator.periods import Period, Window
from tests.support.daily import START, draw, factors, spans

DAYS = 2200  # the segments start on the days 0, 552 and 1104
WINDOW = Window(START, DAYS)
BLACK_FRIDAY_DAYS = {2025: 28, 2026: 27, 2027: 26, 2028: 24}  # of November
BLACK_FRIDAYS = [(date(year, 11, day) - START).days for year, day in BLACK_FRIDAY_DAYS.items()]
EVENTS = [(200, 3), *((day, 4) for day in BLACK_FRIDAYS), (2000, 5)]
STEP_DAY, KNOWN_DAY = 850, 600
CALENDAR = factors(DAYS, *((*event, 0.6) for event in EVENTS), (STEP_DAY, DAYS, 0.4))
CALENDAR *= np.exp(np.linspace(0, 0.5, DAYS))


def rows_of(drawn):
    cells = np.nonzero(drawn["impressions"])
    days = drawn["clicks"].shape[1]
    return Rows.from_columns(days, *cells, drawn["impressions"][cells], drawn["clicks"][cells])


@pytest.fixture(scope="module")
def drawn():
    """Half of the keywords start late, so the segments do not have the same ones."""
    has_started = np.arange(DAYS) >= 700 * (np.arange(20) % 2)[:, None]
    return draw(n=20, p=DAYS, calendar=CALENDAR).only(has_started)


@pytest.fixture(scope="module")
def fit(drawn):
    return drawn.fit(country="US", known_dates=[START + timedelta(KNOWN_DAY)], resamples=2)


def test_events_and_steps_are_found_in_every_segment(fit):
    events = fit.clicks.events
    assert spans(events) == sorted([*EVENTS, (KNOWN_DAY, 1)])
    assert [event.known for event in events] == [False, True, *[False] * 5]
    assert [event.name for event in events[2:6]] == ["Black Friday"] * 4
    assert [fit.stability_of(event) for event in events] == [1] * 7
    assert [(step.date - START).days for step in fit.clicks.steps] == [STEP_DAY]


def test_the_joined_calendar_has_the_true_level_in_every_month(fit):
    months = WINDOW.split("month")
    truth = np.array([CALENDAR[WINDOW.slice_of(m)].mean() for m in months]) / CALENDAR.mean() - 1
    lifts = [fit.clicks.calendar.lift(month) for month in months]
    np.testing.assert_allclose([lift.lift for lift in lifts], truth, atol=0.04)
    covered = [lift.lower <= true <= lift.upper for lift, true in zip(lifts, truth, strict=True)]
    assert np.mean(covered) >= 0.85


def test_elasticities_and_the_outlook_refer_to_the_whole_window(drawn, fit):
    eta = fit.clicks.returns.coefficient
    assert eta == pytest.approx(0.8, abs=0.02)
    share = drawn["clicks"][:, :31].sum() / drawn["clicks"].sum()
    first_month = Period.of(START, START + timedelta(30))
    assert fit.effects.elasticity(first_month).total.value == pytest.approx(eta * share)
    assert fit.clicks.outlook.window.start == WINDOW.date_at(DAYS)


def test_the_latest_segment_has_the_first_claim_to_max_points(drawn):
    clicks = estimate(rows_of(drawn), SearchSpace(max_terms=1)).summarise(WINDOW, [])
    assert (spans(clicks.events), clicks.steps) == (EVENTS[-1:], ())


@pytest.mark.parametrize("kept", [slice(1500, None), slice(300), slice(None, None, 700)])
def test_a_measure_may_be_absent_for_years(kept):
    has_data = np.zeros(DAYS, dtype=bool)
    has_data[kept] = True
    rows = rows_of(draw(n=5, p=DAYS).only(has_data))
    calendar = estimate(rows, SearchSpace(max_terms=0)).summarise(WINDOW, []).calendar
    assert calendar.has_data.tolist() == has_data.tolist()
    assert np.isfinite(calendar.errors).all()
    assert np.ptp(calendar.log_lifts[has_data]) < 0.5


def test_five_years_are_not_segmented():
    five_years, longer = (rows_of(draw(n=2, p=days)) for days in (1830, 1831))
    assert isinstance(estimate(five_years, SearchSpace(max_terms=0)), Estimation)
    assert isinstance(estimate(longer, SearchSpace(max_terms=0)), SegmentedEstimation)
