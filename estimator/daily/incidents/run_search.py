"""Searches a series of conversions for its most extreme run of days, with a scan statistic.

A run's conversions are compared with those that its clicks would bring at the rate of the four
weeks before it, and at that of the four weeks after it. The side whose rate is closer to the run's
is the baseline, so that a season or a lasting change is not taken for an incident.

Every run of up to `LONG_RUN_DAYS` days is tried. A longer one must begin at an abrupt change of the
rate, and end at another or on the last day. Such changes are few, so one search takes time in
proportion to the days. The thresholds were tuned on the accounts of docs/incidents.md.
"""

import math
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from estimator.daily.incidents.conversion_series import TINY, ConversionSeries, deviance
from estimator.daily.incidents.incident import INFLATED_SHARE, LONG_RUN_DAYS, MISSING_SHARE
from estimator.daily.spans import FOUR_WEEKS, Span, runs_of
from estimator.types import Floats, Integers, Mask

FEWEST_BASELINE_DAYS = 7
"""On one side of a run."""

_SMALLEST_OVERDISPERSION = 0.01  # to be safe, daily rates are taken to vary by at least 10%
_PENALTY = 11  # added to 2 log(days), the deviance that the worst run reaches by chance
_ABRUPT_FACTOR = 2.5  # between the rates of two adjacent four weeks. A season changes them less
_FEWEST_NORMAL_DAYS = 3  # between two runs. Fewer can be a few large or imported orders

Direction = Literal[-1, 1]
"""−1 for too few conversions, and 1 for too many."""


def is_extreme(shares: Floats, direction: Direction) -> Mask:
    """Return whether each ratio of observed to expected conversions is too far off to be real."""
    return shares <= MISSING_SHARE if direction < 0 else shares >= INFLATED_SHARE


def strongest_run(series: ConversionSeries, direction: Direction) -> Span | None:
    """Return the positions of the extreme run with the largest deviance, if it is significant."""
    starts, stops = np.hstack([_short_runs(series, direction), _long_runs(series, direction)])
    rates, baseline_counts = baseline_rates(series, starts, stops, direction)
    observed, expected = series.sums(starts, stops)
    expected = expected * rates + TINY
    extreme = is_extreme(observed / expected, direction)
    if not extreme.any():
        return None
    starts, stops = starts[extreme], stops[extreme]
    # The baseline's own Poisson error adds to the variation of the run's mean rate.
    variation = _overdispersion(series) / (stops - starts) + 1 / (baseline_counts[extreme] + 0.5)
    deviances = deviance(observed[extreme], expected[extreme], variation)
    best = deviances.argmax()
    if deviances[best] <= _significant_deviance(series):
        return None
    return _refined_ends(series, int(starts[best]), int(stops[best]), direction)


def baseline_rates(
    series: ConversionSeries, starts: Integers | int, stops: Integers | int, direction: Direction
) -> tuple[Floats, Floats]:
    """Return each run's baseline, as observed over expected, and the conversions that it rests on.

    Where one side has too few days, all the days outside the run stand in for it.
    """
    n, series = len(series), _baseline_series(series, direction)
    outside = np.add(series.sums(0, starts), series.sums(stops, n))
    # An extra conversion keeps a baseline of 0 from making any run look inflated.
    extra = 1 if direction > 0 else 0

    def side(first: Integers | int, stop: Integers | int) -> tuple[Floats, Floats]:
        is_long_enough = stop - first >= FEWEST_BASELINE_DAYS
        observed, expected = np.where(is_long_enough, series.sums(first, stop), outside)
        return (observed + extra) / (expected + TINY), observed

    before = side(np.maximum(starts - FOUR_WEEKS, 0), starts)
    after = side(stops, np.minimum(stops + FOUR_WEEKS, n))
    before_is_closer = direction * (before[0] - after[0]) > 0
    rates, conversions = np.where(before_is_closer, before, after)
    return rates, conversions


def is_abrupt(series: ConversionSeries, position: int, direction: int) -> bool:
    """Return whether the rate falls (−1) or rises (1) abruptly at this position."""
    return bool(_step_deviances(series, np.array([position]), direction)[0] > 0)


def split_at_recoveries(
    series: ConversionSeries, run: Span, rate: float, direction: Direction
) -> list[Span]:
    """Return the run's parts, without the days inside it that clearly had the baseline `rate`."""
    start, stop = run
    cumulative = np.append(0, _gains(series, run, rate)[start:stop].cumsum())
    # The most normal days are the minimum-sum subarray of the gains.
    drawdowns = np.maximum.accumulate(cumulative) - cumulative
    normal_stop = int(drawdowns.argmax())
    normal_start = int(cumulative[: normal_stop + 1].argmax())
    # A brief recovery splits a run only if it would otherwise hide the extreme days around it.
    observed, expected = series.sums(start, stop)
    is_brief = normal_stop - normal_start < _FEWEST_NORMAL_DAYS
    if drawdowns[normal_stop] <= _significant_deviance(series) or (
        is_brief and is_extreme(observed / (rate * expected + TINY), direction)
    ):
        return [run]
    sides = (start, start + normal_start), (start + normal_stop, stop)
    return [
        part
        for side in sides
        if side[0] < side[1]
        for part in split_at_recoveries(series, side, rate, direction)
    ]


