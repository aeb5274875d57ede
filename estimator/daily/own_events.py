"""Own events: periods that the advertiser names, such as a sale, in the past or in the future.

Each event is a `Period`. Events with the same name share one effect, so the past ones predict the
coming ones. This module checks them, and turns them into the occasions that both models take.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from estimator.daily.occasions import Occasion
from estimator.daily.spans import DAYS_AHEAD, overlap
from estimator.periods import Period, Window, parse_period
from estimator.types import InvalidInputError

MAX_EVENTS = 500
"""Over two a week for the three years that the forecast learns from and the year that it covers.
Each event adds a column to the models, so the limit bounds a fit's time."""

MAX_NAME_LENGTH = 80
"""A name and a date then fit into the 100 characters of a seasonality adjustment's name."""

MAX_DAYS = 366
"""A longer event is more likely a mistyped year."""

# Control characters, line separators, lone surrogates, and the marks that reorder displayed text.
_CONTROL_CHARACTER = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def parse_event(text: str) -> Period:
    """Parse `NAME:FIRST/LAST` or `NAME:DAY`. The name may contain colons."""
    name, colon, dates = text.rpartition(":")
    if not colon:
        raise InvalidInputError(
            "an event needs a name, a colon and its days, as in Sale:2026-07-08/2026-07-14"
        )
    days = parse_period(dates)
    return checked_event(Period(name, days.start, days.end))


def format_event(event: Period) -> str:
    """Return the text that `parse_event` reads."""
    return f"{event.name}:{Period.of(event.start, event.end).name}"


def checked_event(event: Period) -> Period:
    """Return the event with its name trimmed and in Unicode's composed form, if it is valid."""
    if _CONTROL_CHARACTER.search(event.name):
        raise InvalidInputError("an event's name must not contain control characters")
    name = unicodedata.normalize("NFC", event.name.strip())
    if not name:
        raise InvalidInputError("an event's name must not be empty")
    if len(name) > MAX_NAME_LENGTH:
        raise InvalidInputError(
            f"an event's name may have {MAX_NAME_LENGTH} characters, and this has {len(name):,}"
        )
    if event.start > event.end:
        raise InvalidInputError(f"{event.start} is after {event.end}. Swap them")
    if event.days > MAX_DAYS:
        raise InvalidInputError(
            f"an event may last {MAX_DAYS} days, and this lasts {event.days:,}. Check its years"
        )
    return Period(name, event.start, event.end)


def distinct_events(events: Iterable[Period]) -> list[Period]:
    """Return the events in date order, each once. Those of the same name must not overlap."""
    by_name = sorted(set(events), key=lambda event: (event.name, event.start, event.end))
    if len(by_name) > MAX_EVENTS:
        raise InvalidInputError(
            f"there are {len(by_name):,} events, and the limit is {MAX_EVENTS}. "
            "Leave out the oldest or the smallest"
        )
    for earlier, later in pairwise(by_name):
        if earlier.name == later.name and earlier.touches(later):
            raise InvalidInputError(
                f"{format_event(earlier)} and {format_event(later)} overlap. "
                "Join them into one event, or give them different names"
            )
    return sorted(by_name, key=lambda event: (event.start, event.end, event.name))


def own_occasions(
    events: Iterable[Period], window: Window, holidays: Sequence[Occasion]
) -> list[Occasion]:
    """Return the events that touch the window or the days ahead, as occasions in date order.

    An event that has a holiday's name and falls on it is taken as that holiday:

    - If it is given for a past year, it takes over the holiday's effect. So it is repeated in the
      coming years for which it is not given, or the forecast would lose the holiday.
    - If it is given only for the future, it is dropped, since the holiday is forecast anyway.
    """
    p = window.days
    given = []
    for event in events:
        start = (event.start - window.start).days
        given.append(Occasion.own(event.name, (start, start + event.days)))
    given = [event for event in given if overlap(event.effect_span, (0, p + DAYS_AHEAD))]

    occasions: list[Occasion] = []
    for name in dict.fromkeys(event.name for event in given):
        namesakes = [holiday for holiday in holidays if holiday.name.casefold() == name.casefold()]
        occasions += _merged_with_holiday([e for e in given if e.name == name], namesakes, p)
    return sorted(occasions, key=lambda occasion: occasion.day)


def _merged_with_holiday(
    events: Sequence[Occasion], holidays: Sequence[Occasion], p: int
) -> Iterator[Occasion]:
    """Apply the rules of `own_occasions` to one name's events and to the holidays of that name."""
    matches = {e: h for e in events for h in holidays if overlap(e.effect_span, h.effect_span)}
    if not any(event.day < p for event in events):
        is_holiday_known = any(0 <= holiday.day < p for holiday in holidays)
        yield from (event for event in events if not (is_holiday_known and event in matches))
        return
    yield from events
    if past := [event for event in matches if event.day < p]:
        latest = max(past, key=lambda event: event.day)
        offsets = matches[latest].offsets(latest.effect_span)
        for holiday in holidays:
            span = holiday.span(offsets)
            if p <= span[0] < p + DAYS_AHEAD and holiday not in matches.values():
                yield Occasion.own(latest.name, span)
