"""Finds the upcoming events that were learned from days which look like an incident.

Such days can stay in a fit: as a yearly habit, with `find_incidents=false`, or because the release
that stored the fit missed them. This check reads only what a stored fit holds, so it covers all
three.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta

import numpy as np

from estimator.campaign import Total
from estimator.daily.incidents.incident import INFLATED_SHARE, MISSING_SHARE, Incident
from estimator.daily.lifts import Event
from estimator.daily.spans import FOUR_WEEKS
from estimator.periods import Period, Window
from estimator.types import Floats

_PAUSED_SHARE = 0.17  # of the surrounding days' clicks, as for a keyword in a pause
_ONE_DAY = timedelta(days=1)


def rests_on_incident(
    upcoming: Event,
    past: Sequence[Event],
    incidents: Iterable[Incident],
    window: Window,
    totals: Mapping[Total, Floats] | None,
) -> bool:
    """Return whether a past event that predicts `upcoming` is on or beside incident-like days.

    `past` are the events in the conversion rate, and `totals` the daily totals, which release 1.1
    did not store. Adjacent days count, because tracking breaks and is repaired in mid-day.
    """
    is_rise = upcoming.lift > 0
    alike = [event for event in past if (event.lift > 0) == is_rise]
    kind = "conversions_inflated" if is_rise else "conversions_missing"
    suspect = [incident.period for incident in incidents if incident.kind == kind]
    suspect += [event.period for event in alike if _is_extreme(event)]
    # A holiday is predicted from its rises or from its dips, and an own event from all its past.
    candidates = [e for e in (past if upcoming.own else alike) if e.own == upcoming.own]
    sources = [event for event in candidates if event.name == upcoming.name]
    if totals and any(_totals_look_broken(event, window, totals) for event in sources):
        return True
    widened = [Period.of(e.start_date - _ONE_DAY, e.end_date + _ONE_DAY) for e in sources]
    return any(source.touches(period) for source in widened for period in suspect)


def looks_like_fault(event: Event) -> bool:
    """Return whether the whole interval of a lift in the conversion rate is that of an incident."""
    return 1 + event.upper <= MISSING_SHARE or 1 + event.lower >= INFLATED_SHARE


def _is_extreme(event: Event) -> bool:
    """Return whether the lift is within a standard error of an incident's, as it is shrunk to 0."""
    lowest, highest = event.log_lift - event.log_error, event.log_lift + event.log_error
    return lowest <= math.log(MISSING_SHARE) or highest >= math.log(INFLATED_SHARE)


def _totals_look_broken(event: Event, window: Window, totals: Mapping[Total, Floats]) -> bool:
    """Return whether the event's days, against four weeks on each side, look like an incident."""
    days = window.slice_of(event.period)
    around = np.r_[
        max(days.start - FOUR_WEEKS, 0) : days.start,
        days.stop : min(days.stop + FOUR_WEEKS, window.days),
    ]
    clicks, conversions = totals["clicks"], totals["conversions"]
    if not clicks[around].any():
        return False
    if clicks[days].mean() < _PAUSED_SHARE * np.median(clicks[around]):
        return True
    expected = clicks[days].sum() * conversions[around].sum() / clicks[around].sum()
    return not MISSING_SHARE * expected < conversions[days].sum() < INFLATED_SHARE * expected
