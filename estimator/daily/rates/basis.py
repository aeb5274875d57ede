"""The regressors that every calendar has, and the prior variances of their coefficients.

The columns are, in order: an intercept, a linear trend, seven weekday effects, and cosines for the
season. The season is a Gaussian process with a Matérn 3/2 covariance, in a reduced-rank (Hilbert
space) approximation: each cosine's prior variance is the spectral density at its frequency ω,

    variance(ω) = s² × 4ℓ / (1 + (ωℓ)²)²

where s is the season's standard deviation in log units, and ℓ is its time scale in days. The fit
chooses s and ℓ from a grid. The season is any smooth curve: it need not repeat each year.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from estimator.types import Floats

WEEKDAY_COLUMNS = slice(2, 9)
"""The weekdays' columns. The first is for the weekday of the window's first day, not for Monday."""

TERM_PRIOR_VARIANCE = 4.0
"""The prior variance of an event's or a step's log lift. It is wide enough to hardly shrink one."""

_SHORTEST_PERIOD_DAYS = 24
"""The season has no shorter waves, so that it leaves changes of up to two weeks to the events."""

_MARGIN_DAYS = 36
"""Cosines are flat at the ends of their domain, so it extends this far beyond the window."""

# The grid of s and ℓ, and the wide priors of the other columns. All are judgement calls.
_SEASON_SDS = np.geomspace(0.01, 0.8, 9)
_SEASON_TIME_SCALES = (12, 25, 60)
_INTERCEPT_VARIANCE = 10.0
_TREND_VARIANCE = 0.25  # of the change over a year, or over the window if that is longer
_WEEKDAY_VARIANCE = 0.25


class Basis(NamedTuple):
    X: Floats  # (p, m) the regressors, in Fortran order
    prior_grid: Floats  # (g, m) the coefficients' prior variances, for each pair of s and ℓ


@lru_cache(maxsize=4)
def calendar_basis(p: int) -> Basis:
    """Return the basis for a window of `p` days. It is cached, so do not modify its arrays."""
    t = np.arange(p)
    trend = (t - t.mean()) / max(p, 365)
    weekdays = (t[:, None] % 7 == np.arange(7)) - 1 / 7  # indicators, centred on the week's mean

    domain_days = p + 2 * _MARGIN_DAYS
    cosine_count = 2 * domain_days // _SHORTEST_PERIOD_DAYS
    frequencies = np.pi / domain_days * np.arange(1, cosine_count + 1)
    cosines = math.sqrt(2 / domain_days) * np.cos(np.outer(t + _MARGIN_DAYS, frequencies))
    X = np.column_stack([np.ones(p), trend, weekdays, cosines])

    fixed_variances = [_INTERCEPT_VARIANCE, _TREND_VARIANCE, *[_WEEKDAY_VARIANCE] * 7]
    prior_grid = []
    for time_scale in _SEASON_TIME_SCALES:
        spectrum = 4 * time_scale / (1 + (frequencies * time_scale) ** 2) ** 2
        prior_grid += [[*fixed_variances, *(sd**2 * spectrum)] for sd in _SEASON_SDS]
    return Basis(np.asfortranarray(X), np.array(prior_grid))
