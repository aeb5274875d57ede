"""Fits a structural time series model (an unobserved components model) to daily counts.

    z(t) = log exposure(t) + level(t) + a(t) + x(t)'θ + noise(t)

    z         the day's log total, as the working response of a Poisson regression
    exposure  optional. With the clicks as exposure, say, the rest is the model of a rate per click
    level     a random walk with a few sudden shifts. It has no slope, so growth is not forecast
    a         an AR(1) process, for swings that fade within a week or two
    x, θ      regressors, and coefficients with a normal prior whose variance a group shares
    noise     white noise, plus the Poisson noise of the count

The random walk and the AR(1) process have the same distribution in reversed time, so the model runs
backwards from the last day. Their values on that day are then two more coefficients in θ, and the
forecast is simply x(t)'θ.

The standard deviations maximise the marginal likelihood times their priors. The optimiser is the
average-information algorithm for restricted maximum likelihood (AI-REML).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import binary_dilation

from estimator.daily.demand.event_noise import event_noise_variances
from estimator.daily.demand.level_shifts import (
    LONGEST_LAST_STEP,
    LastStep,
    find_level_shifts,
    last_steps,
)
from estimator.daily.demand.noise import AR_COEFFICIENT, ArimaNoise, differenced
from estimator.daily.demand.priors import GROUPS, NOISE_GROUPS, PRIORS
from estimator.daily.demand.regression import Regression
from estimator.daily.demand.regressors import Design
from estimator.daily.numerics import log_residuals
from estimator.daily.spans import moving_average
from estimator.types import Floats, Integers, Mask

_PRIOR_MEDIANS, _PRIOR_LOG_SDS, _UPPER_BOUNDS = np.array(list(PRIORS.values())).T

# The last day's level is a group of its own, with a fixed prior so wide that it has no influence.
_LAST_LEVEL_GROUP = len(PRIORS)
_LAST_LEVEL_STD_DEV = 10.0

_MISSING_DAY_VARIANCE = 1e4  # so large that a day which is left out has no weight
_ITERATIONS = 4  # further ones did not change the backtest's forecasts
_SEARCH_ITERATIONS = 1, 3  # a large shift inflates the noise and hides others, so search twice
_LARGEST_MEAN_STEP = 2  # in logs. It keeps an iteration from overshooting at an outlier
_LARGEST_STD_DEV_STEP = 1  # in logs, for the same reason
_STARTING_AVERAGE_DAYS = 15  # two weeks, so that the weekdays cancel out
_LOWEST_STARTING_SHARE = 0.1  # of the mean count, so that a run of zeros has a finite logarithm


@dataclass(frozen=True, eq=False)
class Observations:
    """The n days that a model is fitted to."""

    counts: Floats  # (n,) daily totals, scaled so that their variance is about a Poisson's
    counted: Mask  # (n,) False for the days to leave out
    exposure: Floats | None = None  # (n,) if given, the model is of counts per unit of it
    shifts: Mapping[int, float] = field(default_factory=dict)
    """The first day and the prior standard deviation of each level shift known in advance."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """The fitted model, for n past days and h days ahead.

    The k coefficients are the design's, then the AR(1) value and the level on the last day.
    """

    X: Floats  # (n + h, k)
    theta: Floats  # (k,) the posterior mean
    root: Floats  # (k, k) the posterior covariance of θ is root @ root.T
    std_devs: Floats  # in the order of `PRIORS`
    log_means: Floats  # (n,) the smoothed log of each day's expected count, per unit of exposure
    shifts: Mapping[int, float]  # as in `Observations`, together with those that were found
    last_steps: list[LastStep]  # empty if the standard deviations were given

    def variance_of(self, group: str) -> float:
        """Return the estimated variance of one of the groups in `PRIORS`."""
        return float(self.std_devs[GROUPS[group]] ** 2)


def fit_structural(data: Observations, design: Design, std_devs: Floats | None = None) -> Posterior:
    """Return the posterior of the model.

    `design` has the regressors of the n days, followed by those of the days to forecast.
    `std_devs`, if given, are used as they are instead of being estimated.
    """
    n = len(data.counts)
    days_from_last = np.abs(np.arange(len(design.X)) - (n - 1))
    X = np.column_stack([design.X, AR_COEFFICIENT**days_from_last, np.ones(len(design.X))])
    model = _ReversedModel(data, X, np.append(design.groups, [GROUPS["AR(1)"], _LAST_LEVEL_GROUP]))

    if std_devs is None:
        std_devs = model.estimate_std_devs()
        regression = model.regression(std_devs)
        steps = model.last_steps(regression, std_devs)
    else:
        regression, steps = model.regression(std_devs), []
        if model.add_level_shifts(regression):
            regression = model.regression(std_devs)

    theta = regression.theta.copy()
    theta[-1] += regression.centre
    log_means = regression.smoothed_response()[::-1]
    shifts = {n - day: size for day, size in model.shifts.items()}
    return Posterior(X, theta, regression.posterior.root, std_devs, log_means, shifts, steps)


class _ReversedModel:
    """The state of the iterations. All of its arrays run backwards from the last day."""

    def __init__(self, data: Observations, X: Floats, groups: Integers) -> None:
        n = len(data.counts)
        self._X, self._groups = X[n - 1 :: -1], groups
        self._differenced_X = differenced(self._X)
        self._counts, self._counted = data.counts[::-1], data.counted[::-1]
        exposure = 1.0 if data.exposure is None else data.exposure[::-1]
        self._exposure = np.where(self._counted, exposure, 1.0)
        self._log_means = _starting_log_means(self._counts, self._counted, self._exposure)
        events = self._X[:, groups == GROUPS["own occurrences"]]
        self._event_variances = event_noise_variances(self._counts, self._counted, events)
        # The jumps at the ends of an own event are neither level shifts nor unusual last days.
        self._is_near_event = binary_dilation(events.any(1))
        self.shifts = {n - day: size for day, size in data.shifts.items() if 0 < day < n}

    def regression(self, std_devs: Floats, shifts: Mapping[int, float] | None = None) -> Regression:
        """Return the regression, linearised at the current means. `shifts` replace its own."""
        means = np.exp(self._log_means) * self._exposure
        z = self._log_means + self._counted * log_residuals(self._counts, means)
        variances = np.where(
            self._counted, 1 / means + self._event_variances, _MISSING_DAY_VARIANCE
        )
        shifts = self.shifts if shifts is None else shifts
        noise = ArimaNoise(std_devs[NOISE_GROUPS], variances, shifts)
        prior_variances = np.append(std_devs, _LAST_LEVEL_STD_DEV)[self._groups] ** 2
        centre = float(z[self._counted].mean())
        return Regression(self._differenced_X, prior_variances, z, centre, noise)

    def estimate_std_devs(self) -> Floats:
        """Iterate on the means, the level shifts and the standard deviations. Return the last."""
        std_devs: Floats = _PRIOR_MEDIANS
        for iteration in range(_ITERATIONS):
            regression = self.regression(std_devs)
            if iteration in _SEARCH_ITERATIONS:
                self.add_level_shifts(regression)
            change = regression.smoothed_response() - self._log_means
            self._log_means = self._log_means + change.clip(-_LARGEST_MEAN_STEP, _LARGEST_MEAN_STEP)
            std_devs = _reml_step(std_devs, *regression.reml_statistics(self._X, self._groups))
        return std_devs

    def add_level_shifts(self, regression: Regression) -> bool:
        """Search for further level shifts, and return whether there were any."""
        found = find_level_shifts(regression, self._counted & ~self._is_near_event, self.shifts)
        self.shifts |= found
        return bool(found)

    def last_steps(self, regression: Regression, std_devs: Floats) -> list[LastStep]:
        """Compare the last days with the days before, as if no shift had been found among them."""
        older = {day: size for day, size in self.shifts.items() if day > LONGEST_LAST_STEP}
        if len(older) < len(self.shifts):
            regression = self.regression(std_devs, older)
        steps = last_steps(regression, self._counted)
        return [step for step in steps if not self._is_near_event[: step.days].any()]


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


def _starting_log_means(counts: Floats, counted: Mask, exposure: Floats) -> Floats:
    """(n,) the log of a moving average over the counted days, from which the iterations start."""
    sums = moving_average(counts * counted, _STARTING_AVERAGE_DAYS)
    exposures = moving_average(exposure * counted, _STARTING_AVERAGE_DAYS)
    lowest = _LOWEST_STARTING_SHARE * (counts[counted].sum() + 1) / exposure[counted].sum()
    log_means: Floats = np.log(np.maximum(sums / np.maximum(exposures, 1e-9), lowest))
    return log_means
