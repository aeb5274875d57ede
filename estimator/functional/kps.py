"""KPS, the estimator of Kneip, Poß and Sarda (2016), which section 2.1 of the paper describes.

KPS regresses the response on the first K principal components of the curves, and on the curves'
values at the first S candidate points of impact. It minimises

    BIC = n log(RSS / n) + (K + S) log n

jointly over K, S and the width δ that ranks the candidates. n is the number of observations, and
RSS is the residual sum of squares.
"""

import math

import numpy as np

from estimator.functional.basis import PrincipalComponentBasis
from estimator.functional.estimate import Estimate
from estimator.functional.linalg import nested_regressions
from estimator.functional.moments import Moments
from estimator.functional.preselect import PreSelector
from estimator.functional.sample import Sample
from estimator.functional.selection import Selection, select_by_bic
from estimator.functional.specification import Specification
from estimator.types import Floats, Points

# The upper bound on K in the paper's simulations.
MAX_COMPONENTS = 150
# BIC falls without bound as K + S approaches n, so K + S needs a cap. This ratio is the one in the
# paper's own setting: 150 components and 10 candidates, for 250 observations.
_MAX_TERMS_PER_OBSERVATION = 0.64
# The share of each column's sum of squares that is added to the diagonal. When K + S exceeds the
# rank, a candidate has no variance left, and the Cholesky factorisation would fail without it.
_DIAGONAL_JITTER = 1e-14
# A curve whose standard deviation is at most this share of its mean is constant, up to rounding.
_CONSTANT_CURVE_TOLERANCE = 1e-12


def kps(sample: Sample, moments: Moments, spec: Specification) -> Selection:
    """Find the best K and S for each δ, and return the model with the lowest BIC."""
    basis = PrincipalComponentBasis(moments)
    known_points = spec.known_points
    n_known = len(known_points)
    # A row that a resample drew twice counts once, because one term fits both copies exactly.
    n_distinct = np.count_nonzero(sample.counts) - moments.covariate_rank
    max_terms = min(len(basis.q), int(_MAX_TERMS_PER_OBSERVATION * n_distinct))
    if not spec.k_grid:
        return Selection(_best_estimate(basis, known_points, n_known, max_terms), None, {})

    xy = _row_standardized_xy(sample, moments) if spec.standardize else moments.xy
    pre_selector = PreSelector(moments, xy, known_points)
    estimates_by_k = {}
    for k in spec.k_grid:
        candidates = pre_selector.candidates(k)[: n_known + spec.max_points]
        estimates_by_k[k] = _best_estimate(basis, candidates, n_known, max_terms)
    return select_by_bic(estimates_by_k)


def _best_estimate(
    basis: PrincipalComponentBasis, candidates: Points, n_known: int, max_terms: int
) -> Estimate:
    """Minimise BIC over K and S, with K + S at most `max_terms`.

    The first `n_known` candidates and one component are allowed whatever `max_terms` is.
    """
    n, rank = basis.moments.n, len(basis.q)
    max_components = max(1, min(MAX_COMPONENTS, max_terms - n_known))
    columns = basis.augmented_design(candidates).T  # (r, s + 1): the candidates, then the response

    # Partialling out K components removes the first K rows of `columns`. The cross-products for
    # K = 1 … max_components are therefore cumulative sums of the rows' outer products, taken from
    # the last row backwards.
    outer = columns[1:max_components, :, None] * columns[1:max_components, None, :]
    never_removed = columns[max_components:].T @ columns[max_components:]
    products = np.concatenate([never_removed[None], outer[::-1]]).cumsum(0)[::-1]
    products += np.diag(_DIAGONAL_JITTER * (columns**2).sum(0))
    rss, _ = nested_regressions(products, basis.r0)  # (max_components, s + 1)

    K, S = np.ogrid[1 : max_components + 1, : len(candidates) + 1]
    bic = n * np.log(rss) + math.log(n) * (K + S)  # without the constant −n log n
    omits_known_point = n_known > S
    has_too_many_terms = max(max_terms, n_known + 1) < K + S
    bic[omits_known_point | has_too_many_terms] = np.inf
    best_row, n_points = divmod(int(bic.argmin()), bic.shape[1])
    n_components = min(best_row + 1, rank - n_points)
    return Estimate(basis, candidates[:n_points], n_components)


def _row_standardized_xy(sample: Sample, moments: Moments) -> Floats:
    """Return X'y, (p,), with each curve standardised by its own mean and standard deviation.

    The paper's Algorithm 1 asks for centred curves, but these reproduce its table of KPS results.
    """
    y = sample.y - moments.y_mean
    y -= (sample.covariates - moments.covariate_mean) @ moments.y_on_covariates
    xy = np.zeros(moments.p)
    for rows in sample.blocks():
        means = sample.X[rows].mean(1)
        centred = sample.X[rows] - means[:, None]
        std = centred.std(1)
        is_constant = std <= _CONSTANT_CURVE_TOLERANCE * np.abs(means)
        # Dividing by infinity gives a constant curve no weight.
        row_weights = sample.counts[rows] * y[rows] / np.where(is_constant, np.inf, std)
        xy += row_weights @ centred
    return xy
