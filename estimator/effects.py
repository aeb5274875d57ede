"""Elasticities and scenarios: sums over a fit, never a refit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal, Protocol

import numpy as np
from scipy.special import ndtri

from estimator.periods import Period, Window
from estimator.types import Floats, Integers, InvalidInputError

Band = Literal["bonferroni", "pointwise"]

_Z_95 = float(ndtri(0.975))


class Coefficients(Protocol):
    """Of a fresh fit, or of one that was stored."""

    @property
    def beta(self) -> Floats: ...
    @property
    def impact_indices(self) -> Integers: ...
    @property
    def impact_coefficients(self) -> Floats: ...


@dataclass(frozen=True)
class Limits:
    """An estimate, with 95% limits if the fit was resampled."""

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


@dataclass(frozen=True, eq=False)
class Effects:
    """A fit laid over the calendar."""

    window: Window
    beta: Floats  # (p,)
    impacts: dict[int, float]  # coefficients by grid index
    resampled_weights: Floats | None  # (N, p)

    @classmethod
    def of(cls, window: Window, fit: Coefficients, resampled_weights: Floats | None) -> "Effects":
        impacts = zip(fit.impact_indices.tolist(), fit.impact_coefficients.tolist(), strict=True)
        return cls(window, fit.beta, dict(impacts), resampled_weights)

    def elasticity(self, period: Period) -> Elasticity:
        """The percentage change in clicks for 1% more impressions on each day of the period."""
        days = self.window.slice_of(period)
        inside = sorted(index for index in self.impacts if days.start <= index < days.stop)
        seasonal = float(self.beta[days].sum()) / self.window.days
        impact = math.fsum(self.impacts[index] for index in inside)
        draws = None if self.resampled_weights is None else self.resampled_weights[:, days].sum(1)
        dates = [self.window.date_at(index) for index in inside]
        return Elasticity(period, _limits(seasonal + impact, draws), seasonal, impact, dates)

    def scenario(self, changes: Iterable[tuple[Period, float]]) -> Limits:
        """The percentage change in clicks when impressions change by these percentages.

        The model is linear in the logarithms, so this is exact and overlapping changes multiply.
        """
        shift = np.zeros(self.window.days)
        for period, percent in changes:
            shift[self.window.slice_of(period)] += math.log1p(percent / 100)
        value = float(shift @ self.beta) / self.window.days
        value += math.fsum(shift[index] * gamma for index, gamma in self.impacts.items())
        draws = None if self.resampled_weights is None else self.resampled_weights @ shift
        log = _limits(value, draws)
        if log.lower is None or log.upper is None:
            return Limits(_percent(log.value))
        return Limits(_percent(log.value), _percent(log.lower), _percent(log.upper))


def band(beta: Floats, std_errors: Floats, kind: Band, level: float) -> tuple[Floats, Floats]:
    """Gaussian limits for β: on each day alone, or on all days at once by Bonferroni."""
    tests = len(beta) if kind == "bonferroni" else 1
    half_width = -float(ndtri((1 - level) / (2 * tests))) * std_errors
    return beta - half_width, beta + half_width


def _limits(value: float, draws: Floats | None) -> Limits:
    if draws is None or len(draws) < 2:
        return Limits(value)
    half_width = _Z_95 * float(draws.std(ddof=1))
    return Limits(value, value - half_width, value + half_width)


def _percent(log_change: float) -> float:
    if log_change > 700:
        raise InvalidInputError("These changes are too large to compute. Use smaller ones.")
    return 100 * math.expm1(log_change)
