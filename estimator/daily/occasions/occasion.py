"""One holiday or shopping day in one year, and the rule that matches an event to it.

An event is a run of days on which a rate, such as clicks per impression, was unusually high or
low. Runs of days are written in two ways here. A `Span` counts days from the first day of the
campaign's window, and excludes its end. `Offsets` count days from the occasion's date, and
include their end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from estimator.daily.occasions.rules import SATURDAY, SUNDAY
from estimator.daily.spans import Span, overlap

Offsets = tuple[int, int]
"""The first and last day of a run, relative to an occasion. (-1, 0) is its eve and its date."""

USUAL_WEEKEND = frozenset({SATURDAY, SUNDAY})
"""The weekend that is assumed when no country is given."""

_MAX_DIP_OFFSET = 3
"""A dip that is named after an occasion without days off extends at most this many days to
either side of it. The number is a judgement call."""

_BLOCK_MATCHING_MARGIN = 3
"""An event that is named after a block extends at most this many days beyond either end of it.
The number is a judgement call."""


class Windows(NamedTuple):
    """The days around an occasion that it can affect. `Occasion` explains each field."""

    candidate_spans: tuple[Offsets, ...]
    matching_window: Offsets
    effect_window: Offsets


@dataclass(frozen=True)
class Occasion:
    """One occurrence of a holiday or shopping day, such as Black Friday 2025."""

    name: str
    """The English name, which is the same in every year."""
    day: int
    """The date, as days since the window's first day. It may lie outside the window."""
    candidate_spans: tuple[Offsets, ...]
    """The runs of days that the occasion most often affects. The search for events tests these
    with a lower penalty. A position in the tuple means the same in every year: for an ordinary
    public holiday, the third span is always its long weekend."""
    matching_window: Offsets
    """An event can be named after the occasion only if it lies wholly within these days."""
    effect_window: Offsets
    """The days on which the model of demand lets the occasion have an effect."""
    days_off: tuple[int, ...] = ()
    """The offsets on which most people are off work because of it, observed days included."""
    part_of: str | None = None
    """The name of a major occasion whose effect window contains this one, at the same offset in
    every year. Cyber Monday, for example, is part of Black Friday."""
    weekend: frozenset[int] = USUAL_WEEKEND
    """The weekdays of the country's weekend in the week around the date, where Monday is 0."""
    is_block: bool = False
    """Whether the effect is the same on every day of the effect window, as in Ramadan. Otherwise
    each day has its own effect, which fades with the distance from the date."""
    has_uncertain_ends: bool = False
    """Whether a block may really begin and end a day earlier or later than it is listed."""
    is_own: bool = False
    """Whether it is a block that the advertiser named, such as a sale, rather than a holiday."""

    @classmethod
    def block(cls, name: str, span: Span) -> Self:
        """Return an occasion with one effect on all days of `span`, dated by the first of them.

        Blocks of the same name share that effect, even if their lengths differ.
        """
        start, stop = span
        days = 0, stop - start - 1
        matching_window = -_BLOCK_MATCHING_MARGIN, days[1] + _BLOCK_MATCHING_MARGIN
        return cls(name, start, (days,), matching_window, days, is_block=True)

    @classmethod
    def own(cls, name: str, span: Span) -> Self:
        """Return one occurrence of an event that the advertiser named."""
        return replace(cls.block(name, span), is_own=True)

    @property
    def effect_span(self) -> Span:
        """The days of `effect_window`, counted from the first day of the campaign's window."""
        return self.span(self.effect_window)

    def span(self, offsets: Offsets) -> Span:
        """Convert offsets from the occasion to a span of the campaign's window."""
        return self.day + offsets[0], self.day + offsets[1] + 1

    def offsets(self, span: Span) -> Offsets:
        """Convert a span of the campaign's window to offsets from the occasion."""
        return span[0] - self.day, span[1] - 1 - self.day

    def distance_to_candidates(self, span: Span) -> int:
        """Return the distance in days from `span` to the nearest candidate span.

        The distance between two spans is the larger of the gaps between their starts and
        between their ends.
        """
        first, last = self.offsets(span)
        return min(
            max(abs(first - candidate_first), abs(last - candidate_last))
            for candidate_first, candidate_last in self.candidate_spans
        )

    def can_explain(self, span: Span, is_rise: bool) -> bool:
        """Return whether a rise (or else a dip) on these days may be named after the occasion."""
        first, last = self.offsets(span)
        if first < self.matching_window[0] or last > self.matching_window[1]:
            return False
        if self.is_block:
            # The event must cover most of the block. A few days within it have some other cause.
            block_days = self.effect_window[1] + 1
            return min(last + 1, block_days) - max(first, 0) > block_days / 2
        if not is_rise and not self.days_off:
            # A shopping day may draw customers away on and around its date, but it does not
            # explain a dip in the weeks that lead up to it.
            return -_MAX_DIP_OFFSET <= first <= 0 <= last <= _MAX_DIP_OFFSET
        if (first, last) in self.candidate_spans:
            return True
        # Any other event must overlap the occasion's date or its days off. Where a candidate span
        # ends before the date, as when gifts are bought, it is enough to reach that span's end.
        earliest = min(0, *(candidate_last for _, candidate_last in self.candidate_spans))
        latest = max((0, *self.days_off))
        return first <= latest and last >= earliest


def touches_own_event(span: Span, occasions: Sequence[Occasion]) -> bool:
    """Return whether any of these days lies in one of the advertiser's own events."""
    return any(occasion.is_own and overlap(span, occasion.effect_span) for occasion in occasions)


def occasion_of(span: Span, occasions: Sequence[Occasion], is_rise: bool = True) -> Occasion | None:
    """Return the holiday that best matches an event on these days, or None if none can.

    The best match has the nearest candidate span. A tie goes to the earlier one in `occasions`.
    Days within one of the advertiser's own events match no holiday.
    """
    if touches_own_event(span, occasions):
        return None
    matches = (occasion for occasion in occasions if occasion.can_explain(span, is_rise))
    return min(matches, key=lambda occasion: occasion.distance_to_candidates(span), default=None)
