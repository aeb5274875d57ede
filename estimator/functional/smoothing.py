"""Chooses the spline's smoothing parameter ρ, by GCV or by marginal likelihood.

Generalised cross-validation (GCV) can have several local minima. So this module evaluates a
criterion over the whole range of ρ, by Chebyshev interpolation, and takes the global minimum.

It works in the coordinates of a `SplineBasis`:

    q, Z   the response, (r,), and the curves at the s points of impact, (r, s)
    m, M   ρ / (λ + ρ) for the basis's eigenvalues λ, and the diagonal matrix of those values
    r0     the sum of squares that no regression on the curves can explain

The Cholesky factor of [Z, q]'M[Z, q] gives two functions of x = log ρ:

    F = r0 + min over γ of (q − Zγ)'M(q − Zγ)      the penalised residual sum of squares
    D = log det Z'MZ

Since dm/dx = m − m², their derivatives give everything that GCV needs, for n observations:

    RSS  = F − dF/dx                               the residual sum of squares
    tr H = Σ(1 − m) + s − dD/dx                    the trace of the hat matrix
    GCV  ∝ RSS / (n − tr H)²

log F and D have no singularity within π of the real axis, so a few dozen Chebyshev nodes determine
them over the whole range. The Cholesky factor for a list of points contains the factors for all
its prefixes. PES-ES only ever shortens a list to a prefix, so it factorises each list just once.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from estimator.functional.basis import SplineBasis
from estimator.functional.linalg import nested_regressions
from estimator.types import Floats, Integers, Points

# The density of the Chebyshev nodes in log ρ, and of the finer grid on which a criterion is read.
# They trade accuracy for speed, by judgement. tests/estimator/test_literal.py checks the minimum
# that they give against a direct search.
_NODES_PER_LOG_UNIT = 2.75
_MIN_NODES = 12
_GRID_POINTS_PER_NODE = 8
# Lower bound on RSS / F. When the fit is almost exact, interpolation error could make it negative.
_MIN_RSS_SHARE = 1e-12


class RhoChooser:
    """Finds the best ρ in `rho_range` for any set of points. Equal ends of the range fix ρ."""

    def __init__(self, basis: SplineBasis, rho_range: tuple[float, float]) -> None:
        low, high = rho_range
        self._basis = basis
        self._fixed_rho = low if low == high else None
        if self._fixed_rho is None:
            self._interpolation = _chebyshev_interpolation(low, high)
            self._m = basis.residual_shares(self._interpolation.nodes[:, None])  # (N, r)
            # Σ(1 − m), on the grid.
            self._smoother_trace = (1 - self._m).sum(1) @ self._interpolation.to_values
            self._log_F_and_D_by_points: dict[Points, tuple[Floats, Floats]] = {}

    def by_gcv(self, points: Points) -> float:
        """Return the ρ that minimises GCV."""
        if self._fixed_rho is not None:
            return self._fixed_rho
        moments = self._basis.moments
        to_values = self._interpolation.to_values
        to_derivatives = self._interpolation.to_derivatives
        log_F, D = self._log_F_and_D(points)
        # F − dF/dx = F (1 − d log F / dx)
        rss = np.exp(log_F @ to_values) * np.maximum(1 - log_F @ to_derivatives, _MIN_RSS_SHARE)
        n_unpenalised = len(points) + moments.covariate_rank
        trace = self._smoother_trace + n_unpenalised - D @ to_derivatives
        return self._minimiser(rss / (moments.n - trace) ** 2)

    def by_likelihood(self, points: Points) -> float:
        """Return the ρ that maximises the marginal likelihood."""
        if self._fixed_rho is not None:
            return self._fixed_rho
        log_F, _ = self._log_F_and_D(points)
        deviance_at_nodes = deviance(self._basis, log_F, np.log(self._m).sum(1))
        return self._minimiser(deviance_at_nodes @ self._interpolation.to_values)

    def _log_F_and_D(self, points: Points) -> tuple[Floats, Floats]:
        """Return log F and D at the N nodes, and cache them for every prefix of `points`."""
        if points not in self._log_F_and_D_by_points:
            design = self._basis.augmented_design(points)  # (s + 1, r)
            # One matrix product gives [Z, q]'M[Z, q] at every node. That matrix is symmetric, so
            # only its lower triangle is computed.
            i, j, position_in_triangle = _lower_triangle(len(design))
            pair_products = design.take(i, 0)
            pair_products *= design.take(j, 0)
            products = (self._m @ pair_products.T).take(position_in_triangle, 1)
            F, cholesky_diagonal = nested_regressions(products, self._basis.r0)

            log_F = np.log(F.T)  # (s + 1, N), indexed by the length of the prefix
            D = np.zeros(log_F.shape)
            D[1:] = 2 * np.log(cholesky_diagonal.T).cumsum(0)
            for length in range(len(design)):
                self._log_F_and_D_by_points[points[:length]] = log_F[length], D[length]
        return self._log_F_and_D_by_points[points]

    def _minimiser(self, criterion: Floats) -> float:
        """Return the ρ that minimises a criterion given on the grid, by parabolic interpolation."""
        grid = self._interpolation.grid
        best = int(criterion.argmin())
        if best in (0, len(grid) - 1):
            return float(grid[best])
        left, middle, right = criterion[best - 1 : best + 2].tolist()
        steps_to_vertex = (left - right) / (2 * ((left - middle) + (right - middle)))
        return float(grid[best] * (grid[1] / grid[0]) ** steps_to_vertex)


def deviance(basis: SplineBasis, log_F: Floats, sum_log_m: Floats) -> Floats:
    """Return −2 log marginal likelihood, up to a constant, for each value of ρ.

    The spline penalty is read as a Gaussian prior on β, and the error variance is profiled out.
    `sum_log_m` is Σ log m. The intercept and each covariate cost one degree of freedom.
    """
    return (basis.moments.n - 1 - basis.moments.covariate_rank) * log_F - sum_log_m


@dataclass(frozen=True)
class _Interpolation:
    """Linear maps from a function's values at N Chebyshev nodes to a finer grid of G points."""

    nodes: Floats  # (N,) values of ρ
    grid: Floats  # (G,) values of ρ, evenly spaced in log ρ
    to_values: Floats  # (N, G) gives the function's values on the grid
    to_derivatives: Floats  # (N, G) gives its derivatives with respect to log ρ


