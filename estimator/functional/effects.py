"""Elasticities and scenarios across keywords, from β and the points of impact."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from scipy.special import ndtri

from estimator.effects import Z_95, Elasticity, Limits, log_changes, percent
from estimator.periods import Period, Window
from estimator.types import Floats, Integers


class Coefficients(Protocol):
    """Of a fresh fit, or of one that was stored."""

    @property
    def beta(self) -> Floats: ...
    @property
    def beta_std_errors(self) -> Floats: ...
    @property
    def impact_indices(self) -> Integers: ...
    @property
    def impact_coefficients(self) -> Floats: ...


@dataclass(frozen=True, eq=False)
class CurveEffects:
    """A fit laid over the calendar."""

    window: Window
    beta: Floats  # (p,)
    beta_std_errors: Floats  # (p,)
    impacts: dict[int, float]  # coefficients by grid index
    resampled_weights: Floats | None  # (N, p)

    @classmethod
    def of(
        cls, window: Window, fit: Coefficients, resampled_weights: Floats | None
    ) -> "CurveEffects":
        impacts = zip(fit.impact_indices.tolist(), fit.impact_coefficients.tolist(), strict=True)
        return cls(window, fit.beta, fit.beta_std_errors, dict(impacts), resampled_weights)

    def band(self, tail: float) -> tuple[Floats, Floats]:
        half_width = -float(ndtri(tail)) * self.beta_std_errors
        return self.beta - half_width, self.beta + half_width

    def elasticity(self, period: Period) -> Elasticity:
        days = self.window.slice_of(period)
        inside = sorted(index for index in self.impacts if days.start <= index < days.stop)
        seasonal = float(self.beta[days].sum()) / self.window.days
        impact = math.fsum(self.impacts[index] for index in inside)
        draws = None if self.resampled_weights is None else self.resampled_weights[:, days].sum(1)
        dates = [self.window.date_at(index) for index in inside]
        return Elasticity(period, _limits(seasonal + impact, draws), seasonal, impact, dates)

    def scenario(self, changes: Iterable[tuple[Period, float]]) -> Limits:
        """The model is linear in the logarithms, so this is exact."""
        shift = log_changes(self.window, changes)
        value = float(shift @ self.beta) / self.window.days
        value += math.fsum(shift[index] * gamma for index, gamma in self.impacts.items())
        draws = None if self.resampled_weights is None else self.resampled_weights @ shift
        log = _limits(value, draws)
        if log.lower is None or log.upper is None:
            return Limits(percent(log.value))
        return Limits(percent(log.value), percent(log.lower), percent(log.upper))


def _limits(value: float, draws: Floats | None) -> Limits:
    if draws is None or len(draws) < 2:
        return Limits(value)
    half_width = Z_95 * float(draws.std(ddof=1))
    return Limits(value, value - half_width, value + half_width)
