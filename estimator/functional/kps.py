"""The estimator of Kneip, Poß and Sarda (section 2.1 of the paper)."""

import math

import numpy as np

from estimator.functional.basis import PrincipalBasis
from estimator.functional.estimate import Estimate, Selection, best_k, prefix_fits
from estimator.functional.moments import Moments
from estimator.functional.preselect import PreSelector
from estimator.functional.sample import Sample
from estimator.functional.specification import Specification
from estimator.types import Floats, Points

MAX_COMPONENTS = 150
# BIC falls without bound as the terms near n. This is the paper's own share: 160 terms of 250.
_MAX_TERMS_PER_OBSERVATION = 0.64


def kps(sample: Sample, moments: Moments, spec: Specification) -> Selection:
    """Minimise BIC over δ, the number of principal components and the candidates, all at once."""
    basis, known = PrincipalBasis(moments), spec.known_points
    # A row that a resample drew twice is no second observation: enough terms fit both exactly.
    distinct = np.count_nonzero(sample.counts) - moments.covariate_rank
    terms = min(len(basis.q), int(_MAX_TERMS_PER_OBSERVATION * distinct))
    if not spec.k_grid:
        return Selection(_best_model(basis, known, len(known), terms), None, {})

    cross = _row_standardized_cross_moment(sample, moments) if spec.standardize else moments.xy
    pre_select = PreSelector(moments, cross, known)
    fits = {
        k: _best_model(basis, pre_select(k)[: len(known) + spec.max_points], len(known), terms)
        for k in spec.k_grid
    }
    bic_by_k = {k: fit.bic for k, fit in fits.items()}
    k = best_k(bic_by_k)
    return Selection(fits[k], k, bic_by_k)


def _best_model(basis: PrincipalBasis, candidates: Points, known: int, terms: int) -> Estimate:
    n, rank = basis.moments.n, len(basis.q)
    most = max(1, min(MAX_COMPONENTS, terms - known))
    columns = basis.rows(candidates).T  # (r, s + 1)

    # Keeping K components removes the first K coordinates, so the products are sums from the end.
    outer = columns[1:most, :, None] * columns[1:most, None, :]
    tail = columns[most:].T @ columns[most:]
    products = np.concatenate([tail[None], outer[::-1]]).cumsum(0)[::-1]  # K = 1 … most
    # Past the rank a candidate has nothing left; keep the factor defined, and rule it out below.
    products += np.diag(1e-14 * (columns**2).sum(0))
    rss, _ = prefix_fits(products, basis.r0)

    K, length = np.ogrid[1 : most + 1, : len(candidates) + 1]
    bic = n * np.log(rss) + math.log(n) * (K + length)
    bic[(length < known) | (K + length > max(terms, known + 1))] = np.inf
    row, best_length = divmod(int(bic.argmin()), bic.shape[1])
    return Estimate(basis, candidates[:best_length], min(row + 1, rank - best_length))


def _row_standardized_cross_moment(sample: Sample, moments: Moments) -> Floats:
    """X'y with each curve standardised over its own days.

    The paper's Algorithm 1 says centred curves, but its KPS figures come from these.
    """
    y = sample.y - moments.y_mean
    y -= (sample.covariates - moments.covariate_mean) @ moments.y_on_covariates
    cross = np.zeros(moments.p)
    for rows in sample.blocks():
        level = sample.X[rows].mean(1)
        curves = sample.X[rows] - level[:, None]
        spread = curves.std(1)
        flat = spread <= 1e-12 * np.abs(level)
        cross += (sample.counts[rows] * y[rows] / np.where(flat, np.inf, spread)) @ curves
    return cross
