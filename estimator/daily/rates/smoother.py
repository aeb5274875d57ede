"""The days' log levels as a linear model with priors, and noise that lingers for a day or so.

    level = X θ + day noise + counting noise        θ ~ N(0, diag(prior))

X holds a line, the weekdays, waves for the season, and a column for each event and step.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy  # it loads `optimize` on first use, which spares every other process
from scipy.linalg import lapack

from estimator.daily.numerics import RidgePosterior
from estimator.types import Floats

LINGERING = 0.3
"""The day noise's correlation with the next day's. At 0.6 it swallows real events."""

WEEKDAYS = slice(2, 9)
SHORTEST_WAVE_DAYS = 24
_MARGIN_DAYS = 36  # the waves are flat at their ends, so those lie outside the window
_SEASON_SIZES = np.geomspace(0.01, 0.8, 9)
_SEASON_REACHES = (12, 25, 60)  # days
_FIXED_PRIORS = (10.0, 0.25, *[0.25] * 7)
TERM_PRIOR = 4.0


@lru_cache(maxsize=4)
def basis(p: int) -> tuple[Floats, Floats]:
    """The columns that every calendar has, (p, m), and the priors to choose from, (G, m)."""
    t, span = np.arange(p), p + 2 * _MARGIN_DAYS
    frequencies = np.pi / span * np.arange(1, 2 * span // SHORTEST_WAVE_DAYS + 1)
    waves = math.sqrt(2 / span) * np.cos(np.outer(t + _MARGIN_DAYS, frequencies))
    weekdays = (t[:, None] % 7 == np.arange(7)) - 1 / 7
    X = np.column_stack([np.ones(p), (t - t.mean()) / max(p, 365), weekdays, waves])
    # The spectrum of a Matérn process of order 3/2.
    spectra = [4 * reach / (1 + (frequencies * reach) ** 2) ** 2 for reach in _SEASON_REACHES]
    priors = [[*_FIXED_PRIORS, *(size**2 * s)] for s in spectra for size in _SEASON_SIZES]
    return np.asfortranarray(X), np.array(priors)


class Noise:
    """N = σ² AR(1) + diag(1 / precision). Its inverse takes one tridiagonal solve."""

    def __init__(self, precision: Floats, sigma: float) -> None:
        self.precision, self.sigma = precision, sigma
        shock = sigma**2 * (1 - LINGERING**2)
        diagonal = np.full(len(precision), 1 + LINGERING**2)
        diagonal[[0, -1]] = 1
        beside = np.full(len(precision) - 1, -LINGERING / shock)
        self._factor = lapack.dpttrf(diagonal / shock + precision, beside)[:2]
        self.log_det = float(np.log(self._factor[0]).sum()) + len(precision) * math.log(shock)

    def solve(self, columns: Floats) -> Floats:
        """N⁻¹ @ columns, which is quickest if they are in Fortran order."""
        w = self.precision[:, None]
        solved: Floats = lapack.dpttrs(*self._factor, columns * w, overwrite_b=True)[0]
        np.subtract(columns, solved, out=solved)
        solved *= w
        return solved


@dataclass(frozen=True, eq=False)
class Smoother:
    X: Floats  # (p, k)
    prior: Floats  # (k,)
    noise: Noise

    @cached_property
    def _weighted_X(self) -> Floats:
        return self.noise.solve(self.X)

    @cached_property
    def _posterior(self) -> RidgePosterior:
        return RidgePosterior.of(self.X.T @ self._weighted_X, self.prior)

    @property
    def root(self) -> Floats:
        """(k, k) R, with R R' the covariance of θ, given the data."""
        return self._posterior.root

    @cached_property
    def explaining(self) -> Floats:
        """(p, k) U = N⁻¹X R. Once θ is integrated out, the levels' precision is P = N⁻¹ − U U'."""
        return self._weighted_X @ self.root

    @cached_property
    def covariance(self) -> Floats:
        return self.root @ self.root.T

    def theta(self, levels: Floats) -> Floats:
        return self._posterior.mean(levels @ self._weighted_X)

    @property
    def degrees_of_freedom(self) -> float:
        return float(self._posterior.degrees_of_freedom.sum())

    def unexplained(self, columns: Floats) -> Floats:
        """P @ columns."""
        return self.noise.solve(columns) - self.explaining @ (self.explaining.T @ columns)


def likeliest(
    X: Floats, priors: Floats, levels: Floats, precision: Floats, sigma: float | None = None
) -> tuple[int, float]:
    """The one of `priors`, and the day noise, that have the highest marginal likelihood.

    Each is chosen given the other, starting from an earlier `sigma` if there is one.
    """
    # Far below the counting noise, the day noise no longer matters.
    lowest = min(0.2 / math.sqrt(np.median(precision[precision > 0])), 0.5)
    highest = max(2 * lowest, 2 * math.sqrt(np.cov(levels, aweights=precision, ddof=0)))

    def noise_given(prior: int, tolerance: float) -> float:
        def deviance(log_sigma: float) -> float:
            noise = Noise(precision, math.exp(log_sigma))
            return float(deviances(X, priors[[prior]], levels, noise)[0])

        bounds = np.log([lowest, highest])
        best = scipy.optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": tolerance})
        return math.exp(best.x)

    sigma = sigma or noise_given(len(priors) // 2, 0.8)
    best = int(deviances(X, priors, levels, Noise(precision, sigma)).argmin())
    return best, noise_given(best, 0.2)


def deviances(X: Floats, priors: Floats, levels: Floats, noise: Noise) -> Floats:
    """(G,) −2 log marginal likelihood, up to a constant, for each of the priors."""
    columns = np.vstack([X.T, levels]).T
    products = np.tile(columns.T @ noise.solve(columns), (len(priors), 1, 1))
    k = np.arange(X.shape[1] + 1)
    # The 1 adds the same to every deviance, and keeps a perfect fit's factor from failing.
    products[:, k, k] += np.column_stack([1 / priors, np.ones(len(priors))])
    pivots = np.linalg.cholesky(products).diagonal(0, 1, 2)
    log_det = noise.log_det + np.log(priors * pivots[:, :-1] ** 2).sum(1)
    total: Floats = log_det + pivots[:, -1] ** 2
    return total
