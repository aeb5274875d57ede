"""Estimates a weekly pattern by the ratio-to-moving-average method."""

import numpy as np

from estimator.daily.spans import moving_average
from estimator.types import Floats, Mask

_HALF_WEIGHT_COUNT = 10  # a day that expects this count has half the weight of a busy day
_PRIOR_DAYS = 0.3  # of a factor of 1, which keeps a weekday with no data at 1


def weekday_factors(totals: Floats, exposure: Floats | Mask) -> Floats:
    """(p,) for each day, its weekday's rate of `totals` per `exposure`, relative to the average.

    Every week has about the same weight, so that one peak week cannot set the pattern.
    """
    weekly_rates = moving_average(totals, 7) / np.maximum(moving_average(exposure, 7), 1e-9)
    expected = exposure * weekly_rates
    weights = 1 / (expected + _HALF_WEIGHT_COUNT)
    weekday = np.arange(len(totals)) % 7
    observed_sums = np.bincount(weekday, totals * weights, 7) + _PRIOR_DAYS
    expected_sums = np.bincount(weekday, expected * weights, 7) + _PRIOR_DAYS
    factors: Floats = (observed_sums / expected_sums)[weekday]
    return factors
