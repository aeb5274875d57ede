"""Coordinates in which the smoother for β is diagonal (a Demmler-Reinsch basis, for splines).

A basis replaces the centred curves X, (n, p), and the centred response y, (n,), by

    W    (r, p) with W'W = X'X, where r is the rank of X. Column j stands for day j.
    q    (r,) with W'q = X'y.
    r0   y'y − q'q, the sum of squares that no regression on X can explain.

Regressing q on W gives the same coefficients as regressing y on X. The coordinates are chosen so
that a smoothed fit of β explains the share 1 − m[i] of coordinate i and leaves the share m[i] in
the residual. Only m depends on the amount of smoothing, so one eigendecomposition serves every
amount of smoothing and every set of points of impact.
"""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack, solve_triangular, toeplitz

from estimator.functional.moments import Moments
from estimator.types import Floats, Points

# Lower bound on r0, as a share of y'y. Noise-free data leaves no residual, and every selection
# criterion takes the residual's logarithm.
_MIN_RESIDUAL_SHARE = 1e-12
# The Cholesky factorisation of the correlation matrix stops at pivots below this, because they are
# rounding error. The number of pivots before that point is the rank.
_RANK_TOLERANCE = 1e-12


class Basis(ABC):
    """W, q and r0, with the smoother that is diagonal in their coordinates."""

    def __init__(self, moments: Moments, Wt: Floats, q: Floats) -> None:
        self.moments = moments
        self.Wt = Wt  # (p, r) W transposed, so that indexing by day selects rows
        self.q = q  # (r,)
        self.r0 = max(moments.yy - float(q @ q), _MIN_RESIDUAL_SHARE * moments.yy)

    def augmented_design(self, points: Points) -> Floats:
        """Return [Z, q]', (s + 1, r), where Z holds the columns of W at the s points."""
        return np.concatenate([self.Wt.take(points, 0), self.q[None]])

    @abstractmethod
    def residual_shares(self, smoothing: float) -> Floats:
        """Return m, (r,): the share of each coordinate that β leaves unexplained."""

    @abstractmethod
    def beta_map(self, smoothing: float) -> Floats:
        """Return the matrix B, (p, r), for which B u is the β fitted to a response u, (r,)."""

    def beta(self, smoothing: float, u: Floats) -> Floats:
        """Return the β, (p,), fitted to a response u, (r,)."""
        return self.beta_map(smoothing) @ u


class SplineBasis(Basis):
    """The basis for the smoothing splines of Crambes, Kneip and Sarda (2009).

    `smoothing` is ρ, the weight of the spline penalty matrix A. Take any R with R'R = X'X,
    decompose R A⁻¹ R' / (n p) = V diag(λ) V', and let W = V'R. In these coordinates the paper's
    smoother matrix, X (X'X + n p ρ A)⁻¹ X', is diag(λ / (λ + ρ)), so m = ρ / (λ + ρ).
    """

    def __init__(self, moments: Moments) -> None:
        R, q0 = _pivoted_cholesky(moments)
        self._inverse_penalty = inverse_penalty(moments.p)
        eigenvalues, V = np.linalg.eigh(R @ self._inverse_penalty @ R.T)
        self.eigenvalues = np.maximum(eigenvalues, 0) / (moments.n * moments.p)  # λ, (r,)
        super().__init__(moments, R.T @ V, q0 @ V)

    def residual_shares(self, smoothing: float | Floats) -> Floats:
        """Return m, (r,). A column of G values of ρ, (G, 1), gives a row for each, (G, r)."""
        m: Floats = smoothing / (self.eigenvalues + smoothing)
        return m

    def beta_map(self, smoothing: float) -> Floats:
        B = self._inverse_penalty @ self.Wt
        B /= self.moments.n * (self.eigenvalues + smoothing)
        return B

    def beta(self, smoothing: float, u: Floats) -> Floats:
        # Two matrix-vector products are much cheaper than forming `beta_map`.
        weighted = u / (self.moments.n * (self.eigenvalues + smoothing))
        beta: Floats = self._inverse_penalty @ (self.Wt @ weighted)
        return beta


class PrincipalComponentBasis(Basis):
    """The basis for the principal component regression of Kneip, Poß and Sarda (2016).

    The coordinates are the principal components of X, by decreasing variance. `smoothing` is K,
    the number of components kept, so m is 0 for the first K coordinates and 1 for the rest.
    """

    def __init__(self, moments: Moments) -> None:
        eigenvalues, eigenvectors = np.linalg.eigh(moments.xx)  # in increasing order
        # This is the tolerance that `numpy.linalg.matrix_rank` uses.
        tolerance = moments.p * np.finfo(float).eps * eigenvalues[-1]
        kept = np.flatnonzero(eigenvalues > tolerance)[::-1]
        self._eigenvalues = eigenvalues[kept]
        singular_values = np.sqrt(self._eigenvalues)
        Wt = eigenvectors[:, kept] * singular_values
        q = moments.xy @ eigenvectors[:, kept] / singular_values
        super().__init__(moments, Wt, q)

    def residual_shares(self, smoothing: float) -> Floats:
        is_dropped = np.arange(len(self.q)) >= smoothing
        return is_dropped.astype(float)

    def beta_map(self, smoothing: float) -> Floats:
        scale: Floats = self.moments.p * (1 - self.residual_shares(smoothing)) / self._eigenvalues
        return self.Wt * scale


@lru_cache(maxsize=4)
def inverse_penalty(p: int) -> Floats:
    """Return A⁻¹, (p, p), the inverse of the paper's cubic spline penalty matrix.

        A⁻¹ = P + (I − P) K (I − P) / p

    P projects on straight lines over the grid t, and K[j, l] = |t[j] − t[l]|³ / 12. A itself is
    never formed, because its condition number grows like p⁴.
    """
    t = np.linspace(0, 1, p)
    Q = np.linalg.qr(np.column_stack([np.ones(p), t]))[0]  # (p, 2), with P = Q Q'
    K = toeplitz(t**3 / 12)
    K -= Q @ (Q.T @ K)
    K -= (K @ Q) @ Q.T
    inverse: Floats = Q @ Q.T + K / p
    inverse.flags.writeable = False  # every caller shares the cached array
    return inverse


def _pivoted_cholesky(moments: Moments) -> tuple[Floats, Floats]:
    """Return R, (r, p), and q0, (r,), with R'R = X'X and R'q0 = X'y. X'X may be singular."""
    # Factorising correlations keeps the rank independent of the scale of each day.
    norms = np.sqrt(np.where(moments.varies, moments.xx.diagonal(), 1))
    correlations = moments.xx / norms
    correlations /= norms[:, None]
    # The transpose is in Fortran order, so LAPACK can overwrite it without a copy.
    factor, pivots, rank, _ = lapack.dpstrf(
        correlations.T, tol=_RANK_TOLERANCE, lower=1, overwrite_a=1
    )
    order = pivots - 1  # LAPACK counts from 1
    pivoted_R = np.triu(factor.T[:rank])
    pivoted_R *= norms[order]
    q0 = solve_triangular(
        pivoted_R[:, :rank], moments.xy[order[:rank]], trans="T", check_finite=False
    )
    return pivoted_R.take(np.argsort(order), 1), q0
