"""Finds peaks: runs of days whose clicks stood far above those before them and after them.

The search is a scan statistic on the weekday-adjusted log clicks. Each run of days is
compared with the higher of the medians on its two sides, so that a step or a slope does not count
as a peak. The difference is scaled by how much runs of that length usually differ from their
surroundings in this account.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimator.daily.demand.calendar import DaysOfMonth, OccasionLift
from estimator.daily.demand.history import ClickHistory, Comparison
from estimator.daily.occasions import Occasion, occasion_of
from estimator.daily.occasions.coincidence import is_coincidence, spans_in_other_years
from estimator.daily.spans import Span, overlap
from estimator.periods import Period, Window
from estimator.types import Floats

_LONGEST_PEAK = 31  # days. Anything longer is a lasting change or a season
_LONGEST_RUN = 45  # longer runs are scanned too, so that a part of one does not pass for a peak
LASTING_DAYS = 21
"""A level that has held this long, up to the last day, is a lasting change and no peak."""
_SIDE_DAYS = 21  # whole weeks, and enough that another peak nearby does not move their median
_FEWEST_DAYS_BEFORE = 7  # without a week before them, high first days may be a fall and no peak
_LONGEST_GAP = 4  # days without data within a peak, such as a long weekend without ads

# The threshold is in robust standard deviations. For n days it is sqrt(2 log n), which is about the
# largest of n normal values, plus these two terms. They were tuned so that under 5% of calm
# generated accounts get a peak.
_THRESHOLD_MARGIN = 0.45
_SHORT_HISTORY_MARGIN = 80  # divided by n, for the sampling error of the standard deviation
# However restless an account is, three days or more at this height stand out in its chart.
_OBVIOUS_HEIGHT = math.log(3.3)
_OBVIOUS_DAYS = 3
_POISSON_THRESHOLD = 4.5  # for the signed root deviance. It binds where the clicks are few
_SMALLEST_LOG_LIFT = math.log(1.5)  # a smaller bump is hard to see in a chart. A judgement call
_SMALLEST_HEIGHT = math.log(1.35)  # the same in the scan, whose higher side understates a lift
_MAD_TO_STD_DEV = 1.4826  # for normal values
_EDGE_SHARE = 0.35  # of the top day's log lift. A peak ends where its days fall below that


@dataclass(frozen=True)
class Peak:
    """Days that stood out, compared with the same weekdays in the weeks around them."""

    start_date: date
    end_date: date  # inclusive
    lift: float
    name: str | None  # of the own event, holiday or shopping day that it belongs to
    clicks_per_day: float

    @property
    def period(self) -> Period:
        return Period(self.name or "", self.start_date, self.end_date)

    def is_explained_by(self, pattern: DaysOfMonth | None) -> bool:
        """Return whether the peak is no more than what these days bring in every month."""
        if pattern is None:
            return False
        dates = Window(self.start_date, self.period.days).dates
        days_within = sum(pattern.first_day <= day.day <= pattern.last_day for day in dates)
        excess = math.log1p(self.lift) - pattern.log_lift
        return days_within >= len(dates) / 2 and excess < _SMALLEST_LOG_LIFT


def find_peaks(
    history: ClickHistory, occasions: Sequence[Occasion], occurrences: Sequence[OccasionLift]
) -> Iterator[Peak]:
    """Yield the peaks in date order.

    `occurrences` are those of the occasions that clearly change the clicks. Their dates were not
    searched for, so each of them that is large enough is a peak without passing the scan.
    """
    rises = {_span_of(rise, history): rise for rise in occurrences if rise.lift > 0}
    spans = list(_outstanding_spans(history))
    for start, stop in rises:
        is_new = not any(overlap((start, stop), span) for span in spans)
        if is_new and stop - start <= _LONGEST_PEAK:
            spans.append((start, stop))

    for span in sorted(spans):
        comparison = history.against_weeks_around(span)
        if comparison is None or not _is_large(comparison):
            continue
        # An occasion that is known to raise the clicks names the peak whose top day it holds.
        top = comparison.days[history.clicks[comparison.days].argmax()]
        names = (rise.name for (start, stop), rise in rises.items() if start <= top < stop)
        name = _own_name(span, top, occasions) or next(names, None)
        name = name or _name(history, span, comparison.log_lift, occasions)
        level, lift = history.level(np.sort(comparison.days)), math.expm1(comparison.log_lift)
        yield Peak(level.start_date, level.end_date, lift, name, level.clicks_per_day)


def _span_of(occurrence: OccasionLift, history: ClickHistory) -> Span:
    start = (occurrence.start_date - history.window.start).days
    return start, start + occurrence.period.days


def _outstanding_spans(history: ClickHistory) -> Iterator[Span]:
    """Yield the runs that pass the threshold and do not touch each other, the strongest first."""
    logs, days = history.adjusted_logs, history.days
    follows_gap = np.diff(days, prepend=days[0]) > _LONGEST_GAP + 1
    is_taken = np.zeros(len(logs), dtype=bool)
    for _, start, stop, base in sorted(_candidates(logs), reverse=True):
        if is_taken[max(start - 1, 0) : stop + 1].any() or follows_gap[start + 1 : stop].any():
            continue
        # Move each end of the run to where the days cross the edge.
        heights = logs - base
        edge = min(_EDGE_SHARE * heights[start:stop].max(), np.median(heights[start:stop]))
        is_high = (heights >= edge) & ~is_taken
        is_taken[start:stop] = True
        first, last = start + np.flatnonzero(is_high[start:stop])[[0, -1]]
        while first > 0 and is_high[first - 1] and not follows_gap[first]:
            first -= 1
        while last + 1 < len(days) and is_high[last + 1] and not follows_gap[last + 1]:
            last += 1
        is_taken[first : last + 1] = True

        length = days[last] + 1 - days[first]
        has_lasted = last == len(days) - 1 and length >= LASTING_DAYS
        if length <= _LONGEST_PEAK and not has_lasted:
            yield int(days[first]), int(days[last]) + 1


def _candidates(logs: Floats) -> Iterator[tuple[float, int, int, float]]:
    """Yield the strength, start, stop and base level of each run that passes the threshold."""
    n = len(logs)
    medians_before = _medians_before(logs)
    medians_after = _medians_before(logs[::-1])[::-1]
    sums = np.append(0, logs.cumsum())
    threshold = math.sqrt(2 * math.log(n)) + _THRESHOLD_MARGIN + _SHORT_HISTORY_MARGIN / n
    # A run covers a third of the data at most, or it would distort its own yardstick.
    for length in range(1, min(_LONGEST_RUN, n // 3) + 1):
        starts = np.arange(_FEWEST_DAYS_BEFORE, n - length + 1)
        if not len(starts):
            return
        means = (sums[starts + length] - sums[starts]) / length
        before, after = medians_before[starts], medians_after[starts + length]
        after = np.where(np.isnan(after), before, after)  # the run reaches the last day
        differences = means - (before + after) / 2
        std_dev = _MAD_TO_STD_DEV * _middle(np.abs(differences - _middle(differences)))
        needed = threshold * std_dev
        if length >= _OBVIOUS_DAYS:
            needed = min(needed, _OBVIOUS_HEIGHT)
        bases = np.maximum(before, after)
        heights = means - bases
        for i in np.flatnonzero(heights > max(needed, _SMALLEST_HEIGHT)):
            start = int(starts[i])
            yield heights[i] * math.sqrt(length), start, start + length, bases[i]


def _middle(values: Floats) -> float:
    """Return the upper median, which is several times faster to find than `np.median`."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _medians_before(logs: Floats) -> Floats:
    """(n + 1,) the median of the `_SIDE_DAYS` values before each position, or of all if fewer."""
    first = [np.median(logs[:stop]) for stop in range(1, min(_SIDE_DAYS, len(logs) + 1))]
    if len(logs) < _SIDE_DAYS:
        return np.array([np.nan, *first])
    return np.concatenate([[np.nan], first, np.median(sliding_window_view(logs, _SIDE_DAYS), 1)])


