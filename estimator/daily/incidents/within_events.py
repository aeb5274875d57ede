"""Finds the days within the advertiser's own events that should not predict the next event.

No incident is reported within an event, because an event may well change the clicks or the
conversion rate as much as a fault does. But tracking also breaks during a sale. What tells the two
apart is that an event's own effect covers nearly all of its days, each time that it takes place,
and hardly any other days.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from estimator.daily.incidents.incident import ALL_BUT_STOPPED, Incident
from estimator.daily.spans import runs_of
from estimator.periods import Period, Window

_MOST_OF_AN_EVENT = 0.75  # of its days. The search may miss a day at either end. A judgement call
_MOST_DAYS_OUTSIDE = 4  # that an event's effect may last beyond it: two days at each end
_FEWEST_WITH_MISSING_CONVERSIONS = 2  # occurrences. As for a holiday, only a repeat excuses those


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
        if days.any() and _may_be_own_effect(suspect, int(days.sum())):
            alike = window.mask_of(each.period for each in suspects if each.kind == suspect.kind)
            fewest = (
                _FEWEST_WITH_MISSING_CONVERSIONS if suspect.kind == "conversions_missing" else 1
            )
            for name in {event.name for event in events if event.touches(suspect.period)}:
                past = [e for e in events if e.name == name and window.mask_of([e]).any()]
                its_days = window.mask_of(past)
                if len(past) >= fewest and alike[its_days].mean() >= _MOST_OF_AN_EVENT:
                    days &= ~its_days
        for start, stop in runs_of(days):
            first, last = window.date_at(start), window.date_at(stop - 1)
            yield replace(suspect, start_date=first, end_date=last, ongoing=False)


def _may_be_own_effect(suspect: Incident, days_in_events: int) -> bool:
    """Return whether events could explain the suspect.

    They explain neither clicks without any conversions, nor a change that goes on well beyond them.
    """
    if suspect.is_in_conversions and (suspect.share or 0) < ALL_BUT_STOPPED:
        return False
    return suspect.period.days - days_in_events <= _MOST_DAYS_OUTSIDE
