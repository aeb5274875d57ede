"""The noise in the days' log rates: an AR(1) process plus independent sampling noise.

    N = A + D⁻¹        A[s, t] = σ² φ^|s − t|        D = diag(precision)

    N   the covariance of the noise over the p days
    A   the covariance of the day noise, which moves all keywords together
    σ   the day noise's standard deviation
    φ   its correlation from one day to the next
    D   the precision of each day's sampling noise, which is 0 on a day without data

A⁻¹ is tridiagonal. By the Woodbury identity, N⁻¹ = D − D (A⁻¹ + D)⁻¹ D, so a product with N⁻¹
takes one tridiagonal solve, and days without data need no special case.
"""

import math

import numpy as np
from scipy.linalg import lapack

from estimator.types import Floats

DAY_NOISE_AUTOCORRELATION = 0.3
"""φ. It is fixed and not estimated. At 0.6, the day noise absorbs real events."""


class AR1PlusSamplingNoise:
    """The covariance N, factorised for products with its inverse.

    Attributes:
        precision: The (p,) diagonal of D.
        log_det: log det N, up to a constant that does not depend on σ.
    """

    def __init__(self, precision: Floats, sigma: float) -> None:
        self.precision = precision
        p, phi = len(precision), DAY_NOISE_AUTOCORRELATION
        innovation_variance = sigma**2 * (1 - phi**2)

        # Factorise the tridiagonal matrix A⁻¹ + D.
        ar1_diagonal = np.full(p, 1 + phi**2)
        ar1_diagonal[[0, -1]] = 1
        diagonal = ar1_diagonal / innovation_variance + precision
        off_diagonal = np.full(p - 1, -phi / innovation_variance)
        pivots, multipliers, _ = lapack.dpttrf(diagonal, off_diagonal)
        self._factors = pivots, multipliers
        self.log_det = float(np.log(pivots).sum()) + p * math.log(innovation_variance)

    def solve(self, columns: Floats) -> Floats:
        """Return N⁻¹ @ columns for (p, k) columns. It is fastest if they are in Fortran order."""
        precision = self.precision[:, None]
        result: Floats = lapack.dpttrs(*self._factors, columns * precision, overwrite_b=True)[0]
        np.subtract(columns, result, out=result)
        result *= precision
        return result
