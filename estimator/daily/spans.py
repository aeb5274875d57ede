"""Runs of days, counted from the window's first, how long they may be, and their averages."""

import numpy as np
from scipy.ndimage import convolve1d

from estimator.types import Floats, Mask

Span = tuple[int, int]
"""The first day, and the day after the last."""

LONGEST_EVENT = 14
DAYS_AHEAD = 400


def runs_of(days: Mask) -> list[Span]:
    edges = np.flatnonzero(np.diff(days, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def moving_average(values: Floats | Mask, days: int) -> Floats:
    """Centred. Each is summed anew, since a running sum would lose small days after huge ones."""
    averages: Floats = convolve1d(values.astype(float), np.full(days, 1 / days))
    return averages
