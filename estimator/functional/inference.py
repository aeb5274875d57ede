"""Turns a selected model into a `FitResult`, adding the intercept, covariates and standard errors.

The search works on data from which the means and the covariates were partialled out. Their
coefficients are recovered here, by the Frisch-Waugh-Lovell theorem:

    w         = β / p, plus γ at the points of impact     the weight of each of the p days
    α         = a − B w                                   the coefficients of the covariates
    intercept = mean(y) − mean(X) · w − mean(covariates) · α

where a, (c,), and B, (c, p), are the coefficients of y and of X regressed on the covariates.

Given the points and the smoothing, every coefficient is L y for some row vector L. Its variance is
σ² L L', with σ² = RSS / (n − tr H), the residual sum of squares over the residual degrees of
freedom. These standard errors ignore the uncertainty of the search, which `resampling` includes.
"""

import math

import numpy as np

from estimator.functional.estimate import Estimate
from estimator.functional.result import FitResult, grid_weights
from estimator.functional.selection import Selection
from estimator.functional.specification import Method
from estimator.types import Floats


def linear_predictor(estimate: Estimate) -> tuple[float, Floats, Floats]:
    """Return the intercept, the weights w of X, (p,), and the covariates' coefficients α, (c,)."""
    moments = estimate.basis.moments
    weights = grid_weights(estimate.beta, estimate.points, estimate.gamma)
    alpha = moments.y_on_covariates - moments.x_on_covariates @ weights
    intercept = moments.y_mean - moments.x_mean @ weights - moments.covariate_mean @ alpha
    return float(intercept), weights, alpha


def summarize(selection: Selection, method: Method) -> FitResult:
    """Compute the coefficients, standard errors and diagnostics of the selected model."""
    estimate = selection.estimate
    basis, moments = estimate.basis, estimate.basis.moments
    intercept, _, alpha = linear_predictor(estimate)
    sigma = math.sqrt(estimate.rss / (moments.n - estimate.edf))

    # Each map has one row L for each coefficient. It acts on the response in the basis's
    # orthonormal coordinates, which leaves L L' unchanged.
    gamma_map = estimate.gamma_map  # (s, r)
    beta_map = basis.beta_map(estimate.smoothing)  # (p, r)
    beta_map -= (beta_map @ estimate.Zt.T) @ gamma_map  # β is fitted to what the points leave
    # a and B w are uncorrelated, so the variance of α is the sum of theirs.
    B = moments.x_on_covariates
    Bw_map = B @ beta_map / moments.p + B.take(estimate.points, 1) @ gamma_map  # (c, r)
    alpha_variance = moments.covariate_precision.diagonal() + np.vecdot(Bw_map, Bw_map)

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
