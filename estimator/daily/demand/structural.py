"""A structural time series model: a local level, an AR(1) part and regressors.

    z(t) = level(t) + passing(t) + x(t)'θ + irregular(t)        θ ~ N(0, sizes²)

z is a day's log total. The level is a random walk, with no trend to carry on. What is passing
fades within a week or two. The irregular part is white noise, and that of counting.

Both processes look the same backwards, so they are run from the last day. Their values on it are
then two more coefficients in θ, and the forecast is x(t)'θ. The sizes maximise the marginal
likelihood times their priors, by the average-information algorithm of REML.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from estimator.daily.demand.noise import PERSISTENCE, Noise
from estimator.daily.demand.regressors import SIZES, Design, Size
from estimator.daily.spans import moving_average
from estimator.types import Floats, Integers, Mask

_NOISE_SIZES = Size(0.017, 0.5), Size(0.12, 1), Size(0.06, 1)  # level, passing, irregular
_MEDIANS, _SPREADS, _LARGEST = np.array([*_NOISE_SIZES, *SIZES.values()]).T
_PASSING, _VAGUE = 1, len(_MEDIANS)  # groups: the last passing value's, and the last level's
_VAGUE_SIZE = 10.0
_UNSEEN = 1e4  # the variance of a day that does not count
_LINEAR_BELOW = 2.0
_STEPS = 4  # more change no forecast


@dataclass(frozen=True, eq=False)
class Posterior:
    """Of the coefficients. The first are the design's, then come the passing value and level."""

    X: Floats  # (n + h, k) the days seen, then those ahead
    theta: Floats  # (k,)
    root: Floats  # (k, k) the covariance of θ is root @ root.T
    sizes: Floats  # level, passing, irregular, then those of `SIZES`


def fit_structural(
    counts: Floats, counted: Mask, design: Design, sizes: Floats | None = None
) -> Posterior:
    """`counts` are the totals of the design's first days, in units with a Poisson's variance."""
    n, distance = len(counts), np.abs(np.arange(len(design.X)) - len(counts) + 1)
    X = np.column_stack([design.X, PERSISTENCE**distance, np.ones(len(distance))])
    groups = np.append(design.groups + len(_NOISE_SIZES), [_PASSING, _VAGUE])
    backwards, counts, counted = X[n - 1 :: -1], counts[::-1], counted[::-1]
    differenced, guess = Noise.differenced(backwards), _first_guess(counts, counted)
    sizes, steps = (_MEDIANS, _STEPS) if sizes is None else (sizes, 0)
    while True:
        z, variances = _working_response(counts, counted, guess)
        centre, scale = float(z[counted].mean()), np.append(sizes, _VAGUE_SIZE)[groups]
        model = _Regression(differenced, scale, z - centre, Noise(sizes[:3], variances))
        if (steps := steps - 1) < 0:
            theta = scale * model.theta
            theta[-1] += centre
            return Posterior(X, theta, scale[:, None] * model.root, sizes)
        guess = (z - model.noise.irregular(model.alpha)).clip(guess - 2, guess + 2)
        sizes = _scoring_step(sizes, *model.scores(backwards, groups))


@dataclass(frozen=True, eq=False)
class _Regression:
    """Generalised ridge regression, with coefficients in units of their prior sizes."""

    differenced: Floats  # (n, k)
    scale: Floats  # (k,)
    z: Floats  # (n,)
    noise: Noise

    @cached_property
    def _X(self) -> Floats:
        return self.noise.whitened(self.differenced * self.scale)

    @cached_property
    def _z(self) -> Floats:
        return self.noise.whitened(Noise.differenced(self.z[:, None]))[:, 0]

    @cached_property
    def root(self) -> Floats:
        factor = np.linalg.cholesky(self._X.T @ self._X + np.eye(len(self.scale)))
        root: Floats = lapack.dtrtri(factor, lower=True)[0].T
        return root

    @cached_property
    def theta(self) -> Floats:
        return self.root @ (self._z @ self._X @ self.root)

    @cached_property
    def alpha(self) -> Floats:
        """(n,) the differenced residuals, times their precision."""
        return self.noise.weighted((self._z - self._X @ self.theta)[:, None])[:, 0]

    def scores(self, X: Floats, groups: Integers) -> tuple[Floats, Floats, Floats]:
        """For each size, its part's sum of squares and degrees of freedom, which are equal at the
        likelihood's maximum; and the average information of the log sizes."""
        members = groups[:, None] == np.arange(_VAGUE)
        squares = self.theta**2 @ members
        freedom = (1 - np.vecdot(self.root, self.root)) @ members
        parts = X @ (members * (self.scale * self.theta)[:, None])

        noise_parts, noise_squares = self.noise.parts(self.alpha)
        parts[:, :3] += noise_parts
        squares[:3] += noise_squares
        freedom[:3] += self.noise.degrees_of_freedom(self.noise.weighted(self._X @ self.root))

        parts = self.noise.whitened(Noise.differenced(parts))
        explained = self.root.T @ (self._X.T @ parts)
        return squares, freedom, 2 * (parts.T @ parts - explained.T @ explained)


def _scoring_step(sizes: Floats, squares: Floats, freedom: Floats, information: Floats) -> Floats:
    gradient = squares - freedom - np.log(sizes / _MEDIANS) / _SPREADS**2
    # Where a size is far too large the average information is too small, and steps overshoot.
    curvature = information + np.diag(_SPREADS**-2 + np.maximum(freedom - squares, 0))
    step = np.linalg.solve(curvature, gradient).clip(-1, 1)
    improved: Floats = np.minimum(sizes * np.exp(step), _LARGEST)
    return improved


def _first_guess(counts: Floats, counted: Mask) -> Floats:
    sums, days = (moving_average(v, 15) for v in (counts * counted, counted))
    least = (counts[counted].sum() + 1) / counted.sum() / 10
    guess: Floats = np.log(np.maximum(sums / np.maximum(days, 1e-9), least))
    return guess


def _working_response(counts: Floats, counted: Mask, guess: Floats) -> tuple[Floats, Floats]:
    """Log counts, and their variances by counting. As the expected count falls, the logarithm
    bends into the straight line of the Poisson score, so that zeros need no care."""
    mu = np.exp(guess)
    padded = mu + _LINEAR_BELOW
    ratio = np.log((counts + _LINEAR_BELOW) / padded) + mu / (2 * padded**2)
    return guess + counted * ratio * padded / mu, np.where(counted, 1 / mu, _UNSEEN)
