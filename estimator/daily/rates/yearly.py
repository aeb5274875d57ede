"""Estimate the part of the season that repeats every year, for the outlook.

The calendar's own season is any smooth curve, so it cannot be extrapolated. This module refits
the calendar with a Fourier series added:

    yearly(t) = Σⱼ αⱼ cos(2π j t / 365.25) + βⱼ sin(2π j t / 365.25)        αⱼ, βⱼ ~ N(0, s² / j²)

where t is the day, j is the harmonic, and s sets the size of the yearly season. The marginal
likelihood decides how much of the season goes to this series and how much stays in the curve that
does not repeat. Shapes use p for days in the window and h for days ahead.
"""

from dataclasses import dataclass

import numpy as np

from estimator.daily.rates.basis import TERM_PRIOR_VARIANCE, calendar_basis
from estimator.daily.rates.selection import CalendarModel
from estimator.daily.rates.smoother import Smoother, marginal_deviances
from estimator.types import Floats, Integers

MIN_DAYS_FOR_YEARLY_SEASON = 700
"""The days with data that a yearly season needs, since one year cannot tell a season from a trend.
It is less than 730 so that a report may be a few weeks short."""

_HARMONICS = np.arange(1, 13)  # j. The shortest wave lasts a month
_PRIOR_SDS = (1e-4, 0.02, 0.05, 0.12, 0.3)  # the grid of s. The first means no yearly season
_ROUNDING_MARGIN = 1.001  # lets the model's own prior pass a comparison with itself


@dataclass(frozen=True, eq=False)
class YearlySeason:
    """The yearly season, in log units."""

    past: Floats  # (p,)
    ahead: Floats  # (h,) relative to its mean on the reference days
    errors: Floats  # (h, k) the covariance of `ahead` is errors @ errors.T


def yearly_season(model: CalendarModel, days_ahead: int, reference_days: Integers) -> YearlySeason:
    """Return the yearly season, which is zero below `MIN_DAYS_FOR_YEARLY_SEASON` days of data.

    `reference_days` are the days of the window against which the days ahead are measured.
    """
    p, noise = model.p, model.smoother.noise
    if model.series.has_data.sum() < MIN_DAYS_FOR_YEARLY_SEASON:
        return YearlySeason(np.zeros(p), np.zeros(days_ahead), np.zeros((days_ahead, 0)))

    angles = 2 * np.pi / 365.25 * np.outer(np.arange(p + days_ahead), _HARMONICS)
    fourier = np.hstack([np.cos(angles), np.sin(angles)])
    X = np.hstack([model.smoother.X, fourier[:p]])
    prior_grid = _prior_grid(model)
    best = marginal_deviances(X, prior_grid, model.log_rates, noise).argmin()
    smoother = Smoother(X, prior_grid[best], noise)

    columns = slice(-fourier.shape[1], None)
    coefficients = smoother.posterior_mean(model.log_rates)[columns]
    contrasts = fourier[p:] - fourier[reference_days].mean(0)
    return YearlySeason(
        past=fourier[:p] @ coefficients,
        ahead=contrasts @ coefficients,
        errors=contrasts @ np.linalg.cholesky(smoother.covariance[columns, columns]),
    )


def _prior_grid(model: CalendarModel) -> Floats:
    """Return the candidate prior variances, one row each: the basis, the terms, the harmonics."""
    # A yearly season can only take variance away from the season that does not repeat, so priors
    # with more variance than the model's present one are not tried.
    max_variance = _ROUNDING_MARGIN * model.basis_variances.sum()
    basis_grid = [row for row in calendar_basis(model.p).prior_grid if row.sum() <= max_variance]
    term_variances = [TERM_PRIOR_VARIANCE] * len(model.terms)
    decay = np.tile(_HARMONICS**-2.0, 2)
    return np.array(
        [[*row, *term_variances, *(sd**2 * decay)] for row in basis_grid for sd in _PRIOR_SDS]
    )
