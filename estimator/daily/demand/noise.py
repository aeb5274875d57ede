"""The noise of the structural model, as an ARIMA(1, 1, 2) process with a banded covariance.

With B the lag, (1 − B)(1 − φB) turns a random walk, an AR(1) and white noise each into a moving
average of its shocks. One banded Cholesky factor then does the work of a Kalman filter.
"""

import math

import numpy as np
from scipy.linalg import lapack

from estimator.types import Floats

PERSISTENCE = math.exp(-1 / 6)
"""φ: what is passing fades in six days."""

# The moving averages' weights: for the level, the passing part and the irregular one.
_WEIGHTS = np.array([[1, -PERSISTENCE, 0], [1, -1, 0], [1, -1 - PERSISTENCE, PERSISTENCE]])
_NUDGE = 1e-3


class Noise:
    """The level and the passing part are 0 on the first day."""

    def __init__(self, sizes: Floats, counting: Floats) -> None:
        self._shocks = np.repeat(sizes[:, None] ** 2, len(counting), 1)  # (3, n) their variances
        self._shocks[1] *= 1 - PERSISTENCE**2
        self._shocks[:2, 0] = 0
        self._counting = counting
        self._bands = [_band(*part) for part in zip(_WEIGHTS, self._shocks, strict=True)]
        self._covariance = sum(self._bands) + _band(_WEIGHTS[2], counting)
        self._factor = lapack.dpbtrf(self._covariance, lower=True)[0]

    @staticmethod
    def differenced(columns: Floats) -> Floats:
        """In Fortran order, which LAPACK takes without a copy."""
        differences = np.array(columns, order="F")
        for lag in (1, 2):
            differences[lag:] += _WEIGHTS[2, lag] * columns[:-lag]
        return differences

    def whitened(self, differenced: Floats) -> Floats:
        white: Floats = lapack.dtbtrs(self._factor, differenced, uplo="L")[0]
        return white

    def weighted(self, whitened: Floats) -> Floats:
        """After `whitened`, it completes the product with the inverse covariance."""
        weighted: Floats = lapack.dtbtrs(self._factor, whitened, uplo="L", trans="T")[0]
        return weighted

    def irregular(self, alpha: Floats) -> Floats:
        """(n,) the smoothed white noise, that of counting included."""
        irregular: Floats = (self._shocks[2] + self._counting) * _scores(alpha)[2]
        return irregular

    def parts(self, alpha: Floats) -> tuple[Floats, Floats]:
        """The three smoothed parts, (n, 3), and the sums of their standardised shocks' squares."""
        scores = _scores(alpha)
        level, passing, white = shocks = self._shocks * scores
        fading = np.convolve(passing, PERSISTENCE ** np.arange(100))[: len(alpha)]
        return np.column_stack([level.cumsum(), fading, white]), np.vecdot(shocks, scores)

    def degrees_of_freedom(self, explaining: Floats) -> Floats:
        """(3,) tr(P K) for each part's covariance K, where P = N⁻¹ − explaining explaining'."""
        n, products = len(explaining), np.zeros_like(self._covariance)
        for lag, row in enumerate(products[:n]):
            pairs = np.einsum("ij,ij->i", explaining[lag:], explaining[: n - lag])
            row[: n - lag] = 2 * pairs if lag else pairs

        def trace(band: Floats) -> float:
            """tr(N⁻¹K) is the slope of log det N towards K."""
            nudged = lapack.dpbtrf(self._covariance + _NUDGE * band, lower=True)[0]
            return float(2 * np.log(nudged[0] / self._factor[0]).sum() / _NUDGE)

        return np.array([trace(band) - np.sum(products * band) for band in self._bands])


def _band(weights: Floats, variances: Floats) -> Floats:
    """(3, n) a moving average's covariance, by lag, as LAPACK stores it."""
    lagged = (np.convolve(variances, weights[: 3 - lag] * weights[lag:]) for lag in range(3))
    return np.array([row[: len(variances)] for row in lagged])


def _scores(alpha: Floats) -> Floats:
    """(3, n) each shock's smoothed value over its variance."""
    return np.array([np.convolve(alpha, weights[::-1])[2:] for weights in _WEIGHTS])
