"""Lengths of time that the daily model shares, and helpers for runs of consecutive days."""

import numpy as np
from scipy.ndimage import convolve1d

from estimator.periods import Window
from estimator.types import Floats, Integers, Mask

Span = tuple[int, int]
"""A run of days: the index of its first day, and that of the day after its last."""

FOUR_WEEKS = 28
YEAR = 365
YEAR_OF_WEEKS = 364  # keeps the weekday

LONGEST_EVENT = 14
"""Days. In the rates, a longer change is a step or part of the season."""

DAYS_AHEAD = 400
"""The forecast's length: a year and five weeks, so that it always holds twelve whole months."""


def weekday_numbers(window: Window) -> Integers:
    """Return the weekday of each day of the window, with 0 for Monday."""
    return (np.arange(window.days) + window.start.weekday()) % 7


def overlap(one: Span, other: Span) -> bool:
    """Return whether the two runs have a day in common."""
    return one[0] < other[1] and other[0] < one[1]


def runs_of(days: Mask) -> list[Span]:
    """Return each run of consecutive True values."""
    edges = np.flatnonzero(np.diff(days, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def moving_average(values: Floats | Mask, days: int) -> Floats:
    """Return the centred moving average, with the series mirrored at its ends."""
    # A convolution, because a running sum would lose small values to rounding after huge ones.
    averages: Floats = convolve1d(values.astype(float), np.full(days, 1 / days))
    return averages
