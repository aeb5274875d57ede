"""The functional linear model with points of impact (PoIs).

    y[i] = intercept + ∫ β(t) X[i](t) dt + Σ γ[s] X[i](τ[s]) + error

Liebl, Rameseder and Rust, "Improving Estimation in Functional Linear Regression with Points of
Impact: Insights into Google AdWords" (arXiv:1709.02166). Start at `functional.pes`.
"""

from estimator.functional.fit import fit
from estimator.functional.resampling import Resamples, resample
from estimator.functional.result import FitResult
from estimator.functional.specification import Method
from estimator.types import InvalidInputError

__all__ = ["FitResult", "InvalidInputError", "Method", "Resamples", "fit", "resample"]