def _baseline_series(series: ConversionSeries, direction: Direction) -> ConversionSeries:
    """Return the series for baselines. A few inflated days would double one, and hide others."""
    return series.without_spikes if direction > 0 else series


def _overdispersion(series: ConversionSeries) -> float:
    return max(series.without_spikes.overdispersion, _SMALLEST_OVERDISPERSION)


def _significant_deviance(series: ConversionSeries) -> float:
    return 2 * math.log(len(series)) + _PENALTY


def _short_runs(series: ConversionSeries, direction: Direction) -> Integers:
    """(2, runs) the starts and stops of the runs of up to `LONG_RUN_DAYS` that may be extreme.

    An extreme run is extreme against the four weeks before it. That cheap test rules out most runs.
    """
    n = len(series)
    starts = np.arange(n)
    observed, expected = _baseline_series(series, direction).sums(
        np.maximum(starts - FOUR_WEEKS, 0), starts
    )
    limit = (MISSING_SHARE if direction < 0 else INFLATED_SHARE) * observed / (expected + TINY)

    def totals(daily: Floats) -> Floats:
        """(n, LONG_RUN_DAYS) the total of each run, by its start and its length."""
        cumulative = np.append(0, np.pad(daily, (0, LONG_RUN_DAYS - 1)).cumsum())
        sums: Floats = sliding_window_view(cumulative[1:], LONG_RUN_DAYS) - cumulative[:n, None]
        return sums

    excess = totals(series.observed) - limit[:, None] * totals(series.expected)
    may_be_extreme = excess < 0 if direction < 0 else excess > 0
    may_be_extreme[:FEWEST_BASELINE_DAYS] = True  # their baseline is not the days before them
    starts, extra_days = np.nonzero(may_be_extreme)
    stops = starts + extra_days + 1
    return np.array([starts, stops])[:, stops <= n]


def _long_runs(series: ConversionSeries, direction: Direction) -> Integers:
    """(2, runs) the starts and stops of the longer runs that lie between abrupt changes."""
    starts = _abrupt_changes(series, direction)
    stops = np.append(_abrupt_changes(series, -direction), len(series))
    first, last = np.nonzero(stops - starts[:, None] > LONG_RUN_DAYS)
    return np.array([starts[first], stops[last]])


def _abrupt_changes(series: ConversionSeries, direction: int) -> Integers:
    """Return the most likely position of each abrupt fall (−1) or rise (1) of the rate."""
    positions = np.arange(FEWEST_BASELINE_DAYS, len(series))
    deviances = _step_deviances(series, positions, direction)
    peaks = [start + deviances[start:stop].argmax() for start, stop in runs_of(deviances > 0)]
    return positions[peaks]


def _step_deviances(series: ConversionSeries, positions: Integers, direction: int) -> Floats:
    """Return the evidence for a step in the rate at each position, or 0 if it is not abrupt."""
    before = series.sums(np.maximum(positions - FOUR_WEEKS, 0), positions)
    after = series.sums(positions, np.minimum(positions + FOUR_WEEKS, len(series)))
    low, high = (after, before) if direction < 0 else (before, after)
    is_large = _ABRUPT_FACTOR * low[0] * high[1] < high[0] * low[1]
    common_rate = (low[0] + high[0]) / (low[1] + high[1] + TINY)
    variation = _SMALLEST_OVERDISPERSION / FOUR_WEEKS
    deviances = [
        deviance(observed, common_rate * expected + TINY, variation)
        for observed, expected in (low, high)
    ]
    return np.where(is_large, np.add(*deviances), 0)


def _gains(series: ConversionSeries, run: Span, rate: float) -> Floats:
    """(n,) the deviance that each day saves at the run's own rate, against the baseline `rate`."""
    days, observed = slice(*run), series.observed
    normal = series.expected * rate + TINY
    broken = normal * (observed[days].sum() + 0.5) / (normal[days].sum() + 0.5)
    overdispersion = _overdispersion(series)
    return deviance(observed, normal, overdispersion) - deviance(observed, broken, overdispersion)


def _refined_ends(series: ConversionSeries, start: int, stop: int, direction: Direction) -> Span:
    """Return the overlapping run whose days fit this run's rate best, compared with the baseline.

    The scan prefers long runs that are barely extreme, so this step finds the true ends. It is a
    maximum-sum subarray of the daily log likelihood ratios.
    """
    rate = float(baseline_rates(series, start, stop, direction)[0])
    gains = _gains(series, (start, stop), rate)
    cumulative = np.append(0, gains.cumsum())
    highest_after = np.maximum.accumulate(cumulative[::-1])[-2::-1]
    lowest_before = np.minimum.accumulate(cumulative)[:-1]
    anchor = start + int((highest_after - lowest_before)[start:stop].argmax())  # in the best run
    days_before = int(gains[anchor::-1].cumsum().argmax())
    days_after = int(gains[anchor:].cumsum().argmax())
    return anchor - days_before, anchor + days_after + 1
