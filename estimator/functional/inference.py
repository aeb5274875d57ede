"""From a chosen model back to the data's scale: intercept, covariates and standard errors."""

import math

import numpy as np

from estimator.functional.estimate import Estimate, Selection
from estimator.functional.result import FitResult, grid_weights
from estimator.functional.specification import Method
from estimator.types import Floats


def linear_predictor(estimate: Estimate) -> tuple[float, Floats, Floats]:
    """The intercept, the weights of X, (p,), and the coefficients of the covariates, (c,)."""
    moments = estimate.basis.moments
    weights = grid_weights(estimate.beta, estimate.points, estimate.gamma)
    alpha = moments.y_on_covariates - moments.x_on_covariates @ weights
    intercept = moments.y_mean - moments.x_mean @ weights - moments.covariate_mean @ alpha
    return float(intercept), weights, alpha


def summarize(selection: Selection, method: Method) -> FitResult:
    """Each coefficient is L y for some L, so its variance is σ² L L', σ² = RSS / (n − tr H)."""
    estimate = selection.estimate
    basis, moments = estimate.basis, estimate.basis.moments
    intercept, _, alpha = linear_predictor(estimate)
    sigma = math.sqrt(estimate.rss / (moments.n - estimate.edf))

    gamma_map = estimate.gamma_map
    beta_map = basis.curve_map(estimate.smoothing)
    beta_map -= (beta_map @ estimate.Zt.T) @ gamma_map
    loadings = moments.x_on_covariates
    alpha_map = loadings @ beta_map / moments.p + loadings.take(estimate.points, 1) @ gamma_map
    alpha_variance = moments.covariate_precision.diagonal() + np.vecdot(alpha_map, alpha_map)

    return FitResult(
        method=method,
        intercept=intercept,
        beta=estimate.beta,
        beta_std_errors=sigma * np.sqrt(np.vecdot(beta_map, beta_map)),
        impact_indices=np.array(estimate.points, dtype=np.intp),
        impact_coefficients=estimate.gamma,
        impact_std_errors=sigma * np.sqrt(np.vecdot(gamma_map, gamma_map)),
        covariate_coefficients=alpha,
        covariate_std_errors=sigma * np.sqrt(alpha_variance),
        k=selection.k,
        rho=None if method == "kps" else estimate.smoothing,
        components=int(estimate.smoothing) if method == "kps" else None,
        edf=estimate.edf,
        bic=estimate.bic,
        bic_by_k=selection.bic_by_k,
        sigma=sigma,
        r_squared=1 - estimate.rss / moments.total_yy,
        kappa=moments.kappa(),
    )
