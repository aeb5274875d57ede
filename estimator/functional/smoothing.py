"""Choosing ρ: the global minimum of a criterion, without a search.

For a set of s points, the Cholesky factor of [Z, q]'M[Z, q] gives two functions of x = log ρ:

    F = r0 + min over γ of (q − Zγ)'M(q − Zγ)        D = log det Z'MZ

Since dm/dx = m − m², their derivatives are all that GCV needs:

    RSS = F − dF/dx                                  tr H = Σ(1 − m) + s − dD/dx

log F and D have no singularity within π of the real axis, so a few dozen Chebyshev nodes fix them
over the whole range of ρ. The factor of a list holds the factors of its prefixes, and Sub-select
keeps only prefixes, so one stack of small factors per δ serves every Estimate step.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from estimator.functional.basis import SplineBasis
from estimator.functional.estimate import prefix_fits
from estimator.types import Floats, Integers, Points

_NODES_PER_LOG_UNIT = 2.75
_STEPS_PER_NODE = 8
_TINY = 1e-12


@dataclass(frozen=True)
class _Interpolation:
    nodes: Floats  # (N,) values of ρ
    grid: Floats  # (G,) evenly spaced in log ρ
    values: Floats  # (N, G) from values at the nodes to values on the grid
    slopes: Floats  # (N, G) the same, to derivatives in log ρ


@lru_cache(maxsize=8)
def _interpolation(low: float, high: float) -> _Interpolation:
    half = math.log(high / low) / 2
    count = max(12, math.ceil(2 * half * _NODES_PER_LOG_UNIT))
    nodes, grid = chebyshev.chebpts2(count), np.linspace(-1, 1, count * _STEPS_PER_NODE)
    series = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
    return _Interpolation(
        nodes=low * np.exp(half * (nodes + 1)),
        grid=np.geomspace(low, high, len(grid)),
        values=chebyshev.chebval(grid, series),
        slopes=chebyshev.chebval(grid, chebyshev.chebder(series)) / half,
    )


class RhoChooser:
    def __init__(self, basis: SplineBasis, rho_range: tuple[float, float]) -> None:
        self._basis = basis
        self._low, high = rho_range
        self._fixed = self._low == high
        if not self._fixed:
            self._curve = _interpolation(*rho_range)
            self._m = basis.left_over(self._curve.nodes[:, None])  # (N, r)
            self._smooth_trace = (1 - self._m).sum(1) @ self._curve.values
            self._profiles: dict[Points, tuple[Floats, Floats]] = {}

    def by_gcv(self, points: Points) -> float:
        if self._fixed:
            return self._low
        moments, curve = self._basis.moments, self._curve
        log_F, D = self._profile(points)
        rss = np.exp(log_F @ curve.values) * np.maximum(1 - log_F @ curve.slopes, _TINY)
        trace = self._smooth_trace + (len(points) + moments.covariate_rank) - D @ curve.slopes
        return self._minimiser(rss / (moments.n - trace) ** 2)

    def by_likelihood(self, points: Points) -> float:
        """Minimises `deviance`."""
        if self._fixed:
            return self._low
        at_nodes = deviance(self._basis, self._profile(points)[0], np.log(self._m).sum(1))
        return self._minimiser(at_nodes @ self._curve.values)

    def _profile(self, points: Points) -> tuple[Floats, Floats]:
        """log F and D at the nodes."""
        if points not in self._profiles:
            rows = self._basis.rows(points)
            i, j, square = _pairs(len(rows))
            pairs = rows.take(i, 0)
            pairs *= rows.take(j, 0)
            products = (self._m @ pairs.T).take(square, 1)
            F, pivots = prefix_fits(products, self._basis.r0)
            log_F, D = np.log(F.T), np.zeros(F.T.shape)
            D[1:] = 2 * np.log(pivots.T).cumsum(0)
            for length in range(len(rows)):
                self._profiles[points[:length]] = log_F[length], D[length]
        return self._profiles[points]

    def _minimiser(self, criterion: Floats) -> float:
        """The lowest grid value, moved to the vertex of the parabola through its neighbours."""
        grid, best = self._curve.grid, int(criterion.argmin())
        if best in (0, len(grid) - 1):
            return float(grid[best])
        left, middle, right = criterion[best - 1 : best + 2].tolist()
        shift = (left - right) / (2 * ((left - middle) + (right - middle)))
        return float(grid[best] * (grid[1] / grid[0]) ** shift)


def deviance(basis: SplineBasis, log_F: Floats, sum_log_m: Floats) -> Floats:
    """−2 log marginal likelihood, up to a constant, when the penalty is read as a prior on β."""
    return (basis.moments.n - 1 - basis.moments.covariate_rank) * log_F - sum_log_m


@lru_cache(maxsize=128)
def _pairs(size: int) -> tuple[Integers, Integers, Integers]:
    """Each unordered pair (i, j) once, and the square matrix of their positions."""
    i, j = np.tril_indices(size)
    square = np.empty((size, size), dtype=np.intp)
    square[i, j] = square[j, i] = np.arange(len(i))
    return i, j, square
