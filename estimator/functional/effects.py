"""Elasticities and scenarios of the functional model, for periods of the calendar.

The model is linear in the logarithms. If log impressions change by d[t] on each of the p days,

    change in log clicks = Σ d[t] β[t] / p + Σ d[τ[s]] γ[s]

where β is the slope function, τ are the points of impact and γ are their coefficients. The
elasticity of a period is this sum with d = 1 inside the period and d = 0 outside it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from scipy.special import ndtri

from estimator.effects import Z_95, Elasticity, IntervalEstimate, log_change_to_percent, log_changes
from estimator.periods import Period, Window
from estimator.types import Floats, Integers


class Coefficients(Protocol):
    """The attributes that a `FitResult` and the worker's stored model have in common."""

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
    """Implements `estimator.effects.Effects` for a fit whose grid points are a window's days.

    Elasticities and scenarios have confidence intervals only if the fit was resampled.
    """

    window: Window
    beta: Floats  # (p,)
    beta_std_errors: Floats  # (p,)
    impacts: dict[int, float]  # the coefficient γ of each point of impact, by day index
    resampled_weights: Floats | None  # (resamples, p) β / p plus γ, in each bootstrap resample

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
        points = sorted(index for index in self.impacts if days.start <= index < days.stop)
        seasonal = float(self.beta[days].sum()) / self.window.days
        impact = math.fsum(self.impacts[index] for index in points)
        replicates = None
        if self.resampled_weights is not None:
            replicates = self.resampled_weights[:, days].sum(1)
        total = _with_bootstrap_interval(seasonal + impact, replicates)
        dates = [self.window.date_at(index) for index in points]
        return Elasticity(period, total, seasonal, impact, dates)

    def scenario(self, changes: Iterable[tuple[Period, float]]) -> IntervalEstimate:
        """Return the percentage change in clicks. The interval is symmetric on the log scale."""
        shift = log_changes(self.window, changes)
        log_change = float(shift @ self.beta) / self.window.days
        log_change += math.fsum(shift[index] * gamma for index, gamma in self.impacts.items())
        replicates = None if self.resampled_weights is None else self.resampled_weights @ shift
        in_logs = _with_bootstrap_interval(log_change, replicates)
        if in_logs.lower is None or in_logs.upper is None:
            return IntervalEstimate(log_change_to_percent(in_logs.value))
        return IntervalEstimate(
            log_change_to_percent(in_logs.value),
            log_change_to_percent(in_logs.lower),
            log_change_to_percent(in_logs.upper),
        )


def _with_bootstrap_interval(value: float, replicates: Floats | None) -> IntervalEstimate:
    """Add a 95% normal interval, if there are enough replicates for a standard deviation."""
    if replicates is None or len(replicates) < 2:
        return IntervalEstimate(value)
    half_width = Z_95 * float(replicates.std(ddof=1))
    return IntervalEstimate(value, value - half_width, value + half_width)
