"""Fits a structural time series model (an unobserved components model) to daily counts.

    z(t) = level(t) + a(t) + x(t)'θ + noise(t)

    z       the day's log total, as the working response of a Poisson regression
    level   a random walk. There is no slope, so growth is not carried into the forecast
    a       an AR(1) process, for swings that fade within a week or two
    x, θ    regressors, and coefficients with a normal prior whose variance a group shares
    noise   white noise, plus the Poisson noise of the count

The random walk and the AR(1) process have the same distribution in reversed time, so the model runs
backwards from the last day. Their values on that day are then two more coefficients in θ, and the
forecast is simply x(t)'θ.

The standard deviations maximise the marginal likelihood times their priors. The optimiser is the
average-information algorithm for restricted maximum likelihood (AI-REML).
"""

from dataclasses import dataclass

import numpy as np

from estimator.daily.demand.noise import AR_COEFFICIENT, ArimaNoise, differenced
from estimator.daily.demand.priors import GROUPS, NOISE_PRIORS, PRIORS
from estimator.daily.demand.regressors import Design
from estimator.daily.numerics import RidgePosterior, log_residuals
from estimator.daily.spans import moving_average
from estimator.types import Floats, Integers, Mask

_PRIOR_MEDIANS, _PRIOR_LOG_SDS, _UPPER_BOUNDS = np.array(list(PRIORS.values())).T
_NOISE = slice(len(NOISE_PRIORS))

# The last day's level is a group of its own, with a fixed prior so wide that it has no influence.
_LAST_LEVEL_GROUP = len(PRIORS)
_LAST_LEVEL_STD_DEV = 10.0

_MISSING_DAY_VARIANCE = 1e4  # so large that a day which is left out has no weight
_ITERATIONS = 4  # further ones did not change the backtest's forecasts
_LARGEST_MEAN_STEP = 2  # in logs. It keeps an iteration from overshooting at an outlier
_LARGEST_STD_DEV_STEP = 1  # in logs, for the same reason
_STARTING_AVERAGE_DAYS = 15  # two weeks, so that the weekdays cancel out
_LOWEST_STARTING_SHARE = 0.1  # of the mean count, so that a run of zeros has a finite logarithm


@dataclass(frozen=True, eq=False)
class Posterior:
    """The fitted model, for n past days and h days ahead.

    The k coefficients are the design's, then the AR(1) value and the level on the last day.
    """

    X: Floats  # (n + h, k)
    theta: Floats  # (k,) the posterior mean
    root: Floats  # (k, k) the posterior covariance of θ is root @ root.T
    std_devs: Floats  # in the order of `PRIORS`

    def variance_of(self, group: str) -> float:
        """Return the estimated variance of one of the groups in `PRIORS`."""
        return float(self.std_devs[GROUPS[group]] ** 2)


def fit_structural(
    counts: Floats, counted: Mask, design: Design, std_devs: Floats | None = None
) -> Posterior:
    """Return the posterior of the model.

    Args:
        counts: (n,) daily totals, scaled so that their variance is about that of Poisson counts.
        counted: (n,) False for the days to leave out.
        design: regressors for those n days, followed by the days to forecast.
        std_devs: standard deviations to use as they are. By default they are estimated.
    """
    n = len(counts)
    days_from_last = np.abs(np.arange(len(design.X)) - (n - 1))
    X = np.column_stack([design.X, AR_COEFFICIENT**days_from_last, np.ones(len(design.X))])
    groups = np.append(design.groups, [GROUPS["AR(1)"], _LAST_LEVEL_GROUP])

    # From here on, time runs backwards.
    past_X, counts, counted = X[n - 1 :: -1], counts[::-1], counted[::-1]
    differenced_X = differenced(past_X)

    def regression_at(log_means: Floats, std_devs: Floats) -> _Regression:
        means = np.exp(log_means)
        z = log_means + counted * log_residuals(counts, means)
        noise = ArimaNoise(std_devs[_NOISE], np.where(counted, 1 / means, _MISSING_DAY_VARIANCE))
        prior_std_devs = np.append(std_devs, _LAST_LEVEL_STD_DEV)[groups]
        return _Regression(differenced_X, prior_std_devs**2, z, float(z[counted].mean()), noise)

    log_means = _starting_log_means(counts, counted)
    if std_devs is None:
        std_devs = _PRIOR_MEDIANS
        for _ in range(_ITERATIONS):
            regression = regression_at(log_means, std_devs)
            lowest, highest = log_means - _LARGEST_MEAN_STEP, log_means + _LARGEST_MEAN_STEP
            log_means = regression.smoothed_response().clip(lowest, highest)
            std_devs = _reml_step(std_devs, *regression.reml_statistics(past_X, groups))

    regression = regression_at(log_means, std_devs)
    theta = regression.theta.copy()
    theta[-1] += regression.centre
    return Posterior(X, theta, regression.posterior.root, std_devs)


