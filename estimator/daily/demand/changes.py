"""Finds lasting rises and falls of the clicks, as plain averages of a period before and one after.

The weekday-adjusted log clicks are divided into segments of constant level by optimal partitioning
(least squares with a penalty for each change point). Consecutive steps in one direction make one
change, so that a slide over several months is told once and at its full size.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimator.daily.demand.history import ClickHistory, Level, log_ratio
from estimator.daily.demand.peaks import LASTING_DAYS, Peak
from estimator.daily.spans import YEAR_OF_WEEKS
from estimator.types import Floats, Integers

_SHORTEST_SEGMENT = LASTING_DAYS  # days
_SHORTEST_PERIOD = 14  # days, where a peak or an incident cuts a segment short
# A change point must save this many times the variance of a day's noise. It is far above the BIC,
# because neighbouring days are correlated, and was chosen by eye on real campaigns.
_PENALTY = 40
_SMALLEST_PENALTY = 0.5  # what a step of 25% between two segments of three weeks saves
_SMALLEST_LOG_CHANGE = math.log(1.5)  # calm accounts often drift by less. A judgement call
_POISSON_Z = 5  # a change must be beyond the chance of few clicks, wherever it was looked for
_SEASONAL_SHARE = 0.5  # of a change's log lift. If another year had as much, it is the season


@dataclass(frozen=True)
class Change:
    """A rise or a fall that lasted: the mean daily clicks of `after` against those of `before`."""

    before: Level
    after: Level
    lift: float


def find_changes(history: ClickHistory, peaks: Sequence[Peak]) -> Iterator[Change]:
    """Yield the lasting changes in date order, except for those that come every year."""
    history = history.with_final_closure()  # ads that were switched off for good are a fall
    is_peak = history.window.mask_of(peak.period for peak in peaks)
    is_ordinary = ~is_peak[history.days]
    days, logs = history.days[is_ordinary], history.adjusted_logs[is_ordinary]
    if len(days) < 2 * _SHORTEST_SEGMENT:
        return
    segments = np.split(days, _change_points(logs))
    turns = _turning_points([float(history.clicks[segment].mean()) for segment in segments])
    for first, last in pairwise(turns):
        before = _unbroken_period(history, segments[first], from_end=True)
        after = _unbroken_period(history, segments[last], from_end=False)
        log_lift = _log_change(history, before, after)
        # The square root of a Poisson count has the variance 1/4.
        roots = [math.sqrt(history.clicks[period].mean()) for period in (before, after)]
        z = 2 * abs(roots[1] - roots[0]) / math.sqrt(1 / len(before) + 1 / len(after))
        is_large = abs(log_lift) >= _SMALLEST_LOG_CHANGE and z > _POISSON_Z
        if is_large and not _is_seasonal(history, segments[first : last + 1]):
            yield Change(history.level(before), history.level(after), math.expm1(log_lift))


def _change_points(logs: Floats) -> list[int]:
    """Return the first index of each segment but the first, by dynamic programming."""
    n = len(logs)
    penalty = max(_PENALTY * float(np.mean(np.diff(logs) ** 2)) / 2, _SMALLEST_PENALTY)
    sums = np.append(0, (logs - logs.mean()).cumsum())
    # gains[t] is the largest penalised sum of squares that segments of logs[:t] can explain.
    gains = np.full(n + 1, -np.inf)
    gains[0] = 0
    last_start = np.zeros(n + 1, dtype=int)
    # A segment's start lies at least `_SHORTEST_SEGMENT` back, so that many ends are done at once.
    for first_stop in range(_SHORTEST_SEGMENT, n + 1, _SHORTEST_SEGMENT):
        stops = np.arange(first_stop, min(first_stop + _SHORTEST_SEGMENT, n + 1))
        lengths = stops[:, None] - np.arange(first_stop)
        totals = gains[:first_stop] + (sums[stops, None] - sums[:first_stop]) ** 2 / lengths
        totals[lengths < _SHORTEST_SEGMENT] = -np.inf
        last_start[stops], gains[stops] = totals.argmax(1), totals.max(1) - penalty
    starts = [n]
    while start := int(last_start[starts[-1]]):
        starts.append(start)
    return starts[:0:-1]


def _turning_points(means: Sequence[float]) -> list[int]:
    """Return the segments at which a rise turns into a fall or back, with the first and last turn.

    A move back that is smaller than `_SMALLEST_LOG_CHANGE` does not end a rise or a fall.
    """
    turns: list[int] = []
    lowest = highest = direction = 0
    for i, mean in enumerate(means):
        lowest = i if mean < means[lowest] else lowest
        highest = i if mean > means[highest] else highest
        if direction <= 0 and log_ratio(mean, means[lowest]) >= _SMALLEST_LOG_CHANGE:
            turns.append(lowest)
            direction, highest = 1, i
        elif direction >= 0 and log_ratio(means[highest], mean) >= _SMALLEST_LOG_CHANGE:
            turns.append(highest)
            direction, lowest = -1, i
    return [*turns, highest if direction > 0 else lowest]


def _unbroken_period(history: ClickHistory, segment: Integers, from_end: bool) -> Integers:
    """Return the segment's last (or first) long enough run of days without a peak or a long gap.

    Its mean is then the ordinary mean of every day with ads between two dates.
    """
    skips_a_peak = np.diff(np.searchsorted(history.days, segment)) > 1
    skips_days = np.diff(segment) > 7
    runs = np.split(segment, np.flatnonzero(skips_a_peak | skips_days) + 1)
    long_runs = [run for run in runs if len(run) >= _SHORTEST_PERIOD] or [max(runs, key=len)]
    return long_runs[-1] if from_end else long_runs[0]


def _log_change(history: ClickHistory, before: Integers, after: Integers) -> float:
    totals = (float(history.clicks[period].sum()) for period in (after, before))
    return log_ratio(*totals) - math.log(len(after) / len(before))


def _is_seasonal(history: ClickHistory, segments: Sequence[Integers]) -> bool:
    """Return whether the change across these segments also happened a year earlier or later.

    Where the data of those years does not reach both ends, its largest step stands for the change.
    """
    steps = pairwise(segments)
    largest_step = max(steps, key=lambda step: abs(_log_change(history, *step)))
    for before, after in ((segments[0], segments[-1]), largest_step):
        periods = before[-_SHORTEST_SEGMENT:], after[:_SHORTEST_SEGMENT]
        log_lift = _log_change(history, *periods)
        other_years = []
        for shift in (-YEAR_OF_WEEKS, YEAR_OF_WEEKS):
            then = [np.intersect1d(period + shift, history.days) for period in periods]
            if min(map(len, then)) >= _SHORTEST_PERIOD / 2:
                other_years.append(_log_change(history, *then))
        if other_years:
            return any(other * log_lift >= _SEASONAL_SHARE * log_lift**2 for other in other_years)
    return False