def _is_large(comparison: Comparison) -> bool:
    """Return whether the observed lift is large enough to report, and exceeds Poisson noise."""
    clicks = comparison.clicks
    usual = max(comparison.usual_clicks, len(comparison.days))  # a median of 0 understates a rate
    if clicks <= usual or comparison.log_lift < _SMALLEST_LOG_LIFT:
        return False
    deviance = 2 * (clicks * math.log(clicks / usual) - (clicks - usual))
    return deviance > _POISSON_THRESHOLD**2


def _own_name(span: Span, top: int, occasions: Sequence[Occasion]) -> str | None:
    """Return the name of the own event that holds a peak's top day or half of its days.

    Of several, it is the one whose ends are nearest to the peak's.
    """

    def holds_peak(start: int, stop: int) -> bool:
        shared_days = min(stop, span[1]) - max(start, span[0])
        return start <= top < stop or 2 * shared_days >= span[1] - span[0]

    events = (event for event in occasions if event.is_own and holds_peak(*event.effect_span))
    nearest = min(events, key=lambda event: event.distance_to_candidates(span), default=None)
    return nearest.name if nearest else None


def _name(
    history: ClickHistory, span: Span, log_lift: float, occasions: Sequence[Occasion]
) -> str | None:
    """Return the name of the occasion that explains a peak, if there is one."""
    occasion = occasion_of(span, occasions)
    if occasion is None:
        return None
    comparisons = map(history.against_weeks_around, spans_in_other_years(span, occasion, occasions))
    other_years = [comparison.effect for comparison in comparisons if comparison]
    if other_years:
        return None if is_coincidence(log_lift, other_years) else occasion.name
    # With no other year to ask, the peak must fit one of the occasion's usual spans: each of its
    # ends to within a day, or a third of its length.
    tolerance = max(1, (span[1] - span[0]) // 3)
    return occasion.name if occasion.distance_to_candidates(span) <= tolerance else None
