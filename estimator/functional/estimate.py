"""The paper's augmented estimator for given PoIs and given smoothing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import lapack

from estimator.functional.basis import Basis
from estimator.types import Floats, Points


class Estimate:
    """One penalised least-squares fit, in the coordinates of a `Basis`.

    With M = diag(m), Z = W[:, points] and C = (Z'MZ)⁻¹:

        γ = C Z'M q      u = q − Z γ      RSS = r0 + ‖m u‖²      H = (I − M) + M Z C Z'M
    """

    def __init__(self, basis: Basis, points: Points, smoothing: float) -> None:
        self.basis = basis
        self.points = points
        self.smoothing = smoothing
        self.m = basis.left_over(smoothing)  # (r,)
        self.Zt = basis.days.take(points, 0)  # (s, r)
        self._ZtM = self.Zt * self.m
        self._C = _inverse(self._ZtM @ self.Zt.T)
        self.gamma_map = self._C @ self._ZtM  # (s, r) C Z'M
        self.gamma = self.gamma_map @ basis.q  # (s,)
        self.u = basis.q - self.gamma @ self.Zt  # (r,)

    @cached_property
    def beta(self) -> Floats:
        return self.basis.curve(self.smoothing, self.u)

    def gamma_readers(self) -> Floats:
        """(s, p), with γ = readers @ X'y for any y. Z'Mq is X'y at the points, less β's part."""
        p = self.basis.moments.p
        ZtM = np.array([self.basis.curve(self.smoothing, z) for z in self.Zt]).reshape(-1, p) / -p
        ZtM[range(len(self.points)), self.points] += 1
        return self._C @ ZtM

    @cached_property
    def rss(self) -> float:
        residual = self.m * self.u
        return self.basis.r0 + float(residual @ residual)

    @cached_property
    def edf(self) -> float:
        """tr H, covariates included."""
        points = np.vdot(self.gamma_map, self._ZtM)
        return float((1 - self.m).sum() + points) + self.basis.moments.covariate_rank

    @cached_property
    def _squared_trace(self) -> float:
        """tr H'H, covariates included: the degrees of freedom that BIC charges for."""
        smooth = 1 - self.m
        points = self.gamma_map @ self._ZtM.T
        mixed = np.vdot(self.gamma_map, self._ZtM * smooth)
        squares = smooth @ smooth + 2 * mixed + np.vdot(points, points.T)
        return float(squares) + self.basis.moments.covariate_rank

    @cached_property
    def bic(self) -> float:
        n = self.basis.moments.n
        return n * math.log(self.rss / n) + math.log(n) * self._squared_trace


@dataclass(frozen=True)
class Selection:
    """What a method chose."""

    estimate: Estimate
    k: int | None
    bic_by_k: Mapping[int, float]


def best_k(bic_by_k: Mapping[int, float]) -> int:
    """The smallest k of those that tie. One set found in two orders differs only by rounding."""
    lowest = min(bic_by_k.values())
    return min(k for k, bic in bic_by_k.items() if bic <= lowest + 1e-6)


def prefix_fits(products: Floats, r0: float) -> tuple[Floats, Floats]:
    """Regress the last column on every prefix of the others, by one Cholesky factor.

    `products` is (..., s + 1, s + 1) and is overwritten. Returns r0 plus the residual sum of
    squares of the prefixes of length 0 … s, (..., s + 1), and the factor's first s pivots.
    """
    products *= _steadying(products.shape[-1])
    products[..., -1, -1] += r0
    factor = np.linalg.cholesky(products)
    rss = (factor[..., -1, ::-1] ** 2).cumsum(-1)[..., ::-1]
    return rss, factor.diagonal(0, -2, -1)[..., :-1]


def _inverse(products: Floats) -> Floats:
    if not len(products):
        return products
    # LAPACK directly: on matrices this small, NumPy's own checks cost more than the arithmetic.
    factor, pivots, _ = lapack.dgetrf(products * _steadying(len(products)))
    inverse: Floats = lapack.dgetri(factor, pivots)[0]
    return inverse


@lru_cache(maxsize=128)
def _steadying(size: int) -> Floats:
    """A factor that lifts the diagonal just enough to keep a singular matrix positive definite."""
    return 1 + 1e-13 * np.eye(size)
