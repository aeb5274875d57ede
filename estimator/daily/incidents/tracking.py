"""Finds broken conversion tracking: runs of days with far too few or far too many conversions.

`run_search` proposes the runs. This module rejects those that have another explanation: a large
order, a flood of clicks, late conversions, a season, a new level, or tracking that was not yet set
up. The thresholds were tuned on the generated accounts and the real campaigns of docs/incidents.md.
"""

from collections.abc import Iterator

import numpy as np

from estimator.campaign import sums_by
from estimator.daily.incidents.conversion_delay import RECENT_DAYS, DelayFit
from estimator.daily.incidents.conversion_series import TINY, ConversionSeries, KeywordConversions
from estimator.daily.incidents.incident import ALL_BUT_STOPPED, LONG_RUN_DAYS, MISSING_SHARE, Run
from estimator.daily.incidents.run_search import (
    FEWEST_BASELINE_DAYS,
    Direction,
    baseline_rates,
    is_abrupt,
    is_extreme,
    split_at_recoveries,
    strongest_run,
)
from estimator.daily.spans import FOUR_WEEKS, Span

_FEWEST_OTHER_CONVERSIONS = 10  # expected of the other keywords, before they can contradict a run
_WIDESPREAD_FACTOR = 2  # by which those keywords' conversions must change too
_SAME_RATE_SHARE = 0.5  # a rate can drift by a factor of two within a year

_UNCHANGED_COUNT_SHARE = 0.6
"""Of the usual conversions a day. With at least this many, a low rate is due to the extra clicks.
It is a judgement call: a real outage during a seasonal rise in clicks left half of them."""

_UNTRACKED_RATE = 0.0025
"""Conversions per click. Where the data cannot show which of two very different rates is the normal
one, a rate below this is taken as no tracking. It is a judgement call."""


def find_missing(conversions: KeywordConversions) -> list[Run]:
    """Return the runs that have far too few conversions."""
    return list(_broken_runs(conversions, -1))


def find_inflated(conversions: KeywordConversions) -> list[Run]:
    """Return the runs that have far too many conversions."""
    return list(_broken_runs(conversions, 1))


def _broken_runs(conversions: KeywordConversions, direction: Direction) -> Iterator[Run]:
    """Yield the most significant run first. Each is then removed, so that it masks no other."""
    series = whole = conversions.by_day()
    last_day = int(series.days.max(initial=0))
    while len(series) > FEWEST_BASELINE_DAYS and (found := strongest_run(series, direction)):
        rate = float(baseline_rates(series, *found, direction)[0])
        for span in split_at_recoveries(series, found, rate, direction):
            observed, expected = series.sums(*span)
            share = observed / (rate * expected + TINY)
            first, last = int(series.days[span[0]]), int(series.days[span[1] - 1])
            run = Run(first, last + 1, last == last_day, float(share))
            if direction < 0:
                is_fault = _is_outage(conversions, series, span, run, rate, last_day)
            else:
                is_fault = _is_overcount(conversions, series, span, run, rate)
                is_fault = is_fault and not _matches_other_end(whole, run)
            if (
                is_extreme(share, direction)
                and is_fault
                and _is_widespread(conversions, (run.start, run.stop), rate, direction)
            ):
                yield run
        series = series.without(*found)


def _is_outage(
    conversions: KeywordConversions,
    series: ConversionSeries,
    span: Span,
    run: Run,
    rate: float,
    last_day: int,
) -> bool:
    """Return whether a run with too few conversions has no better explanation than a fault.

    `span` is its positions in the series, and `rate` its baseline.
    """
    start, stop = span
    if _is_click_flood(series, span):
        return False
    if stop - start <= LONG_RUN_DAYS:
        is_recent = last_day - run.stop + 1 < RECENT_DAYS
        return not (is_recent and DelayFit.of(series, start).beats_outage)
    if start < FEWEST_BASELINE_DAYS:  # tracking was set up late
        return False
    if run.ongoing:
        # If the run outlasts the days before it, then those could be the inflated ones instead.
        has_normal_past = 2 * start > stop or _is_untracked(conversions, rate * run.share)
        return run.share < ALL_BUT_STOPPED and has_normal_past
    return (
        is_abrupt(series, start, -1)
        and is_abrupt(series, stop, 1)
        and _relative_rate(series, span) < MISSING_SHARE  # or it lies between two peaks
    )


def _is_overcount(
    conversions: KeywordConversions, series: ConversionSeries, span: Span, run: Run, rate: float
) -> bool:
    """Return whether a run with too many conversions has no better explanation than a fault."""
    start, stop = span
    days = stop - start
    is_at_an_end = start < FEWEST_BASELINE_DAYS or run.ongoing
    if days == 1:  # one large order can cause that
        return False
    if _relative_rate(series, span) < 1 / MISSING_SHARE:  # the days beside it are the outages
        return False
    if not series.without(start, stop).observed.any():  # tracking ran only then
        return False
    if (is_at_an_end or days > FOUR_WEEKS) and _is_untracked(conversions, rate):  # or nearly so
        return False
    return days <= LONG_RUN_DAYS or (
        not is_at_an_end and is_abrupt(series, start, 1) and is_abrupt(series, stop, -1)
    )


def _is_click_flood(series: ConversionSeries, span: Span) -> bool:
    """Return whether the conversions a day held up, so that only the clicks changed.

    Bots and loose matching bring clicks that do not convert, while tracking works as before.
    """
    start, stop = span
    around = np.r_[max(start - FOUR_WEEKS, 0) : start, stop : min(stop + FOUR_WEEKS, len(series))]
    usual = series.means_by_weekday(series.observed, around)[start:stop].sum()
    poisson_error = np.sqrt(usual)
    return bool(series.observed[start:stop].sum() > _UNCHANGED_COUNT_SHARE * usual - poisson_error)


def _matches_other_end(series: ConversionSeries, run: Run) -> bool:
    """Return whether the run is at one end of the data, and the other end has about its rate.

    That rate is then the normal one, and the days between the two ends are an outage.
    """
    start, stop = np.searchsorted(series.days, [run.start, run.stop])
    n = len(series)
    if start >= FEWEST_BASELINE_DAYS and not run.ongoing:
        return False
    other_end = (0, FEWEST_BASELINE_DAYS) if run.ongoing else (n - FEWEST_BASELINE_DAYS, n)
    observed, expected = series.sums(start, stop)
    other_observed, other_expected = series.sums(*other_end)
    return bool(other_observed / other_expected > _SAME_RATE_SHARE * observed / expected)


def _relative_rate(series: ConversionSeries, span: Span) -> float:
    """Return the rate at these positions, over that of all the others."""
    observed, expected = series.sums(*span)
    other_observed, other_expected = series.without(*span).sums(0, len(series) - span[1] + span[0])
    return float(observed * other_expected / (expected * other_observed + TINY))


def _is_untracked(conversions: KeywordConversions, rate: float) -> bool:
    """Return whether a rate, as observed over expected, leaves next to no conversions per click."""
    return bool(rate * conversions.expected.sum() < _UNTRACKED_RATE * conversions.rows.clicks.sum())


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
