"""PES-ES, the paper's estimator (section 2.3), and its variants PES, PES-2ES and CKS.

The name lists the steps, which run once for each width δ:

    Pre-select   rank the days as candidate points of impact (see `preselect`)
    Estimate     fit β as a smoothing spline, with the candidates as unpenalised regressors and
                 with the smoothing parameter ρ chosen by generalised cross-validation (GCV)
    Sub-select   keep the first S candidates, where S minimises n log(RSS / n) + S log n
    Estimate and Sub-select again

n is the number of observations. RSS is the residual sum of squares when y − ∫ β X is regressed on
the S candidates. A last Estimate on the remaining points gives the model for that δ, and the model
with the lowest BIC wins.

PES runs Estimate and Sub-select once, and PES-2ES three times. CKS, the estimator of Crambes, Kneip
and Sarda (2009), is the Estimate step alone.
"""

import math
from functools import cache

import numpy as np

from estimator.functional.basis import SplineBasis
from estimator.functional.estimate import Estimate
from estimator.functional.linalg import nested_regressions
from estimator.functional.moments import Moments
from estimator.functional.preselect import PreSelector
from estimator.functional.selection import Selection, select_by_bic
from estimator.functional.smoothing import RhoChooser
from estimator.functional.specification import Specification
from estimator.types import Floats, Points

# How often each method runs Estimate and Sub-select. The refined search starts from PES-ES.
_ROUNDS = {"pes": 1, "pes-es": 2, "pes-2es": 3, "refined": 2}


def pes_es(basis: SplineBasis, spec: Specification) -> Selection:
    """Run the steps for each δ in `spec.k_grid`, and return the model with the lowest BIC."""
    rho_chooser = RhoChooser(basis, spec.rho_range)

    # Many values of δ lead to the same points, so both steps are cached.
    @cache
    def estimate(points: Points) -> Estimate:
        return Estimate(basis, points, rho_chooser.by_gcv(points))

    @cache
    def estimate_and_sub_select(points: Points) -> Points:
        return sub_select(estimate(points), spec)

    if not spec.k_grid:  # CKS, or max_points = 0
        return Selection(estimate(spec.known_points), None, {})

    xy = _standardized_xy(basis.moments) if spec.standardize else basis.moments.xy
    pre_selector = PreSelector(basis.moments, xy, spec.known_points)
    estimates_by_k = {}
    for k in spec.k_grid:
        points = pre_selector.candidates(k)
        for _ in range(_ROUNDS[spec.method]):
            points = estimate_and_sub_select(points)
        estimates_by_k[k] = estimate(points)
    return select_by_bic(estimates_by_k)


def sub_select(estimate: Estimate, spec: Specification) -> Points:
    """Return the prefix of the estimate's points that best explains y − ∫ β X, by BIC.

    The prefix holds all the known points, and at most `spec.max_points` others.
    """
    basis = estimate.basis
    n = basis.moments.n
    n_known = len(spec.known_points)
    design = basis.augmented_design(estimate.points[: n_known + spec.max_points])
    design[-1] -= (1 - estimate.m) * estimate.u  # subtract ∫ β X from the response
    rss, _ = nested_regressions(design @ design.T, basis.r0)
    bic = n * np.log(rss) + math.log(n) * np.arange(len(rss))  # without the constant −n log n
    n_added = int(bic[n_known:].argmin())
    return estimate.points[: n_known + n_added]


def _standardized_xy(moments: Moments) -> Floats:
    """Return X'y, (p,), with each day's column of X scaled to unit length."""
    return moments.xy / np.sqrt(np.where(moments.varies, moments.xx.diagonal(), 1))
