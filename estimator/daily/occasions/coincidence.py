"""The rule that keeps a one-off burst from being named after a holiday that it happened to meet.

A holiday comes every year, and so should its effect. Almost any burst overlaps some holiday.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from estimator.daily.occasions.occasion import Occasion, touches_own_event
from estimator.daily.spans import Span

# Another year confirms an effect with a third of its log lift, since holidays vary in strength, or
# else with a change of 50%, however large the effect was. Both numbers are judgement calls.
_CONFIRMING_SHARE = 1 / 3
_CONFIRMING_LOG_LIFT = math.log(1.5)
_CONTRADICTING_Z = 2  # a year with few clicks or conversions contradicts nothing


class YearlyEffect(NamedTuple):
    """The log lift on an occasion's days in one year."""

    log_lift: float
    std_error: float


def is_coincidence(log_lift: float, other_years: Sequence[YearlyEffect]) -> bool:
    """Return whether at least as many years contradict an effect as show it, its own included."""
    size, direction = abs(log_lift), math.copysign(1, log_lift)
    confirming_size = min(_CONFIRMING_SHARE * size, _CONFIRMING_LOG_LIFT)
    showing, contradicting = 1, 0
    for year in other_years:
        size_that_year = direction * year.log_lift
        if size_that_year >= confirming_size:
            showing += 1
        elif size - size_that_year > _CONTRADICTING_Z * year.std_error:
            contradicting += 1
    return contradicting >= showing


def spans_in_other_years(
    span: Span, occasion: Occasion, occasions: Sequence[Occasion]
) -> Iterator[Span]:
    """Yield the days that correspond to `span` at each other occurrence of the occasion.

    A candidate span, such as the long weekend, stays that span on whichever weekday the date falls.
    Years in which an own event covers those days are skipped, since they do not show the holiday.
    """
    offsets = occasion.offsets(span)
    for other in occasions:
        if other.name == occasion.name and other.day != occasion.day and not other.is_own:
            same_candidates = zip(occasion.candidate_spans, other.candidate_spans, strict=False)
            matches = (theirs for ours, theirs in same_candidates if ours == offsets)
            other_span = other.span(next(matches, offsets))
            if not touches_own_event(other_span, occasions):
                yield other_span
