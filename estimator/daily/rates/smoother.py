"""Bayesian linear regression of the days' log rates on the calendar's regressors.

    z = X θ + noise        θ ~ N(0, Λ)        noise ~ N(0, N)

    z   the (p,) log rates of the days
    X   the (p, k) regressors: trend, weekdays, season, and a column for each event and step
    Λ   a diagonal matrix of prior variances
    N   the covariance of AR(1) day noise, with standard deviation σ, plus sampling noise

The posterior covariance of θ is R R' = (X' N⁻¹ X + Λ⁻¹)⁻¹. With θ integrated out, the precision
matrix of z is

    P = (N + X Λ X')⁻¹ = N⁻¹ − U U'        U = N⁻¹ X R

Λ and σ are chosen by empirical Bayes: they maximise the marginal likelihood of z.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # loads `scipy.optimize` on first use, so processes that never fit do not pay for it

from estimator.daily.numerics import RidgePosterior
from estimator.daily.rates.noise import AR1PlusSamplingNoise
from estimator.daily.rates.series import WorkingResponse
from estimator.types import Floats

# The search for σ starts at this fraction of a typical day's sampling noise, since a smaller σ
# makes no difference to the fit. The cap applies where the counts are tiny.
_MIN_SIGMA_RATIO = 0.2
_MIN_SIGMA_CAP = 0.5

# Tolerances in log σ. The rough one is for a first estimate, which only serves to choose Λ.
_ROUGH_TOLERANCE = 0.8
_FINAL_TOLERANCE = 0.2


@dataclass(frozen=True, eq=False)
class Smoother:
    """The regression for given X, Λ and N. It can be applied to any z."""

    X: Floats  # (p, k)
    prior_variances: Floats  # (k,) the diagonal of Λ
    noise: AR1PlusSamplingNoise

    @property
    def covariance_root(self) -> Floats:
        """(k, k) the matrix R."""
        return self._posterior.root

    @cached_property
    def covariance(self) -> Floats:
        """(k, k) the posterior covariance of θ."""
        return self.covariance_root @ self.covariance_root.T

    @cached_property
    def U(self) -> Floats:
        """(p, k) the matrix N⁻¹ X R. The posterior mean of θ is R U' z."""
        return self._weighted_X @ self.covariance_root

    @property
    def degrees_of_freedom(self) -> float:
        """The effective number of parameters: the trace of the hat matrix."""
        return float(self._posterior.degrees_of_freedom.sum())

    def posterior_mean(self, log_rates: Floats) -> Floats:
        """Return the (k,) estimate of θ for these (p,) log rates."""
        return self._posterior.mean(log_rates @ self._weighted_X)

    def times_precision(self, columns: Floats) -> Floats:
        """Return P @ columns. This is N⁻¹ times the columns' residuals from the regression."""
        return self.noise.solve(columns) - self.U @ (self.U.T @ columns)

    @cached_property
    def _weighted_X(self) -> Floats:
        return self.noise.solve(self.X)

    @cached_property
    def _posterior(self) -> RidgePosterior:
        return RidgePosterior.of(self.X.T @ self._weighted_X, self.prior_variances)


def select_variances(
    X: Floats, prior_grid: Floats, response: WorkingResponse, sigma: float | None = None
) -> tuple[int, float]:
    """Return the row of `prior_grid`, and the σ, that maximise the marginal likelihood.

    `prior_grid` is (g, k), with a candidate diagonal of Λ in each row. The maximum is approximated
    by one round of coordinate ascent: the best row given a first σ, then the best σ given that
    row. `sigma` is the first σ, if an earlier fit provides one.
    """
    log_rates, precision = response
    typical_precision = np.median(precision[precision > 0])
    lowest = min(_MIN_SIGMA_RATIO / math.sqrt(typical_precision), _MIN_SIGMA_CAP)
    total_sd = math.sqrt(np.cov(log_rates, aweights=precision, ddof=0))
    bounds = np.log([lowest, 2 * max(lowest, total_sd)])

    def best_sigma(row: int, tolerance: float) -> float:
        def deviance(log_sigma: float) -> float:
            noise = AR1PlusSamplingNoise(precision, math.exp(log_sigma))
            return float(marginal_deviances(X, prior_grid[[row]], log_rates, noise)[0])

        best = scipy.optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": tolerance})
        return math.exp(best.x)

    if sigma is None:
        sigma = best_sigma(len(prior_grid) // 2, _ROUGH_TOLERANCE)
    noise = AR1PlusSamplingNoise(precision, sigma)
    best_row = int(marginal_deviances(X, prior_grid, log_rates, noise).argmin())
    return best_row, best_sigma(best_row, _FINAL_TOLERANCE)


def marginal_deviances(
    X: Floats, prior_grid: Floats, log_rates: Floats, noise: AR1PlusSamplingNoise
) -> Floats:
    """Return −2 log marginal likelihood, up to a constant, for each row of (g, k) `prior_grid`.

    That is log det N + log det Λ + log det(X' N⁻¹ X + Λ⁻¹) + z' P z. One Cholesky factorisation of
    the cross products of [X z] gives both of the last two terms: its first k pivots give the
    determinant, and its last pivot gives the quadratic form.
    """
    grid_size = len(prior_grid)
    X_and_z = np.vstack([X.T, log_rates]).T  # stacked this way to keep Fortran order
    products = np.tile(X_and_z.T @ noise.solve(X_and_z), (grid_size, 1, 1))
    diagonal = np.arange(X.shape[1] + 1)
    # Adding 1 to z' N⁻¹ z raises every deviance equally, and keeps the matrix positive definite
    # when the fit is perfect.
    products[:, diagonal, diagonal] += np.column_stack([1 / prior_grid, np.ones(grid_size)])
    pivots = np.linalg.cholesky(products).diagonal(axis1=1, axis2=2)
    log_det = noise.log_det + np.log(prior_grid * pivots[:, :-1] ** 2).sum(1)
    deviances: Floats = log_det + pivots[:, -1] ** 2
    return deviances
