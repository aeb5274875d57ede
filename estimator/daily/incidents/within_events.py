"""Finds the days within the advertiser's own events that should not predict the next event.

No incident is reported within an event, because an event may well change the clicks or the
conversion rate as much as a fault does. But tracking also breaks during a sale. What tells the two
apart is that an event's own effect covers nearly all of its days, each time that it takes place.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from estimator.daily.incidents.incident import ALL_BUT_STOPPED, Incident
from estimator.daily.spans import runs_of
from estimator.periods import Period, Window
from estimator.types import Mask

_MOST_OF_AN_EVENT = 0.75  # of its days. The search may miss a day at either end. A judgement call


def faults_within_events(
    suspects: Sequence[Incident], events: Sequence[Period], window: Window
) -> Iterator[Incident]:
    """Yield the parts of `suspects` that lie within events and are not the events' own effect.

    `suspects` are the incidents that a search finds if it does not know of the events.
    """
    in_event = window.mask_of(events)
    for suspect in suspects:
        if suspect.kind == "ignored":
            continue
        days = window.mask_of([suspect.period]) & in_event
        # No event explains clicks without any conversions.
        is_untracked = suspect.is_in_conversions and (suspect.share or 0) < ALL_BUT_STOPPED
        if days.any() and not is_untracked:
            alike = window.mask_of(each.period for each in suspects if each.kind == suspect.kind)
            names = {event.name for event in events if event.touches(suspect.period)}
            for name in names:
                days &= ~_own_effect([e for e in events if e.name == name], alike, window)
        for start, stop in runs_of(days):
            first, last = window.date_at(start), window.date_at(stop - 1)
            yield replace(suspect, start_date=first, end_date=last, ongoing=False)


def _own_effect(events: Sequence[Period], is_suspect: Mask, window: Window) -> Mask:
    """Return the days of one name's events if most of those days are suspect, and else none."""
    days = window.mask_of(events)
    return days & bool(is_suspect[days].mean() >= _MOST_OF_AN_EVENT)
