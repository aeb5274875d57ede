"""A finished model."""

from dataclasses import dataclass
from functools import cached_property

from estimator.effects import Effects
from estimator.functional.result import grid_weights
from estimator.functional.steady import log_impressions
from estimator.periods import Window
from estimator.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Model:
    """Enough of a fit to answer any period, scenario or prediction without refitting."""

    window: Window
    intercept: float
    beta: Floats  # (p,)
    beta_std_errors: Floats  # (p,)
    impact_indices: Integers  # (s,)
    impact_coefficients: Floats  # (s,)
    covariate_coefficients: Floats  # (c,)
    resampled_weights: Floats | None = None  # (N, p)
    stability: Floats | None = None  # (p,)

    @cached_property
    def effects(self) -> Effects:
        return Effects.of(self.window, self, self.resampled_weights)

    def log_clicks(self, impressions: Integers, covariates: Floats) -> Floats:
        weights = grid_weights(self.beta, self.impact_indices, self.impact_coefficients)
        from_curves = log_impressions(impressions) @ weights
        return self.intercept + from_curves + covariates @ self.covariate_coefficients
