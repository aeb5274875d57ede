"""A finished fit."""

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
    """Coefficients and diagnostics. Standard errors treat the chosen points as known."""

    method: Method
    intercept: float
    beta: Floats  # (p,)
    beta_std_errors: Floats  # (p,)
    impact_indices: Integers  # (s,) known points first, then in selection order
    impact_coefficients: Floats  # (s,)
    impact_std_errors: Floats  # (s,)
    covariate_coefficients: Floats  # (c,)
    covariate_std_errors: Floats  # (c,)
    k: int | None  # δ in grid steps; None when no points were searched for
    rho: float | None  # None for KPS
    components: int | None  # KPS only
    edf: float  # tr H
    bic: float  # with tr H'H, as in the paper
    bic_by_k: Mapping[int, float]
    sigma: float
    r_squared: float
    kappa: float | None  # None when the curves are straight lines

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                value.flags.writeable = False

    @property
    def impact_p_values(self) -> Floats:
        return _p_values(self.impact_coefficients, self.impact_std_errors)

    @property
    def covariate_p_values(self) -> Floats:
        return _p_values(self.covariate_coefficients, self.covariate_std_errors)

    @property
    def weights(self) -> Floats:
        """(p,) the whole effect of X at each grid point."""
        return grid_weights(self.beta, self.impact_indices, self.impact_coefficients)

    def predict(self, X: ArrayLike, covariates: ArrayLike | None = None) -> Floats:
        """The expected y for curves of shape (m, p)."""
        curves = np.atleast_2d(finite_array("X", X))
        if curves.shape[1:] != self.beta.shape:
            raise InvalidInputError(f"X must be (m, {len(self.beta)}), not {curves.shape}")
        columns = covariate_columns(covariates, len(curves))
        if columns.shape[1] != (c := len(self.covariate_coefficients)):
            raise InvalidInputError(f"the fit has {c} covariates, not {columns.shape[1]}")
        return self.intercept + curves @ self.weights + columns @ self.covariate_coefficients


def grid_weights(beta: Floats, points: ArrayLike, gamma: Floats) -> Floats:
    """β / p with each γ added at its point, so that the fitted value is X @ weights."""
    weights = beta / len(beta)
    weights[np.asarray(points, dtype=np.intp)] += gamma
    return weights


def _p_values(coefficients: Floats, std_errors: Floats) -> Floats:
    two_sided: Floats = 2 * ndtr(-np.abs(coefficients) / std_errors)
    return two_sided