@lru_cache(maxsize=8)
def _chebyshev_interpolation(low: float, high: float) -> _Interpolation:
    """Build the interpolation for ρ from `low` to `high`, with log ρ mapped onto [−1, 1]."""
    half_width = math.log(high / low) / 2
    n_nodes = max(_MIN_NODES, math.ceil(2 * half_width * _NODES_PER_LOG_UNIT))
    nodes = chebyshev.chebpts2(n_nodes)
    grid = np.linspace(-1, 1, n_nodes * _GRID_POINTS_PER_NODE)
    # Column j is the Chebyshev series that is 1 at node j and 0 at the other nodes.
    series = np.linalg.inv(chebyshev.chebvander(nodes, n_nodes - 1))
    return _Interpolation(
        nodes=low * np.exp(half_width * (nodes + 1)),
        grid=np.geomspace(low, high, len(grid)),
        to_values=chebyshev.chebval(grid, series),
        to_derivatives=chebyshev.chebval(grid, chebyshev.chebder(series)) / half_width,
    )


@lru_cache(maxsize=128)
def _lower_triangle(size: int) -> tuple[Integers, Integers, Integers]:
    """Return the row and column indices of a lower triangle, and an index that unpacks it.

    The index is (size, size). It gives the position in the triangle of each entry of a symmetric
    matrix.
    """
    i, j = np.tril_indices(size)
    position = np.empty((size, size), dtype=np.intp)
    position[i, j] = position[j, i] = np.arange(len(i))
    return i, j, position
