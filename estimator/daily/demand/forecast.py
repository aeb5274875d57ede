"""The totals of the days ahead, and the limits of their sum over any period."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

from estimator.campaign import Total
from estimator.daily.demand.calendar import OccasionLift
from estimator.daily.demand.noise import PERSISTENCE
from estimator.daily.demand.structural import Posterior
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import Period, Window
from estimator.types import Floats, InvalidInputError, Mask

_HIGHEST = 3  # times the best day so far
_RANK = 24  # of the stored covariance. The rest counts as each day's own
_TAILS = 10  # Student's degrees of freedom: budgets jump, so errors have heavy tails
# The past understates what is to come, and most where demand is restless. These were set so that
# 80% limits hold 80% of the time on real accounts.
_MORE_WANDER, _MORE_PASSING, _LASTING_SHARE = 2.0, 1.1, 0.01
_WANDER_DAYS = 365  # an account strays less in its second half year than a random walk would


@dataclass(frozen=True)
class Range:
    expected: float
    lower: float
    upper: float


def expected_counts(posterior: Posterior, highest: float) -> Floats:
    """(h,) between a day's median and its mean, so that the sum of some weeks is their median."""
    _, passing, irregular = posterior.sizes[:3]
    logs = posterior.X[-DAYS_AHEAD:] @ posterior.theta + min(passing**2 + irregular**2, 0.1) / 4
    counts: Floats = np.minimum(np.exp(logs), _HIGHEST * highest)
    return counts


@dataclass(frozen=True, eq=False)
class Projection:
    """One measure on the days ahead. The variances are those of its logarithm."""

    expected: Floats  # (h,)
    errors: Floats  # (h, r) what the past leaves unsure has the covariance errors @ errors.T
    irregular: Floats  # (h,) each day's own variance
    wander: Floats  # (h,) the variance that each day adds to the level for good
    passing: float  # a variance
    unit: float  # what one count is worth

    @classmethod
    def of(cls, posterior: Posterior, highest: float, unit: float, runs: Mask) -> Self:
        level, passing, irregular = posterior.sizes[:3] ** 2
        errors = posterior.X[-DAYS_AHEAD:] @ posterior.root
        main = errors @ np.linalg.eigh(errors.T @ errors)[1][:, -_RANK:]
        rest = np.vecdot(errors, errors) - np.vecdot(main, main)
        fading = np.exp(-np.arange(DAYS_AHEAD) / _WANDER_DAYS)
        wander = (_MORE_WANDER * level + _LASTING_SHARE * passing) * fading
        expected = unit * expected_counts(posterior, highest) * runs
        main, passing = main.astype(np.float32), _MORE_PASSING * passing
        return cls(expected, main, irregular + rest, wander, passing, unit)

    def total(self, days: slice, level: float) -> Range:
        if not (expected := float(self.expected[days].sum())):
            return Range(0, 0, 0)
        tail = (1 - level) / 2  # 1 + level could round to 2
        t = -stdtrit(_TAILS, tail) * math.sqrt(1 - 2 / _TAILS)
        spread = min(t * math.sqrt(self._variance(days, self.expected[days] / expected)), 20)
        # Counting adds the same to the square root of any total.
        root, counting = math.sqrt(expected), -ndtri(tail) * math.sqrt(self.unit) / 2
        down, up = (math.hypot(root * math.expm1(s / 2), counting) for s in (-spread, spread))
        return Range(
            expected, expected * max(1 - down / root, 0) ** 2, expected * (1 + up / root) ** 2
        )

    def _variance(self, days: slice, shares: Floats) -> float:
        """Of the days' mean log, weighted by their shares of the total."""
        error, still_to_come = shares @ self.errors[days], shares[::-1].cumsum()[::-1]
        wander = self.wander[: days.start].sum() + self.wander[days] @ still_to_come**2
        lags, ahead = np.arange(1 - len(shares), len(shares)), np.arange(days.start, days.stop) + 1
        passing = np.correlate(shares, shares, "full") @ PERSISTENCE ** np.abs(lags)
        passing -= (shares @ PERSISTENCE**ahead) ** 2  # that much is known from the last day
        own = shares**2 @ self.irregular[days]
        return float(error @ error + wander + self.passing * passing + own)


@dataclass(frozen=True, eq=False)
class Forecast:
    window: Window  # of the days ahead
    projections: Mapping[Total, Projection]
    """Of the measures that were ever above 0."""
    occasions: tuple[OccasionLift, ...]
    """Each time that one of the demand's occasions falls on these days."""
    returns: float  # η
    unseen: Mask  # (h,) no earlier year tells of this time of year

    def total(self, period: Period, measure: Total = "clicks", level: float = 0.8) -> Range:
        """The sum of the period's days, with limits that hold it with the chance `level`."""
        if not 0 < level < 1:
            raise InvalidInputError(f"level must lie between 0 and 1, not {level!r}")
        if measure not in self.projections:
            raise InvalidInputError(f"there is no {measure}, only {', '.join(self.projections)}")
        found = self.projections[measure].total(self._days(period), level)
        if measure != "impressions":
            return found
        clicks = self.total(period, "clicks", level)
        return Range(*map(max, vars(found).values(), vars(clicks).values()))

    def elasticity(self, period: Period) -> float:
        """The percentage change in the next 365 days' clicks, for 1% more impressions then."""
        clicks = self.projections["clicks"].expected
        year = float(clicks[:365].sum()) or 1
        return self.returns * float(clicks[self._days(period)].sum()) / year

    def has_seen(self, period: Period) -> bool:
        """Whether the data holds most of this time of year."""
        return bool(self.unseen[self._days(period)].mean() < 0.5)

    def _days(self, period: Period) -> slice:
        if period.start > period.end:
            raise InvalidInputError(f"{period.start} is after {period.end}. Swap them.")
        return self.window.slice_of(period)
