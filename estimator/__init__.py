"""Two models of a campaign's clicks. Arrays go in, and frozen results come out.

`fit` compares keywords with each other, by the functional linear model with points of impact:

    y[i] = intercept + ∫ β(t) X[i](t) dt + Σ γ[s] X[i](τ[s]) + error

Liebl, Rameseder and Rust, "Improving Estimation in Functional Linear Regression with Points of
Impact: Insights into Google AdWords" (arXiv:1709.02166). Start at `functional.pes`.

`fit_daily` compares each keyword with itself, and forecasts the totals. Start at `daily.fit`.
"""

from estimator.daily.budgets import budget_warnings
from estimator.daily.demand.fit import Demand
from estimator.daily.demand.forecast import Forecast
from estimator.daily.fit import DailyFit
from estimator.daily.incidents import Incident
from estimator.daily.matrices import fit_daily
from estimator.daily.rates.measure import MeasureFit
from estimator.functional.fit import fit
from estimator.functional.resampling import Resamples, resample
from estimator.functional.result import FitResult
from estimator.functional.specification import Method
from estimator.types import InvalidInputError

__all__ = [
    "DailyFit",
    "Demand",
    "FitResult",
    "Forecast",
    "Incident",
    "InvalidInputError",
    "MeasureFit",
    "Method",
    "Resamples",
    "budget_warnings",
    "fit",
    "fit_daily",
    "resample",
]
