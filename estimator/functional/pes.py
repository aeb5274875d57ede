"""PES-ES and its relatives (section 2.3 of the paper)."""

import math
from functools import cache

import numpy as np

from estimator.functional.basis import SplineBasis
from estimator.functional.estimate import Estimate, Selection, best_k, prefix_fits
from estimator.functional.moments import Moments
from estimator.functional.preselect import PreSelector
from estimator.functional.smoothing import RhoChooser
from estimator.functional.specification import Specification
from estimator.types import Floats, Points

_ROUNDS = {"pes": 1, "pes-2es": 3}


def pes_es(basis: SplineBasis, spec: Specification) -> Selection:
    """Pre-select, then Estimate and Sub-select twice, for each δ. The lowest BIC wins.

    PES runs the pair once and PES-2ES three times. CKS has no δ to try.
    """
    pre_select = PreSelector(basis.moments, _cross_moment(basis.moments, spec), spec.known_points)
    rho = RhoChooser(basis, spec.rho_range)

    # Many δ reach the same set, so each step is worked out once a set.
    @cache
    def estimate(points: Points) -> Estimate:
        return Estimate(basis, points, rho.by_gcv(points))

    @cache
    def estimate_and_sub_select(points: Points) -> Points:
        return sub_select(estimate(points), spec)

    fits = {}
    for k in spec.k_grid:
        points = pre_select(k)
        for _ in range(_ROUNDS.get(spec.method, 2)):
            points = estimate_and_sub_select(points)
        fits[k] = estimate(points)

    if not fits:
        return Selection(estimate(spec.known_points), None, {})
    bic_by_k = {k: fit.bic for k, fit in fits.items()}
    k = best_k(bic_by_k)
    return Selection(fits[k], k, bic_by_k)


def sub_select(estimate: Estimate, spec: Specification) -> Points:
    """The prefix of the points that best explains, by BIC, what β leaves of y."""
    basis, known = estimate.basis, len(spec.known_points)
    n = basis.moments.n
    rows = basis.rows(estimate.points[: known + spec.max_points])
    rows[-1] -= (1 - estimate.m) * estimate.u
    rss, _ = prefix_fits(rows @ rows.T, basis.r0)
    bic = n * np.log(rss) + math.log(n) * np.arange(len(rss))
    return estimate.points[: known + int(bic[known:].argmin())]


def _cross_moment(moments: Moments, spec: Specification) -> Floats:
    if not spec.standardize:
        return moments.xy
    return moments.xy / np.sqrt(np.where(moments.varies, moments.xx.diagonal(), 1))
