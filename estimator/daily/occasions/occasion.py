"""One holiday or shopping day in one year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from estimator.daily.spans import Span

Offsets = tuple[int, int]
"""A first and a last day, counted from the occasion's own."""

_LONGEST_LULL = 3  # days on either side of a day that is no day off


class Shape(NamedTuple):
    """Where an occasion shows."""

    candidate_spans: tuple[Offsets, ...]
    """The spans that an event in rates most often has. They are tested directly. Each has the
    same place in every year, such as the third for a long weekend."""
    matching_window: Offsets
    """An event in rates that goes beyond it is about something else."""
    effect_window: Offsets
    """The days on which it may move demand."""


@dataclass(frozen=True)
class Occasion:
    name: str  # the same in every year
    day: int  # from the window's first
    candidate_spans: tuple[Offsets, ...]
    matching_window: Offsets
    effect_window: Offsets
    days_off: tuple[int, ...] = ()
    """The offsets on which most people are off work because of it, observed days included."""
    part_of: str | None = None
    """The large occasion within whose effect window it lies, at the same distance in every year."""

    def span(self, offsets: Offsets) -> Span:
        return self.day + offsets[0], self.day + offsets[1] + 1

    def offsets(self, span: Span) -> Offsets:
        return span[0] - self.day, span[1] - 1 - self.day

    def misfit(self, span: Span) -> int:
        """By how many days the worse end misses the nearest usual span."""
        first, last = self.offsets(span)
        return min(max(abs(first - a), abs(last - b)) for a, b in self.candidate_spans)

    def holds(self, span: Span, is_rise: bool) -> bool:
        first, last = self.offsets(span)
        if first < self.matching_window[0] or last > self.matching_window[1]:
            return False
        if not (is_rise or self.days_off):
            # A mere shopping day may take people away, but it explains no slump in its run-up.
            return -_LONGEST_LULL <= first <= 0 <= last <= _LONGEST_LULL
        # It must cover one of its own days, or lead right up to them where that is usual.
        earliest, latest = (
            min(0, *(end for _, end in self.candidate_spans)),
            max((0, *self.days_off)),
        )
        return (first <= latest and last >= earliest) or (first, last) in self.candidate_spans


def occasion_of(span: Span, occasions: Sequence[Occasion], is_rise: bool = True) -> Occasion | None:
    """The one that an event on these days fits best, if it fits any."""
    fitting = (occasion for occasion in occasions if occasion.holds(span, is_rise))
    return min(fitting, key=lambda occasion: occasion.misfit(span), default=None)