class _Regression:
    """One generalised ridge regression of the response z, less `centre`, with known variances."""

    def __init__(
        self,
        differenced_X: Floats,
        prior_variances: Floats,
        z: Floats,
        centre: float,
        noise: ArimaNoise,
    ) -> None:
        self.centre, self._z, self._noise = centre, z, noise
        self._whitened_X = noise.whitened(differenced_X)
        whitened_z = noise.whitened(differenced(z[:, None] - centre))[:, 0]
        self.posterior = RidgePosterior.of(self._whitened_X.T @ self._whitened_X, prior_variances)
        self.theta = self.posterior.mean(whitened_z @ self._whitened_X)
        whitened_residuals = whitened_z - self._whitened_X @ self.theta
        self._alpha = noise.precision_weighted(whitened_residuals[:, None])[:, 0]

    def smoothed_response(self) -> Floats:
        """(n,) the response without its white noise: each day's expected log count."""
        return self._z - self._noise.observation_noise(self._alpha)

    def reml_statistics(self, X: Floats, groups: Integers) -> tuple[Floats, Floats, Floats]:
        """Return what `_reml_step` needs about the G groups of `PRIORS`.

        Returns:
            (G,) each group's sum of squared standardised effects,
            (G,) its effective degrees of freedom, which equal that sum at the REML optimum, and
            (G, G) the average information matrix of the log standard deviations.
        """
        posterior, noise = self.posterior, self._noise
        membership = groups[:, None] == np.arange(len(PRIORS))
        squares = (self.theta**2 / posterior.prior_variances) @ membership
        freedom = posterior.degrees_of_freedom @ membership
        components = X @ (membership * self.theta[:, None])

        noise_components, noise_squares = noise.components(self._alpha)
        regression_factor = noise.precision_weighted(self._whitened_X @ posterior.root)
        components[:, _NOISE] += noise_components
        squares[_NOISE] += noise_squares
        freedom[_NOISE] += noise.degrees_of_freedom(regression_factor)

        whitened = noise.whitened(differenced(components))
        explained = posterior.root.T @ (self._whitened_X.T @ whitened)
        return squares, freedom, 2 * (whitened.T @ whitened - explained.T @ explained)


def _reml_step(std_devs: Floats, squares: Floats, freedom: Floats, information: Floats) -> Floats:
    """Return the standard deviations after one Newton step on their log posterior."""
    prior_gradient = -np.log(std_devs / _PRIOR_MEDIANS) / _PRIOR_LOG_SDS**2
    gradient = squares - freedom + prior_gradient
    # Where a standard deviation is far too large, the average information understates the
    # curvature and the step would overshoot. The damping makes up for that.
    damping = np.maximum(freedom - squares, 0)
    curvature = information + np.diag(_PRIOR_LOG_SDS**-2 + damping)
    step = np.linalg.solve(curvature, gradient).clip(-_LARGEST_STD_DEV_STEP, _LARGEST_STD_DEV_STEP)
    improved: Floats = np.minimum(std_devs * np.exp(step), _UPPER_BOUNDS)
    return improved


def _starting_log_means(counts: Floats, counted: Mask) -> Floats:
    """(n,) the log of a moving average over the counted days, from which the iterations start."""
    sums = moving_average(counts * counted, _STARTING_AVERAGE_DAYS)
    days = moving_average(counted, _STARTING_AVERAGE_DAYS)
    lowest = _LOWEST_STARTING_SHARE * (counts[counted].sum() + 1) / counted.sum()
    log_means: Floats = np.log(np.maximum(sums / np.maximum(days, 1e-9), lowest))
    return log_means
