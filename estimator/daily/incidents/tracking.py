"""Finds broken conversion tracking, with a scan statistic over every run of days.

A run's conversions are compared with those that its clicks would bring at the rate of the four
weeks before it, and at that of the four weeks after it. The side whose rate is closer to the run's
is the baseline, so that a season or a lasting change is no incident. The thresholds were tuned on
the generated accounts and the real campaigns of docs/incidents.md.
"""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from estimator.campaign import Campaign, sums_by
from estimator.daily.incidents.conversion_delay import RECENT_DAYS, DelayFit
from estimator.daily.incidents.conversion_series import (
    TINY,
    ConversionSeries,
    KeywordConversions,
    deviance,
)
from estimator.daily.incidents.incident import LONGEST_INCIDENT, Run
from estimator.daily.spans import FOUR_WEEKS, Span
from estimator.types import Floats, Integers, Mask

_MISSING_SHARE = 0.3  # of the expected conversions. Real demand rarely converts that much worse
_INFLATED_SHARE = 6.0  # a good sale can triple the conversion rate
_FEWEST_BASELINE_DAYS = 7  # on one side of a run
_SMALLEST_OVERDISPERSION = 0.01  # to be safe, daily rates are taken to vary by at least 10%
_PENALTY = 11  # added to 2 log(days), the deviance that the worst run reaches by chance
_FEWEST_OTHER_CONVERSIONS = 10  # expected of the other keywords, before they can contradict a run
_WIDESPREAD_FACTOR = 2  # by which those keywords' conversions must change too

Direction = Literal[-1, 1]
"""−1 for too few conversions, and 1 for too many."""


def find_missing(campaign: Campaign, counted: Mask) -> list[Run]:
    """Return the runs, among the `counted` days, that have far too few conversions."""
    return list(_broken_runs(KeywordConversions.of(campaign, counted), -1))


def find_inflated(campaign: Campaign, counted: Mask) -> list[Run]:
    """Return the runs, among the `counted` days, that have far too many conversions."""
    return list(_broken_runs(KeywordConversions.of(campaign, counted), 1))


def _broken_runs(conversions: KeywordConversions, direction: Direction) -> Iterator[Run]:
    """Yield the most significant run first. Each is then removed, so that it masks no other."""
    series = conversions.by_day()
    last_day = int(series.days.max(initial=0))
    while len(series) > _FEWEST_BASELINE_DAYS and (found := _strongest_run(series, direction)):
        start, stop = _refined_ends(series, *found, direction)
        rate = float(_baseline_rates(series, start, stop, direction)[0])
        observed, expected = series.sums(start, stop)
        share = observed / (rate * expected + TINY)
        first, last = int(series.days[start]), int(series.days[stop - 1])
        rest = series.without(start, stop)

        is_single_spike = direction > 0 and stop - start == 1  # one large order can cause that
        is_recent_gap = direction < 0 and last_day - last < RECENT_DAYS
        if (
            _is_extreme(share, direction)
            and not is_single_spike
            and rest.observed.any()  # or tracking ran only then, and has no normal rate
            and last - first < LONGEST_INCIDENT
            and not (is_recent_gap and DelayFit.of(series, start).beats_outage)
            and _is_widespread(conversions, (first, last + 1), rate, direction)
        ):
            yield Run(first, last + 1, last == last_day, float(share))
        series = rest


def _is_extreme(shares: Floats, direction: Direction) -> Mask:
    """Return whether each ratio of observed to expected conversions is too far off to be real."""
    return shares <= _MISSING_SHARE if direction < 0 else shares >= _INFLATED_SHARE


def _overdispersion(series: ConversionSeries) -> float:
    return max(series.overdispersion, _SMALLEST_OVERDISPERSION)


