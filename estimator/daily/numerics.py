"""The numerical core that the demand model and the rates model share.

Both fit counts in the same two steps. `log_residuals` turns the counts into approximately Gaussian
values on the log scale, as iteratively reweighted least squares (IRLS) does. `RidgePosterior` then
fits a Bayesian linear regression to those values:

    z = X θ + noise        θ ~ N(0, diag(prior variances))        noise ~ N(0, N)

The two models differ only in the noise covariance N, so each supplies its own products with N⁻¹.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import lapack

from estimator.types import Floats

_COUNT_OFFSET = 2.0
"""Added to a count before its logarithm is taken. Well above this many expected counts, a residual
is a log ratio; well below, it is the Poisson score, which is linear in the count."""

_SMALLEST_EXPECTED = 1e-9  # avoids a division by zero on days without data


def log_residuals(counts: Floats, expected: Floats) -> Floats:
    """Return approximately log(counts / expected), with a mean near 0 and no trouble at zeros.

    The log of a small count is biased, and that of 0 does not exist. So the counts are offset, the
    bias is corrected to second order, and the result is rescaled to a variance of 1 / expected.
    Added to the log of `expected`, it is the working response of a Poisson regression.
    """
    offset_expected = expected + _COUNT_OFFSET
    bias_correction = expected / (2 * offset_expected**2)
    log_ratio = np.log((counts + _COUNT_OFFSET) / offset_expected) + bias_correction
    residuals: Floats = log_ratio * offset_expected / np.maximum(expected, _SMALLEST_EXPECTED)
    return residuals


@dataclass(frozen=True, eq=False)
class RidgePosterior:
    """The Gaussian posterior of θ in a generalised ridge regression with k coefficients."""

    root: Floats  # (k, k) the posterior covariance is root @ root.T
    prior_variances: Floats  # (k,)

    @classmethod
    def of(cls, gram: Floats, prior_variances: Floats) -> Self:
        """Compute the posterior covariance, given independent normal priors with mean 0.

        `gram` is the (k, k) matrix X' N⁻¹ X, where N is the covariance of the noise.
        """
        cholesky = np.linalg.cholesky(gram + np.diag(1 / prior_variances))
        return cls(lapack.dtrtri(cholesky, lower=True)[0].T, prior_variances)

    def mean(self, cross_products: Floats) -> Floats:
        """Return the posterior mean of θ, given the (k,) vector X' N⁻¹ z."""
        return self.root @ (cross_products @ self.root)

    @property
    def degrees_of_freedom(self) -> Floats:
        """(k,) each coefficient's effective degrees of freedom.

        It is 0 where the prior alone determines the coefficient, and 1 where the data does.
        """
        freedom: Floats = 1 - np.vecdot(self.root, self.root) / self.prior_variances
        return freedom


def random_walk_variance(step_variances: Floats, days: slice, weights: Floats) -> float:
    """Return the variance of a random walk's weighted mean over `days`. The weights add up to 1.

    A step before those days moves all of them. A step among them moves the days from then on.
    """
    remaining_weight = weights[::-1].cumsum()[::-1]
    return float(step_variances[: days.start].sum() + step_variances[days] @ remaining_weight**2)


def ar1_variance(coefficient: float, weights: Floats) -> float:
    """Return the variance of a weighted sum of successive days of a standard AR(1) process."""
    lags = np.abs(np.arange(1 - len(weights), len(weights)))
    return float(np.correlate(weights, weights, "full") @ coefficient**lags)
