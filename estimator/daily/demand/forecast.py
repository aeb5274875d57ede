"""The forecast of the h days after the window, with a prediction interval for any period's total.

A total's interval comes from the delta method: the log of a sum of days varies like the mean of the
days' logs, weighted by their shares of the sum. Poisson noise is added on the square-root scale.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

from estimator.campaign import Total
from estimator.daily.demand.calendar import OccasionLift
from estimator.daily.demand.noise import AR_COEFFICIENT
from estimator.daily.demand.structural import Posterior
from estimator.daily.spans import DAYS_AHEAD, YEAR
from estimator.periods import Period, Window
from estimator.released_names import renamed_to
from estimator.types import Floats, InvalidInputError, Mask

_CAP_OVER_BEST_DAY = 3  # no day is forecast above this multiple of the best day so far
_LARGEST_CORRECTED_VARIANCE = 0.1  # an erratic account gets no larger step from median to mean
_COVARIANCE_RANK = 24  # keeps the stored model small. The rest is treated as independent noise
_T_DEGREES_OF_FREEDOM = 10  # budgets jump, so the errors have heavy tails
_LARGEST_LOG_HALF_WIDTH = 20  # prevents overflow at levels close to 1

# Real accounts vary more than their past suggests, most of all those with a large AR(1) component.
# These four were tuned so that 80% intervals hold 80% of the time on the backtest's real series.
_LEVEL_VARIANCE_FACTOR = 2.0
_AR_VARIANCE_FACTOR = 1.1
_LASTING_AR_SHARE = 0.01  # of the AR(1) variance, which each day adds to the level's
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
    logs = log_medians + min(variance, _LARGEST_CORRECTED_VARIANCE) / 4
    counts: Floats = np.minimum(np.exp(logs), _CAP_OVER_BEST_DAY * highest)
    return counts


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
    def of(cls, posterior: Posterior, highest: float, unit: float, ads_run: Mask) -> Self:
        """`highest` is the largest count so far, and `ads_run`, (h,), is the ad schedule."""
        errors = posterior.X[-DAYS_AHEAD:] @ posterior.root
        principal_axes = np.linalg.eigh(errors.T @ errors)[1][:, -_COVARIANCE_RANK:]
        kept_errors = errors @ principal_axes
        dropped_variances = np.vecdot(errors, errors) - np.vecdot(kept_errors, kept_errors)

        ar_variance = posterior.variance_of("AR(1)")
        step_variance = _LEVEL_VARIANCE_FACTOR * posterior.variance_of("level")
        step_variance += _LASTING_AR_SHARE * ar_variance
        return cls(
            expected=unit * expected_counts(posterior, highest) * ads_run,
            errors=kept_errors.astype(np.float32),
            noise_variances=posterior.variance_of("observation") + dropped_variances,
            level_variances=step_variance * np.exp(-np.arange(DAYS_AHEAD) / _LEVEL_DAMPING_DAYS),
            ar_variance=_AR_VARIANCE_FACTOR * ar_variance,
            unit=unit,
        )

    def total(self, days: slice, level: float) -> Range:
        """Return the sum over these days, with an interval that holds it with chance `level`."""
        expected = float(self.expected[days].sum())
        if not expected:
            return Range(0, 0, 0)
        tail = (1 - level) / 2  # the lower tail, since the upper one could round to 1
        t_std_dev = math.sqrt(_T_DEGREES_OF_FREEDOM / (_T_DEGREES_OF_FREEDOM - 2))
        quantile = -stdtrit(_T_DEGREES_OF_FREEDOM, tail) / t_std_dev
        log_std_dev = math.sqrt(self._log_variance(days, self.expected[days] / expected))
        log_half_width = min(quantile * log_std_dev, _LARGEST_LOG_HALF_WIDTH)

        # The square root of a Poisson count has a standard deviation of 1/2, whatever its mean.
        # Both sources of error are combined on that scale, relative to the root of the total.
        poisson = -ndtri(tail) / 2 * math.sqrt(self.unit / expected)
        down = math.hypot(math.expm1(-log_half_width / 2), poisson)
        up = math.hypot(math.expm1(log_half_width / 2), poisson)
        return Range(expected, expected * max(1 - down, 0) ** 2, expected * (1 + up) ** 2)

    def _log_variance(self, days: slice, shares: Floats) -> float:
        """Return the variance of the mean of the days' logs, weighted by `shares`."""
        coefficient_errors = shares @ self.errors[days]

        # A step of the level moves its own day and all later ones.
        shares_from_each_day = shares[::-1].cumsum()[::-1]
        level = self.level_variances[: days.start].sum()
        level += self.level_variances[days] @ shares_from_each_day**2

        # The AR(1) value of the last day is among the coefficients, so its part is taken out here.
        lags = np.abs(np.arange(1 - len(shares), len(shares)))
        stationary = np.correlate(shares, shares, "full") @ AR_COEFFICIENT**lags
        from_last_day = shares @ AR_COEFFICIENT ** (np.arange(days.start, days.stop) + 1)
        autoregressive = self.ar_variance * (stationary - from_last_day**2)

        noise = shares**2 @ self.noise_variances[days]
        return float(coefficient_errors @ coefficient_errors + level + autoregressive + noise)


@dataclass(frozen=True, eq=False)
class Forecast:
    """The totals to expect on the days after the data."""

    window: Window  # of the days ahead
    projections: Mapping[Total, Projection]
    """Only for the measures that were ever above 0."""
    occasions: tuple[OccasionLift, ...]
    """Every occurrence, on the days ahead, of the occasions that `Demand` lists."""
    returns: float  # η, the elasticity of clicks to impressions
    unseen: Mask  # (h,) the data does not contain this time of year

    def total(self, period: Period, measure: Total = "clicks", level: float = 0.8) -> Range:
        """Return the period's total, with an interval that holds it with the chance `level`."""
        if not 0 < level < 1:
            raise InvalidInputError(f"level must lie between 0 and 1, not {level!r}")
        if measure not in self.projections:
            raise InvalidInputError(f"there is no {measure}, only {', '.join(self.projections)}")
        total = self.projections[measure].total(self._days(period), level)
        if measure != "impressions":
            return total
        # The two are fitted apart, but there cannot be fewer impressions than clicks.
        clicks = self.total(period, "clicks", level)
        return Range(
            max(total.expected, clicks.expected),
            max(total.lower, clicks.lower),
            max(total.upper, clicks.upper),
        )

    def elasticity(self, period: Period) -> float:
        """Return the percentage change in the next 365 days' clicks that goes with 1% more
        impressions in the period."""
        clicks = self.projections["clicks"].expected
        clicks_in_year = float(clicks[:YEAR].sum()) or 1
        return self.returns * float(clicks[self._days(period)].sum()) / clicks_in_year

    def has_seen(self, period: Period) -> bool:
        """Return whether the data contains most of this time of year."""
        return bool(self.unseen[self._days(period)].mean() < 0.5)

    def _days(self, period: Period) -> slice:
        if period.start > period.end:
            raise InvalidInputError(f"{period.start} is after {period.end}. Swap them.")
        return self.window.slice_of(period)
