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
from estimator.daily.spans import YEAR
from estimator.types import Floats, Integers, Mask

# These were chosen on the real series of the backtest in docs/forecast.md.
_SHIFT_T = 4.5
_SHRINKAGE_T = 2.5  # a shift gets the share 1 − (2.5 / t)² of its size, as in James-Stein shrinkage
_SMALLEST_SHIFT = math.log(1.35)  # the random walk follows smaller ones well enough
_MOST_SHIFTS = 4  # with more, the edges of a real season are taken for shifts
_FEWEST_DAYS_ON_A_SIDE = 7  # a shorter change cannot be told from a burst
_CONFIRMING_DAYS = 42  # on each side of a step, whose medians must show it
_SMALLEST_LASTING_SHARE = 0.75  # of the step's size. With less, it was mostly a burst that faded
_LARGEST_YEARLY_SHARE = 0.5  # of the step's size. With more in another year, it is the season

_MOST_STEPS = 8  # that are examined in one search, since many turn out to be no shift
_CANDIDATES = 30  # the days with the largest scores. Only their statistics are computed exactly

LONGEST_LAST_STEP = 14
"""The most days at the end of the data that are compared with the days before."""

_LONGEST_GAP_AT_END = 3  # with more days left out at the end, the days before them are not the last


class LastStep(NamedTuple):
    """How the last few days differ from what the model expects, given the days before them."""

    days: int
    log_ratio: float  # of observed to expected
    t: float


class _Step(NamedTuple):
    day: int
    size: float  # the log level before the step, less that after it
    precision: float  # of `size`

    @property
    def prior_std_dev(self) -> float:
        """The prior under which the step keeps the James-Stein share of its estimated size."""
        return math.sqrt(max((self.size / _SHRINKAGE_T) ** 2 - 1 / self.precision, 0))


def find_level_shifts(
    regression: Regression, counted: Mask, known: Collection[int]
) -> dict[int, float]:
    """Return the day and the prior standard deviation of each shift that `regression` lacks."""
    if len(known) >= _MOST_SHIFTS:
        return {}
    steps = _significant_steps(regression, np.setdiff1d(np.flatnonzero(counted)[1:], list(known)))
    edges = [*known, *(step.day for step in steps)]
    logs = np.where(counted, regression.response, np.nan)
    shifts = [step for step in steps if _is_shift(step, logs, edges)]
    return {step.day: step.prior_std_dev for step in shifts[: _MOST_SHIFTS - len(known)]}


def _significant_steps(regression: Regression, days: Integers) -> list[_Step]:
    """Select large and significant steps among these days, the most significant first."""
    if not len(days):
        return []
    all_scores = regression.step_scores()
    days = days[np.argsort(-np.abs(all_scores[days]))[:_CANDIDATES]]
    scores, information = all_scores[days], regression.step_information(days)

    steps: list[_Step] = []
    while len(steps) < _MOST_STEPS:
        precisions = np.maximum(information.diagonal(), 1e-9)
        sizes = scores / precisions
        t = np.where(np.abs(sizes) > _SMALLEST_SHIFT, np.abs(sizes) * np.sqrt(precisions), 0)
        best = t.argmax()
        if t[best] < _SHIFT_T:
            break
        steps.append(_Step(int(days[best]), sizes[best], precisions[best]))
        # Sweep the chosen step out of the others' statistics.
        overlap = information[best] / precisions[best]
        scores = scores - overlap * scores[best]
        information = information - np.outer(overlap, information[best])
    return steps


def _is_shift(step: _Step, logs: Floats, edges: Collection[int]) -> bool:
    """Return whether the plain data shows that the step lasted, and is no yearly one.

    A t-statistic rests mostly on the jump itself, which a burst or a sharp season has too.

    Args:
        logs: (n,) the log of each day's count, or NaN for a day that is left out.
        edges: the days of all steps. The comparison ends at the nearest one on each side.
    """
    days_after = min([_CONFIRMING_DAYS, *(step.day - day for day in edges if day < step.day)])
    days_before = min([_CONFIRMING_DAYS, *(day - step.day for day in edges if day > step.day)])

    def share_shown(day: int) -> float:
        """The change in the medians around `day`, over the step's size. 0 with too few days."""
        sides = logs[:day][-days_after:], logs[day:][:days_before]
        after, before = (side[~np.isnan(side)] for side in sides)
        if min(len(after), len(before)) < _FEWEST_DAYS_ON_A_SIDE:
            return 0
        return float((np.median(before) - np.median(after)) / step.size)

    other_years = (day for day in range(step.day % YEAR, len(logs), YEAR) if day != step.day)
    is_yearly = any(share_shown(day) > _LARGEST_YEARLY_SHARE for day in other_years)
    return share_shown(step.day) > _SMALLEST_LASTING_SHARE and not is_yearly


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
