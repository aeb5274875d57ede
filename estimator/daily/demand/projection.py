"""One measure's forecast of the h days after the window, with an interval for any total.

A total's interval comes from the delta method: the log of a sum of days varies like the mean of the
days' logs, weighted by their shares of the sum. Poisson noise is added on the square-root scale.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

from estimator.daily.demand.noise import AR_COEFFICIENT
from estimator.daily.demand.structural import Posterior
from estimator.daily.numerics import ar1_variance, random_walk_variance
from estimator.daily.spans import DAYS_AHEAD, FOUR_WEEKS
from estimator.released_names import renamed_to
from estimator.types import Floats

_CAP_OVER_BEST_DAY = 3  # no day is forecast above this multiple of the best day so far
LARGEST_CORRECTED_VARIANCE = 0.1  # an erratic account gets no larger step from median to mean
_COVARIANCE_RANK = 24  # keeps the stored model small. The rest is treated as independent noise
_T_DEGREES_OF_FREEDOM = 10  # budgets jump, so the errors have heavy tails
_LARGEST_LOG_HALF_WIDTH = 20  # prevents overflow at levels close to 1

# Real accounts vary more than their past suggests, most of all those with a large AR(1) component.
# These were tuned so that 80% intervals hold 80% of the time on the backtest's real series.
_LEVEL_VARIANCE_FACTOR = 2.0
_AR_VARIANCE_FACTOR = 1.15
_LASTING_AR_SHARE = 0.012  # of the AR(1) variance, which each day adds to the level's
_LARGEST_SHIFT_VARIANCE = 1.0  # so that one shutdown does not widen every later interval
_LEVEL_DAMPING_DAYS = 365  # far ahead, a level moves less than a random walk would


@dataclass(frozen=True)
class Range:
    """An expected total with its prediction interval."""

    expected: float
    lower: float
    upper: float


def expected_counts(posterior: Posterior, highest: float) -> Floats:
    """(h,) each day's point forecast. `highest` is the largest count that the fit has seen.

    It lies halfway between the day's median and its mean. A sum over some weeks is then close to
    the median of that sum, which minimises the absolute error.
    """
    variance = posterior.variance_of("AR(1)") + posterior.variance_of("observation")
    log_medians = posterior.X[-DAYS_AHEAD:] @ posterior.theta
    logs = log_medians + min(variance, LARGEST_CORRECTED_VARIANCE) / 4
    counts: Floats = np.minimum(np.exp(logs), _CAP_OVER_BEST_DAY * highest)
    return counts


@lru_cache
def std_devs_within(level: float) -> float:
    """Return the half-width, in standard deviations, of an interval of a total's logarithm."""
    tail = (1 - level) / 2  # the lower tail, since the upper one could round to 1
    t_std_dev = math.sqrt(_T_DEGREES_OF_FREEDOM / (_T_DEGREES_OF_FREEDOM - 2))
    return float(-stdtrit(_T_DEGREES_OF_FREEDOM, tail) / t_std_dev)


