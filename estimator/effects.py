"""The questions that both models answer about the effect of impressions on clicks.

`Effects` is the interface, and each model has its own implementation. Every answer is computed
from the fitted coefficients, so none needs a refit. In shapes, p is the number of days.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal, Protocol

import numpy as np
from scipy.special import ndtri

from estimator.periods import Period, Window
from estimator.types import Floats, InvalidInputError

Band = Literal["bonferroni", "pointwise"]
"""Whether a confidence band holds for all days at once, or for each day separately."""

# The half-width of a 95% normal confidence interval, in standard errors: 1.96.
Z_95 = float(ndtri(0.975))
# The exponential of a number a little above this overflows a float.
_MAX_LOG_CHANGE = 700


@dataclass(frozen=True)
class IntervalEstimate:
    """An estimate, with its 95% confidence interval if the fit provides one."""

    value: float
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Elasticity:
    """The percentage change in total clicks for 1% more impressions on each day of a period."""

    period: Period
    total: IntervalEstimate  # the sum of `seasonal` and `impact`
    seasonal: float  # the part that is due to the curve β
    impact: float  # the part that is due to points of impact, or to the daily model's events
    points_of_impact: list[date]  # those points, or the first days of those events


class Effects(Protocol):
    """How a fitted model's clicks respond to impressions."""

    @property
    def beta(self) -> Floats:
        """The seasonal curve β, (p,): p times each day's elasticity, without points or events."""

    def band(self, tail: float) -> tuple[Floats, Floats]:
        """Return the lower and upper confidence bounds of β, each (p,).

        `tail` is the probability that one bound is exceeded on one day.
        """

    def elasticity(self, period: Period) -> Elasticity:
        """Return the elasticity of total clicks to the impressions in the period."""

    def scenario(self, changes: Iterable[tuple[Period, float]]) -> IntervalEstimate:
        """Return the percentage change in clicks, given percentage changes in impressions."""


def confidence_band(effects: Effects, kind: Band, level: float) -> tuple[Floats, Floats]:
    """Return the lower and upper edges of a confidence band for β, at a `level` such as 0.95."""
    n_comparisons = len(effects.beta) if kind == "bonferroni" else 1
    return effects.band((1 - level) / (2 * n_comparisons))


def log_changes(window: Window, changes: Iterable[tuple[Period, float]]) -> Floats:
    """Convert percentage changes over periods to a change in log impressions on each day, (p,).

    Where periods overlap, their changes compound.
    """
    shift = np.zeros(window.days)
    for period, change in changes:
        shift[window.slice_of(period)] += math.log1p(change / 100)
    return shift


def log_change_to_percent(log_change: float) -> float:
    """Convert a change on the log scale to a percentage, and refuse one that would overflow."""
    if log_change > _MAX_LOG_CHANGE:
        raise InvalidInputError("These changes are too large to compute. Use smaller ones.")
    return 100 * math.expm1(log_change)
