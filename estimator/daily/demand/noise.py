"""The noise of the structural model: a random walk, an AR(1) process and white noise.

Their sum is an ARIMA(1, 1, 2) process. With B the lag operator and φ the AR coefficient, the filter
(1 − B)(1 − φB) turns each of the three components into a moving average of its own shocks. The
filtered noise therefore has a banded covariance N, and one banded Cholesky factor does the work of
a Kalman filter and smoother, in time linear in the n days.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.linalg import lapack

from estimator.types import Floats

AR_COEFFICIENT = math.exp(-1 / 6)
"""φ. A shock decays by a factor of e in six days. Tuned on the real series of the backtest."""

_LEVEL, _AR, _OBSERVATION = range(3)
_MOVING_AVERAGE_WEIGHTS = np.array(
    [
        [1, -AR_COEFFICIENT, 0],  # level: (1 − φB)
        [1, -1, 0],  # AR(1): (1 − B)
        [1, -1 - AR_COEFFICIENT, AR_COEFFICIENT],  # observation noise: the whole filter
    ]
)
_FILTER = _MOVING_AVERAGE_WEIGHTS[_OBSERVATION]
_AR_IMPULSE_RESPONSE = AR_COEFFICIENT ** np.arange(100)  # later terms are below 1e-7
_FINITE_DIFFERENCE_STEP = 1e-3  # for the numerical derivative of log det N in `_trace`


def differenced(columns: Floats) -> Floats:
    """Apply (1 − B)(1 − φB) to each column. The result is in Fortran order, as LAPACK needs."""
    differences = np.array(columns, order="F")
    for lag in (1, 2):
        differences[lag:] += _FILTER[lag] * columns[:-lag]
    return differences


def step_scores(alpha: Floats) -> Floats:
    """(n,) the slope of the log likelihood towards a step of the level on each day."""
    scores: Floats = _shock_scores(alpha)[_LEVEL]
    return scores


class ArimaNoise:
    """The covariance N of the differenced noise, with its Cholesky factor L.

    The level and the AR(1) component are 0 on the first day. Several methods take `alpha`, the
    (n,) vector N⁻¹ × differenced residuals, from which every smoothed component follows.
    """

    def __init__(
        self, std_devs: Floats, count_variances: Floats, shifts: Mapping[int, float]
    ) -> None:
        """`std_devs` are those of the three components, in the order of `NOISE_PRIORS`.

        `count_variances`, (n,), is each day's Poisson variance on the log scale. `shifts` maps the
        day of each level shift to the standard deviation of an extra step on that day.
        """
        shock_variances = np.repeat(std_devs[:, None] ** 2, len(count_variances), axis=1)  # (3, n)
        shock_variances[_AR] *= 1 - AR_COEFFICIENT**2
        shock_variances[[_LEVEL, _AR], 0] = 0
        self._shock_variances = shock_variances
        self._count_variances = count_variances
        self._component_bands = [
            _banded_covariance(weights, variances)
            for weights, variances in zip(_MOVING_AVERAGE_WEIGHTS, shock_variances, strict=True)
        ]
        self._band = sum(self._component_bands) + _banded_covariance(_FILTER, count_variances)
        if shifts:
            shift_variances = np.zeros(len(count_variances))
            shift_variances[list(shifts)] = np.square(list(shifts.values()))
            self._band += _banded_covariance(_MOVING_AVERAGE_WEIGHTS[_LEVEL], shift_variances)
        self._cholesky = lapack.dpbtrf(self._band, lower=True)[0]

    def whitened(self, differenced_columns: Floats) -> Floats:
        """Return L⁻¹ @ columns, whose noise is independent with variance 1."""
        whitened: Floats = lapack.dtbtrs(self._cholesky, differenced_columns, uplo="L")[0]
        return whitened

    def precision_weighted(self, whitened_columns: Floats) -> Floats:
        """Return L⁻ᵀ @ columns. Applied after `whitened`, it gives the product with N⁻¹."""
        weighted: Floats = lapack.dtbtrs(self._cholesky, whitened_columns, uplo="L", trans="T")[0]
        return weighted

    def observation_noise(self, alpha: Floats) -> Floats:
        """(n,) the smoothed white noise of each day, including the Poisson noise."""
        variances = self._shock_variances[_OBSERVATION] + self._count_variances
        noise: Floats = variances * _shock_scores(alpha)[_OBSERVATION]
        return noise

    def components(self, alpha: Floats) -> tuple[Floats, Floats]:
        """Return the smoothed components, (n, 3), and each one's sum of squared standard shocks."""
        scores = _shock_scores(alpha)
        shocks = self._shock_variances * scores
        level = shocks[_LEVEL].cumsum()
        autoregressive = np.convolve(shocks[_AR], _AR_IMPULSE_RESPONSE)[: len(alpha)]
        components = np.column_stack([level, autoregressive, shocks[_OBSERVATION]])
        return components, np.vecdot(shocks, scores)

    def degrees_of_freedom(self, regression_factor: Floats) -> Floats:
        """(3,) each component's effective degrees of freedom, tr(P K).

        K is the component's covariance, and P = N⁻¹ − U U' is the precision of the data once the
        regression coefficients are integrated out. `regression_factor` is U, (n, k).
        """
        n = len(regression_factor)
        # The bands of U U'. Those off the diagonal count twice, for the upper and the lower half.
        outer_bands = np.zeros_like(self._band)
        for lag, band in enumerate(outer_bands[:n]):
            products = np.einsum("ij,ij->i", regression_factor[lag:], regression_factor[: n - lag])
            band[: n - lag] = 2 * products if lag else products
        return np.array(
            [self._trace(band) - np.sum(outer_bands * band) for band in self._component_bands]
        )

    def _trace(self, band: Floats) -> float:
        """Return tr(N⁻¹ K) for a banded K, as the derivative of log det N in the direction of K."""
        perturbed = lapack.dpbtrf(self._band + _FINITE_DIFFERENCE_STEP * band, lower=True)[0]
        change = 2 * np.log(perturbed[0] / self._cholesky[0]).sum()
        return float(change / _FINITE_DIFFERENCE_STEP)


def _banded_covariance(weights: Floats, shock_variances: Floats) -> Floats:
    """(3, n) the covariance of a moving average at lags 0 to 2, in LAPACK's banded storage."""
    n = len(shock_variances)
    weight_products = (weights[: 3 - lag] * weights[lag:] for lag in range(3))
    return np.array([np.convolve(shock_variances, products)[:n] for products in weight_products])


def _shock_scores(alpha: Floats) -> Floats:
    """(3, n) each component's smoothed shocks, divided by their variances."""
    return np.array([np.convolve(alpha, weights[::-1])[2:] for weights in _MOVING_AVERAGE_WEIGHTS])
