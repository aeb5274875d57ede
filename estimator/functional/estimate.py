"""Penalised least squares for given points of impact and a given amount of smoothing.

This is the paper's "augmented estimator": β is penalised, and the coefficients γ of the points are
not. It is computed in the coordinates of a `Basis`, which supplies

    W, q   the curves, (r, p), and the response, (r,)
    r0     the sum of squares that no regression on the curves can explain
    m      (r,) the share of each coordinate that a smoothed β leaves unexplained

With Z the columns of W at the s points, M = diag(m) and C = (Z'MZ)⁻¹:

    γ   = C Z'M q                  the coefficients of the points
    u   = q − Z γ                  the partial residual, to which β is fitted
    RSS = r0 + ‖M u‖²              the residual sum of squares
    H   = (I − M) + M Z C Z'M      the hat matrix
    BIC = n log(RSS / n) + log(n) tr H'H
"""

import math
from functools import cached_property

import numpy as np

from estimator.functional.basis import Basis
from estimator.functional.linalg import small_inverse
from estimator.types import Floats, Points


class Estimate:
    """One fit. `smoothing` is ρ for a spline basis, or the number of principal components."""

    def __init__(self, basis: Basis, points: Points, smoothing: float) -> None:
        self.basis = basis
        self.points = points
        self.smoothing = smoothing
        self.m = basis.residual_shares(smoothing)  # (r,)
        self.Zt = basis.Wt.take(points, 0)  # (s, r) Z'
        self._ZtM = self.Zt * self.m  # (s, r)
        self._C = small_inverse(self._ZtM @ self.Zt.T)  # (s, s)
        self.gamma_map = self._C @ self._ZtM  # (s, r) C Z'M, which maps q to γ
        self.gamma = self.gamma_map @ basis.q  # (s,)
        self.u = basis.q - self.gamma @ self.Zt  # (r,)

    @cached_property
    def beta(self) -> Floats:
        """The slope function on the grid, (p,)."""
        return self.basis.beta(self.smoothing, self.u)

    def gamma_contrasts(self) -> Floats:
        """Return the matrix L, (s, p), for which γ = L X'y whatever the response y is.

        γ = C (Z'q − Z'(I − M) q), and both terms are linear in X'y. Z'q is X'y at the points. For
        a column z of Z, z'(I − M) q = b'X'y / p, where b is the β fitted to z.
        """
        p = self.basis.moments.p
        betas = [self.basis.beta(self.smoothing, z) for z in self.Zt]
        xy_to_ZtMq = np.array(betas).reshape(-1, p) / -p
        xy_to_ZtMq[range(len(self.points)), self.points] += 1
        return self._C @ xy_to_ZtMq

    @cached_property
    def rss(self) -> float:
        residual = self.m * self.u
        return self.basis.r0 + float(residual @ residual)

    @cached_property
    def edf(self) -> float:
        """The effective degrees of freedom: tr H, plus one for each covariate."""
        smoother_trace = (1 - self.m).sum()
        points_trace = np.vdot(self.gamma_map, self._ZtM)
        return float(smoother_trace + points_trace) + self.basis.moments.covariate_rank

    @cached_property
    def _bic_degrees_of_freedom(self) -> float:
        """tr H'H, plus one for each covariate.

        H = S + G, with S = I − M and G = M Z C Z'M, so tr H'H = tr S² + 2 tr SG + tr G².
        """
        S = 1 - self.m  # only the diagonal
        trace_SG = np.vdot(self.gamma_map, self._ZtM * S)
        # C Z'M M Z is only (s, s), and its square has the same trace as G².
        small_G = self.gamma_map @ self._ZtM.T
        trace = S @ S + 2 * trace_SG + np.vdot(small_G, small_G.T)
        return float(trace) + self.basis.moments.covariate_rank

    @cached_property
    def bic(self) -> float:
        n = self.basis.moments.n
        return n * math.log(self.rss / n) + math.log(n) * self._bic_degrees_of_freedom
