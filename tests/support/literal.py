"""The paper's equations as printed, with a p × p solve for every ρ. It shares no code with the
estimator: the tests use it as their oracle, and the speed benchmark as its baseline."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Fit:
    points: list[int]
    rho: float
    beta: Array
    scalars: Array  # the PoIs' coefficients, then the covariates'
    std_errors: Array  # of β, then of the scalars
    gcv: float
    edf: float
    bic: float


@cache
def penalty(p: int) -> Array:
    """A = P + p A*, from the natural cubic splines that are 1 at one knot and 0 at the rest."""
    t = np.linspace(0, 1, p)
    W = np.column_stack([np.ones(p), t])
    curvature = CubicSpline(t, np.eye(p), bc_type="natural")(t, 2)
    # A second derivative is linear between knots, so Simpson's rule integrates products exactly.
    left, right = curvature[:-1], curvature[1:]
    middle = (left + right) / 2
    A_star = (left.T @ left + 4 * middle.T @ middle + right.T @ right) / (6 * (p - 1))
    return W @ np.linalg.solve(W.T @ W, W.T) + p * A_star


def estimate_at(
    X: Array, y: Array, points: list[int], rho: float, covariates: Array | None = None
) -> Fit:
    n, p = X.shape
    scalars = X[:, points] if covariates is None else np.hstack([X[:, points], covariates])
    X_T = np.hstack([X, p * scalars])
    X_T, y = X_T - X_T.mean(0), y - y.mean()
    A_T = block_diag(penalty(p), np.zeros((scalars.shape[1],) * 2))
    L = np.linalg.solve(X_T.T @ X_T / (n * p) + rho * A_T, X_T.T) / n
    coefficients, H = L @ y, X_T @ L / p
    rss = np.sum((y - H @ y) ** 2)
    return Fit(
        points=points,
        rho=rho,
        beta=coefficients[:p],
        scalars=coefficients[p:],
        std_errors=np.sqrt(rss / (n - H.trace()) * np.sum(L**2, axis=1)),
        gcv=rss / n / (1 - H.trace() / n) ** 2,
        edf=H.trace(),
        bic=n * np.log(rss / n) + np.log(n) * np.sum(H**2),
    )


def estimate(X: Array, y: Array, points: list[int], covariates: Array | None = None) -> Fit:
    """At the global minimum of GCV: a scan of log ρ, then Brent's method in each valley."""

    def gcv(log_rho: float) -> float:
        return estimate_at(X, y, points, np.exp(log_rho), covariates).gcv

    grid = np.linspace(np.log(1e-6), np.log(200), 24)
    scan = np.array([gcv(x) for x in grid])
    tried = [(scan.min(), grid[scan.argmin()])]
    for i in range(len(grid)):
        low, high = max(i - 1, 0), min(i + 1, len(grid) - 1)
        if scan[i] == scan[low : high + 1].min():
            found = minimize_scalar(gcv, bounds=(grid[low], grid[high]), options={"xatol": 1e-4})
            tried.append((found.fun, found.x))
    return estimate_at(X, y, points, np.exp(min(tried)[1]), covariates)


def pre_select(X: Array, y: Array, k: int) -> list[int]:
    """Algorithm 1, on curves that the caller has scaled."""
    p = X.shape[1]
    strength = {
        j: abs(np.mean((X[:, j] - (X[:, j - k] + X[:, j + k]) / 2) * (y - y.mean())))
        for j in range(k, p - k)
    }
    points = []
    while strength:
        points.append(peak := max(strength, key=strength.__getitem__))
        strength = {j: v for j, v in strength.items() if 4 * (j - peak) ** 2 >= k * (p - 1)}
    return points


def least_squares_bic(columns: Array, y: Array) -> float:
    n, terms = columns.shape
    residual = y - columns @ np.linalg.lstsq(columns, y)[0]
    return float(n * np.log(residual @ residual / n) + np.log(n) * terms)


def pes_es(
    X: Array, y: Array, rounds: int = 2, standardize: bool = True
) -> tuple[Fit, dict[int, float]]:
    """The winning fit, and the BIC of every k."""
    X, y, p = X - X.mean(0), y - y.mean(), X.shape[1]
    scaled = X / X.std(0) if standardize else X
    fits = {}
    for k in range(1, p // 6 + 1):
        points = pre_select(scaled, y, k)
        for _ in range(rounds):
            neutral = y - X @ estimate(X, y, points).beta / p
            prefixes = [points[:length] for length in range(min(8, len(points)) + 1)]
            points = min(prefixes, key=lambda R: least_squares_bic(scaled[:, R], neutral))
        fits[k] = estimate(X, y, points)
    return min(fits.values(), key=lambda fit: fit.bic), {k: fit.bic for k, fit in fits.items()}


def kps(X: Array, y: Array, standardize: bool = True) -> tuple[float, int, int, list[int]]:
    """The lowest BIC, with its k, K and points."""
    centred, y, p = X - X.mean(0), y - y.mean(), X.shape[1]
    by_row = (X - X.mean(1, keepdims=True)) / X.std(1, keepdims=True)
    scores = centred @ np.linalg.svd(centred)[2].T
    models = []
    for k in range(1, p // 6 + 1):
        candidates = pre_select(by_row if standardize else centred, y, k)[:10]
        for length in range(len(candidates) + 1):
            for K in range(1, min(150, p - length) + 1):
                columns = np.hstack([scores[:, :K], centred[:, candidates[:length]]])
                models.append((round(least_squares_bic(columns, y), 6), k, K, candidates[:length]))
    return min(models)
