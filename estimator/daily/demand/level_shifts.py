"""Finds level shifts: sudden and lasting changes, such as a new budget causes.

A random walk with small steps cannot follow such a change, so the season would take it up and
repeat it a year later. The search is forward selection by the t-statistics of step regressors, as
in Chen and Liu's outlier detection for time series. The same statistics show whether the last days
differ from what the days before them predict.

As in `regression`, day 0 is the last day, so a step on day d sets the last d days apart.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from estimator.daily.demand.regression import Regression
from estimator.types import Mask

# These were chosen on the real series of the backtest in docs/forecast.md.
_SHIFT_T = 4.5
_SHRINKAGE_T = 3.5  # a shift gets the share 1 − (3.5 / t)² of its size, as in James-Stein shrinkage
_SMALLEST_SHIFT = math.log(1.35)  # the random walk follows smaller ones well enough
_MOST_SHIFTS = 4  # with more, the edges of a real season are taken for shifts
_FEWEST_DAYS_ON_A_SIDE = 7  # a shorter change cannot be told from a burst

_CANDIDATES = 30  # the days with the largest scores. Only their statistics are computed exactly

LONGEST_LAST_STEP = 14
"""The most days at the end of the data that are compared with the days before."""

_LONGEST_GAP_AT_END = 3  # with more days left out at the end, the days before them are not the last


class LastStep(NamedTuple):
    """How the last few days differ from what the model expects, given the days before them."""

    days: int
    log_ratio: float  # of observed to expected
    t: float


def find_level_shifts(
    regression: Regression, counted: Mask, known: Collection[int]
) -> dict[int, float]:
    """Return the day and the prior standard deviation of each shift that `regression` lacks."""
    counted_after = counted.cumsum() - counted
    counted_before = counted.sum() - counted_after
    has_both_sides = np.minimum(counted_after, counted_before) >= _FEWEST_DAYS_ON_A_SIDE
    days = np.setdiff1d(np.flatnonzero(counted & has_both_sides), list(known))
    if len(known) >= _MOST_SHIFTS or not len(days):
        return {}
    all_scores = regression.step_scores()
    days = days[np.argsort(-np.abs(all_scores[days]))[:_CANDIDATES]]
    scores, information = all_scores[days], regression.step_information(days)

    found: dict[int, float] = {}
    while len(known) + len(found) < _MOST_SHIFTS:
        precisions = np.maximum(information.diagonal(), 1e-9)
        sizes = np.abs(scores) / precisions
        t = np.where(sizes > _SMALLEST_SHIFT, sizes * np.sqrt(precisions), 0)
        best = t.argmax()
        if t[best] < _SHIFT_T:
            break
        found[int(days[best])] = math.sqrt(((t[best] / _SHRINKAGE_T) ** 2 - 1) / precisions[best])
        # Sweep the chosen step out of the others' statistics.
        overlap = information[best] / precisions[best]
        scores = scores - overlap * scores[best]
        information = information - np.outer(overlap, information[best])
    return found


def last_steps(regression: Regression, counted: Mask) -> list[LastStep]:
    """Return the step before each of the last counted days that has two weeks of data before it."""
    lengths = np.flatnonzero(counted[:LONGEST_LAST_STEP]) + 1
    lengths = lengths[counted.sum() - counted.cumsum()[lengths - 1] >= LONGEST_LAST_STEP]
    if not len(lengths) or lengths[0] > _LONGEST_GAP_AT_END:
        return []
    precisions = np.maximum(regression.step_information(lengths).diagonal(), 1e-9)
    log_ratios = -regression.step_scores()[lengths] / precisions
    t = log_ratios * np.sqrt(precisions)
    return [LastStep(*step) for step in zip(lengths.tolist(), log_ratios, t, strict=True)]
