"""What either model is asked about impressions. Each answer is a sum, never a refit."""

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

Z_95 = float(ndtri(0.975))


@dataclass(frozen=True)
class Limits:
    """An estimate, with 95% limits if the fit has them."""

    value: float
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Elasticity:
    period: Period
    total: Limits
    seasonal: float
    impact: float
    points_of_impact: list[date]


class Effects(Protocol):
    @property
    def beta(self) -> Floats:
        """(p,) each day's elasticity without dates or events, times p."""

    def band(self, tail: float) -> tuple[Floats, Floats]:
        """Limits for β, each passed with the chance `tail` on any one day."""

    def elasticity(self, period: Period) -> Elasticity:
        """The percentage change in clicks for 1% more impressions on each day of the period."""

    def scenario(self, changes: Iterable[tuple[Period, float]]) -> Limits:
        """The percentage change in clicks when impressions change by these percentages."""


def band(effects: Effects, kind: Band, level: float) -> tuple[Floats, Floats]:
    """Limits for β: on each day alone, or on all days at once by Bonferroni."""
    tests = len(effects.beta) if kind == "bonferroni" else 1
    return effects.band((1 - level) / (2 * tests))


def log_changes(window: Window, changes: Iterable[tuple[Period, float]]) -> Floats:
    """(p,) changes that overlap multiply."""
    shift = np.zeros(window.days)
    for period, change in changes:
        shift[window.slice_of(period)] += math.log1p(change / 100)
    return shift


def percent(log_change: float) -> float:
    if log_change > 700:
        raise InvalidInputError("These changes are too large to compute. Use smaller ones.")
    return 100 * math.expm1(log_change)
