"""The fitted models that the worker stores. Each can answer every question without a refit."""

from dataclasses import dataclass
from functools import cached_property

from estimator import DailyFit
from estimator.daily.rates.effects import DailyEffects
from estimator.effects import Effects
from estimator.functional.effects import CurveEffects
from estimator.functional.result import grid_weights
from estimator.functional.steady import PlotSample, log_impressions
from estimator.periods import Window
from estimator.types import Floats, Integers
from worker.results import FitWarning, Result


@dataclass(frozen=True, eq=False)
class PaperModel:
    """The paper's model for p days, with s points of impact, c covariates and N resamples."""

    window: Window
    intercept: float
    beta: Floats  # (p,)
    beta_std_errors: Floats  # (p,)
    impact_indices: Integers  # (s,)
    impact_coefficients: Floats  # (s,)
    covariate_coefficients: Floats  # (c,)
    resampled_weights: Floats | None = None  # (N, p)
    stability: Floats | None = None  # (p,)
    within_keyword: DailyEffects | None = None
    excerpt: PlotSample | None = None  # the keywords that the report draws. None before release 1.2

    @cached_property
    def effects(self) -> Effects:
        return CurveEffects.of(self.window, self, self.resampled_weights)

    def log_clicks(self, impressions: Integers, covariates: Floats) -> Floats:
        """(m,) the predicted log clicks of new keywords, from their (m, p) impressions."""
        weights = grid_weights(self.beta, self.impact_indices, self.impact_coefficients)
        from_curves = log_impressions(impressions) @ weights
        return self.intercept + from_curves + covariates @ self.covariate_coefficients


@dataclass(frozen=True, eq=False)
class DailyModel(DailyFit):
    """A daily fit, with the members that the service expects of either model."""

    @property
    def within_keyword(self) -> DailyEffects:
        return self.effects

    def log_clicks(self, impressions: Integers, covariates: Floats) -> Floats:
        return self.newcomers.log_clicks(impressions)


Model = PaperModel | DailyModel
"""Both have `window`, `effects`, `within_keyword`, `stability` and `log_clicks`."""


@dataclass(frozen=True)
class Fitted:
    """Everything that a successful fit stores."""

    result: Result
    model: Model
    warnings: list[FitWarning]