@dataclass(frozen=True, eq=False)
class Projection:
    """The forecast of one measure. All variances are those of the log of a day's total."""

    expected: Floats  # (h,)
    errors: Floats  # (h, r) the error of the fitted coefficients has covariance errors @ errors.T
    noise_variances: Floats  # (h,) of the noise that is independent between days
    level_variances: Floats  # (h,) of each day's step of the random walk
    ar_variance: float  # of the AR(1) component
    unit: float  # the amount of the measure that varies like one Poisson count

    irregular = renamed_to("noise_variances")
    wander = renamed_to("level_variances")
    passing = renamed_to("ar_variance")

    @classmethod
    def of(cls, posterior: Posterior, expected: Floats, unit: float) -> Self:
        """Return the point forecast `expected`, (h,), with the uncertainty of a fitted model."""
        errors = posterior.X[-DAYS_AHEAD:] @ posterior.root
        kept_errors, dropped_variances = _low_rank(errors)
        ar_variance = posterior.variance_of("AR(1)")
        step_variance = _LEVEL_VARIANCE_FACTOR * posterior.variance_of("level")
        step_variance += _LASTING_AR_SHARE * ar_variance
        step_variance += _shift_variance_per_day(posterior)
        return cls(
            expected=expected,
            errors=kept_errors,
            noise_variances=posterior.variance_of("observation") + dropped_variances,
            level_variances=step_variance * np.exp(-np.arange(DAYS_AHEAD) / _LEVEL_DAMPING_DAYS),
            ar_variance=_AR_VARIANCE_FACTOR * ar_variance,
            unit=unit,
        )

    def times(self, ratio: "Projection") -> "Projection":
        """Return the product with a forecast whose errors are independent, in that one's unit."""
        errors, dropped_variances = _low_rank(np.hstack([self.errors, ratio.errors]))
        return Projection(
            expected=self.expected * ratio.expected,
            errors=errors,
            noise_variances=self.noise_variances + ratio.noise_variances + dropped_variances,
            level_variances=self.level_variances + ratio.level_variances,
            ar_variance=self.ar_variance + ratio.ar_variance,
            unit=ratio.unit,
        )

    def total(
        self, days: slice, level: float, factor: float = 1, factor_variance: float = 0
    ) -> Range:
        """Return the sum over these days, with an interval that holds it with chance `level`.

        The sum is multiplied by `factor`, whose logarithm has the variance `factor_variance`.
        """
        unscaled = float(self.expected[days].sum())
        expected = factor * unscaled
        if not expected:
            return Range(0, 0, 0)
        log_std_dev = math.sqrt(
            self._log_variance(days, self.expected[days] / unscaled) + factor_variance
        )
        log_half_width = min(std_devs_within(level) * log_std_dev, _LARGEST_LOG_HALF_WIDTH)

        # The square root of a Poisson count has a standard deviation of 1/2, whatever its mean.
        # Both sources of error are combined on that scale, relative to the root of the total.
        poisson = -ndtri((1 - level) / 2) / 2 * math.sqrt(self.unit / expected)
        down = math.hypot(math.expm1(-log_half_width / 2), poisson)
        up = math.hypot(math.expm1(log_half_width / 2), poisson)
        return Range(expected, expected * max(1 - down, 0) ** 2, expected * (1 + up) ** 2)

    def _log_variance(self, days: slice, shares: Floats) -> float:
        """Return the variance of the mean of the days' logs, weighted by `shares`."""
        coefficient_errors = shares @ self.errors[days]
        level = random_walk_variance(self.level_variances, days, shares)

        # The AR(1) value of the last day is among the coefficients, so its part is taken out here.
        stationary = ar1_variance(AR_COEFFICIENT, shares)
        from_last_day = shares @ AR_COEFFICIENT ** (np.arange(days.start, days.stop) + 1)
        autoregressive = self.ar_variance * (stationary - from_last_day**2)

        noise = shares**2 @ self.noise_variances[days]
        return float(coefficient_errors @ coefficient_errors + level + autoregressive + noise)


def _shift_variance_per_day(posterior: Posterior) -> float:
    """Return the variance that a day adds to the level if shifts go on at their past rate.

    A shift's size is the change in the median of four weeks, so a short burst counts for nothing.
    """
    logs = posterior.log_means
    sizes = [
        np.median(logs[day : day + FOUR_WEEKS]) - np.median(logs[:day][-FOUR_WEEKS:])
        for day in posterior.shifts
    ]
    return float(np.minimum(np.square(sizes), _LARGEST_SHIFT_VARIANCE).sum() / len(logs))


def _low_rank(errors: Floats) -> tuple[Floats, Floats]:
    """Return the leading principal components of (h, k) errors, and each day's other variance."""
    errors = errors.astype(float)
    principal_axes = np.linalg.eigh(errors.T @ errors)[1][:, -_COVARIANCE_RANK:]
    kept = errors @ principal_axes
    return kept.astype(np.float32), (np.vecdot(errors, errors) - np.vecdot(kept, kept)).clip(0)
