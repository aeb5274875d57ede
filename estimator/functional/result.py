"""The result of fitting the functional model, and predictions from it.

    expected y = intercept + Σ β[t] X[t] / p + Σ γ[s] X[τ[s]] + covariates · α

X is a curve on p grid points, and β is the slope function. τ are the s points of impact, γ are
their coefficients, and α are the coefficients of the c covariates.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from estimator.functional.sample import covariate_columns, finite_array
from estimator.functional.specification import Method
from estimator.types import Floats, Integers, InvalidInputError


@dataclass(frozen=True, eq=False)
class FitResult:
    """The coefficients and diagnostics of a fit. Its arrays are read-only.

    Standard errors and p-values treat the chosen points as known in advance. `resample` measures
    the uncertainty of the search as well.
    """

    method: Method
    intercept: float
    beta: Floats  # (p,) β
    beta_std_errors: Floats  # (p,)
    impact_indices: Integers  # (s,) τ as grid indices: known points first, then as selected
    impact_coefficients: Floats  # (s,) γ
    impact_std_errors: Floats  # (s,)
    covariate_coefficients: Floats  # (c,) α
    covariate_std_errors: Floats  # (c,)
    k: int | None  # the chosen width δ in grid steps; None if no points were searched for
    rho: float | None  # the spline's smoothing parameter; None for KPS
    components: int | None  # the number of principal components; None except for KPS
    edf: float  # the effective degrees of freedom, tr H, where H is the hat matrix
    bic: float  # counts tr H'H as the degrees of freedom, as the paper does
    bic_by_k: Mapping[int, float]  # the BIC of the model found with each k
    sigma: float  # the residual standard deviation
    r_squared: float
    kappa: float | None  # the curves' smoothness, which should be below 2; None for straight lines

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def impact_p_values(self) -> Floats:
        return _p_values(self.impact_coefficients, self.impact_std_errors)

    @property
    def covariate_p_values(self) -> Floats:
        return _p_values(self.covariate_coefficients, self.covariate_std_errors)

    @property
    def weights(self) -> Floats:
        """The total coefficient of X at each grid point, (p,): β / p, plus γ at the points."""
        return grid_weights(self.beta, self.impact_indices, self.impact_coefficients)

    def predict(self, X: ArrayLike, covariates: ArrayLike | None = None) -> Floats:
        """Return the expected y, (m,), for m new curves, (m, p), and their covariates, (m, c)."""
        curves = np.atleast_2d(finite_array("X", X))
        if curves.shape[1:] != self.beta.shape:
            raise InvalidInputError(f"X must be (m, {len(self.beta)}), not {curves.shape}")
        columns = covariate_columns(covariates, len(curves))
        expected = len(self.covariate_coefficients)
        if columns.shape[1] != expected:
            raise InvalidInputError(f"the fit has {expected} covariates, not {columns.shape[1]}")
        return self.intercept + curves @ self.weights + columns @ self.covariate_coefficients


def grid_weights(beta: Floats, points: ArrayLike, gamma: Floats) -> Floats:
    """Return β / p with each γ added at its point, so that X @ weights is the effect of X."""
    weights = beta / len(beta)
    weights[np.asarray(points, dtype=np.intp)] += gamma
    return weights


def _p_values(coefficients: Floats, std_errors: Floats) -> Floats:
    """Return two-sided p-values from the normal distribution."""
    two_sided: Floats = 2 * ndtr(-np.abs(coefficients) / std_errors)
    return two_sided
