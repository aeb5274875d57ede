"""Rotations of the data in which smoothing β only shrinks each coordinate.

A basis holds W and q with W'W = X'X and W'q = X'y, and r0 = y'y − q'q. Column j of W is day j.
For a given amount of smoothing, β explains the share 1 − m[i] of coordinate i and leaves m[i].
One eigendecomposition therefore serves every set of PoIs and every amount of smoothing.
"""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack, solve_triangular, toeplitz

from estimator.functional.moments import Moments
from estimator.types import Floats, Points

# Noise-free data leaves no residual, and every criterion takes its logarithm.
_RESIDUAL_FLOOR = 1e-12


class Basis(ABC):
    def __init__(self, moments: Moments, days: Floats, q: Floats) -> None:
        self.moments = moments
        self.days = days  # (p, r) W', so that a day is a contiguous row
        self.q = q  # (r,)
        self.r0 = max(moments.yy - float(q @ q), _RESIDUAL_FLOOR * moments.yy)

    def rows(self, points: Points) -> Floats:
        """[Z, q]' for Z = W[:, points], of shape (len(points) + 1, r)."""
        return np.concatenate([self.days.take(points, 0), self.q[None]])

    @abstractmethod
    def left_over(self, smoothing: float) -> Floats:
        """m, of shape (r,)."""

    @abstractmethod
    def curve_map(self, smoothing: float) -> Floats:
        """B, of shape (p, r), with β = B u, where u is the part of q without the PoIs."""

    def curve(self, smoothing: float, u: Floats) -> Floats:
        return self.curve_map(smoothing) @ u


class SplineBasis(Basis):
    """For the smoothing splines of Crambes, Kneip and Sarda. The smoothing is ρ.

    With R'R = X'X and R A⁻¹ R' / (n p) = V diag(λ) V', let W = V'R. The smoother matrix of the
    paper, X (X'X + n p ρ A)⁻¹ X', is then diag(λ / (λ + ρ)).
    """

    def __init__(self, moments: Moments) -> None:
        R, q0 = _square_root(moments)
        self._inverse_penalty = inverse_penalty(moments.p)
        eigenvalues, V = np.linalg.eigh(R @ self._inverse_penalty @ R.T)
        self.eigenvalues = np.maximum(eigenvalues, 0) / (moments.n * moments.p)
        super().__init__(moments, R.T @ V, q0 @ V)

    def left_over(self, smoothing: float | Floats) -> Floats:
        m: Floats = smoothing / (self.eigenvalues + smoothing)
        return m

    def curve_map(self, smoothing: float) -> Floats:
        B = self._inverse_penalty @ self.days
        B /= self.moments.n * (self.eigenvalues + smoothing)
        return B

    def curve(self, smoothing: float, u: Floats) -> Floats:
        weighted = u / (self.moments.n * (self.eigenvalues + smoothing))
        beta: Floats = self._inverse_penalty @ (self.days @ weighted)
        return beta


class PrincipalBasis(Basis):
    """For Kneip, Poß and Sarda. The smoothing is K, the number of principal components kept."""

    def __init__(self, moments: Moments) -> None:
        values, vectors = np.linalg.eigh(moments.xx)
        kept = np.flatnonzero(values > moments.p * np.finfo(float).eps * values[-1])[::-1]
        self._variances = values[kept]
        scale = np.sqrt(self._variances)
        super().__init__(moments, vectors[:, kept] * scale, moments.xy @ vectors[:, kept] / scale)

    def left_over(self, smoothing: float) -> Floats:
        return (np.arange(len(self.q)) >= smoothing).astype(float)

    def curve_map(self, smoothing: float) -> Floats:
        scale: Floats = self.moments.p * (1 - self.left_over(smoothing)) / self._variances
        return self.days * scale


@lru_cache(maxsize=4)
def inverse_penalty(p: int) -> Floats:
    """A⁻¹ = P + (I − P) K (I − P) / p, where P projects on {1, t} and K = |t − t'|³ / 12.

    A itself is never formed: its condition number grows like p⁴.
    """
    t = np.linspace(0, 1, p)
    line = np.linalg.qr(np.column_stack([np.ones(p), t]))[0]
    K = toeplitz(t**3 / 12)
    K -= line @ (line.T @ K)
    K -= (K @ line) @ line.T
    inverse: Floats = line @ line.T + K / p
    inverse.flags.writeable = False
    return inverse


def _square_root(moments: Moments) -> tuple[Floats, Floats]:
    """R, (rank, p), and q0 with R'R = X'X and R'q0 = X'y. Pivoting copes with any rank."""
    norms = np.sqrt(np.where(moments.varies, moments.xx.diagonal(), 1))
    correlations = moments.xx / norms
    correlations /= norms[:, None]
    factor, pivots, rank, _ = lapack.dpstrf(correlations.T, tol=1e-12, lower=1, overwrite_a=1)
    order = pivots - 1
    triangle = np.triu(factor.T[:rank])
    triangle *= norms[order]
    q0 = solve_triangular(
        triangle[:, :rank], moments.xy[order[:rank]], trans="T", check_finite=False
    )
    return triangle.take(np.argsort(order), 1), q0