def _strongest_run(series: ConversionSeries, direction: Direction) -> Span | None:
    """Return the positions of the extreme run with the largest deviance, if it is significant."""
    n = len(series)
    starts, extra_days = np.divmod(np.arange(n * LONGEST_INCIDENT), LONGEST_INCIDENT)
    stops = starts + extra_days + 1
    starts, stops = starts[stops <= n], stops[stops <= n]

    rates, baseline_counts = _baseline_rates(series, starts, stops, direction)
    observed, expected = series.sums(starts, stops)
    expected = expected * rates + TINY
    extreme = _is_extreme(observed / expected, direction)
    if not extreme.any():
        return None
    starts, stops = starts[extreme], stops[extreme]
    # The baseline's own Poisson error adds to the variation of the run's mean rate.
    variation = _overdispersion(series) / (stops - starts) + 1 / (baseline_counts[extreme] + 0.5)
    deviances = deviance(observed[extreme], expected[extreme], variation)
    best = deviances.argmax()
    is_significant = deviances[best] > 2 * math.log(n) + _PENALTY
    return (int(starts[best]), int(stops[best])) if is_significant else None


def _baseline_rates(
    series: ConversionSeries, starts: Integers | int, stops: Integers | int, direction: Direction
) -> tuple[Floats, Floats]:
    """Return each run's baseline, as observed over expected, and the conversions that it rests on.

    Where one side has too few days, all the days outside the run stand in for it.
    """
    n = len(series)
    outside = np.add(series.sums(0, starts), series.sums(stops, n))
    # An extra conversion keeps a baseline of 0 from making any run look inflated.
    extra = 1 if direction > 0 else 0

    def side(first: Integers | int, stop: Integers | int) -> tuple[Floats, Floats]:
        is_long_enough = stop - first >= _FEWEST_BASELINE_DAYS
        observed, expected = np.where(is_long_enough, series.sums(first, stop), outside)
        return (observed + extra) / (expected + TINY), observed

    before = side(np.maximum(starts - FOUR_WEEKS, 0), starts)
    after = side(stops, np.minimum(stops + FOUR_WEEKS, n))
    before_is_closer = direction * (before[0] - after[0]) > 0
    rates, conversions = np.where(before_is_closer, before, after)
    return rates, conversions


def _refined_ends(series: ConversionSeries, start: int, stop: int, direction: Direction) -> Span:
    """Return the overlapping run whose days fit this run's rate best, compared with the baseline.

    The scan prefers long runs that are barely extreme, so this step finds the true ends. It is a
    maximum-sum subarray of the daily log likelihood ratios.
    """
    run, observed = slice(start, stop), series.observed
    normal = series.expected * _baseline_rates(series, start, stop, direction)[0] + TINY
    broken = normal * (observed[run].sum() + 0.5) / (normal[run].sum() + 0.5)
    gains = deviance(observed, normal, _overdispersion(series))
    gains -= deviance(observed, broken, _overdispersion(series))

    cumulative = np.append(0, gains.cumsum())
    highest_after = np.maximum.accumulate(cumulative[::-1])[-2::-1]
    lowest_before = np.minimum.accumulate(cumulative)[:-1]
    anchor = start + int((highest_after - lowest_before)[run].argmax())  # a day of the best run
    days_before = int(gains[anchor::-1].cumsum().argmax())
    days_after = int(gains[anchor:].cumsum().argmax())
    return anchor - days_before, anchor + days_after + 1


def _is_widespread(
    conversions: KeywordConversions, days: Span, rate: float, direction: Direction
) -> bool:
    """Return False if only one keyword changed, while the others converted as usual."""
    rows = conversions.rows
    during = (rows.days >= days[0]) & (rows.days < days[1])
    observed = sums_by(rows.keywords[during], conversions.observed[during])
    expected = sums_by(rows.keywords[during], rate * conversions.expected[during])
    others = np.arange(len(observed)) != np.argmax(direction * (observed - expected))
    if expected[others].sum() < _FEWEST_OTHER_CONVERSIONS:
        return True
    share = float(observed[others].sum() / expected[others].sum())
    return share < 1 / _WIDESPREAD_FACTOR if direction < 0 else share > _WIDESPREAD_FACTOR
