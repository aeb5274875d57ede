"""The weekly pattern of a series, by ratios to its moving average."""

import numpy as np

from estimator.daily.spans import moving_average
from estimator.types import Floats, Mask


def weekly_factors(totals: Floats, exposure: Floats | Mask) -> Floats:
    """(p,) each day's weekday against the average day. Quiet weeks weigh as much as busy ones,
    unless they have next to nothing."""
    sums, weights = (moving_average(v, 7) for v in (totals, exposure))
    expected = exposure * sums / np.maximum(weights, 1e-9)
    weight, weekday = 1 / (expected + 10), np.arange(len(totals)) % 7
    seen, usual = (np.bincount(weekday, v * weight, 7) + 0.3 for v in (totals, expected))
    factors: Floats = (seen / usual)[weekday]
    return factors
