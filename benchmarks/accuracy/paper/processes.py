"""Data with a known truth: the paper's processes (its Table 1), and ways to judge a fit on it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimator import FitResult
from estimator.functional.result import grid_weights
from estimator.types import Floats, Integers


@dataclass(frozen=True)
class Truth:
    beta: Floats
    points: Integers
    coefficients: Floats

    @property
    def weights(self) -> Floats:
        return grid_weights(self.beta, self.points, self.coefficients)

    def matched(self, result: FitResult, within: int) -> Floats:
        """The coefficient of the nearest estimated point to each true one, or NaN if none is near.

        An estimated point answers for one true point at most.
        """
        found = dict(zip(result.impact_indices, result.impact_coefficients, strict=True))
        pairs = sorted((abs(j - point), s, j) for s, point in enumerate(self.points) for j in found)
        matched = np.full(len(self.points), np.nan)
        for distance, s, j in pairs:
            if distance <= within and j in found and np.isnan(matched[s]):
                matched[s] = found.pop(j)
        return matched


@dataclass(frozen=True)
class Process:
    beta: Callable[[Floats], Floats]
    locations: tuple[float, ...] = ()
    coefficients: tuple[float, ...] = ()

    def truth(self, p: int) -> Truth:
        """Each PoI sits on the nearest grid point."""
        points = np.rint(np.array(self.locations) * (p - 1)).astype(int)
        return Truth(self.beta(np.linspace(0, 1, p)), points, np.array(self.coefficients))

    def draw(
        self, rng: np.random.Generator, n: int, p: int, sigma: float = 0.125
    ) -> tuple[Floats, Floats]:
        X = brownian_motions(rng, n, p)
        return X, X @ self.truth(p).weights + sigma * rng.standard_normal(n)


PROCESSES = {
    "Easy": Process(lambda t: 2 - (t - 1) ** 2, (0.3, 0.6), (-3, 3)),
    "Complicated": Process(lambda t: 1 - t - 5 * (t - 0.5) ** 3, (0.3, 0.4, 0.6), (-3, 3, 3)),
    "NoPoI": Process(lambda t: 2 - (t - 1) ** 2),
    "OnlyPoI": Process(np.zeros_like, (0.3, 0.6), (-3, 3)),
}


def brownian_motions(rng: np.random.Generator, n: int, p: int) -> Floats:
    """Like the authors', they start ⌊0.2 p⌋ steps before t = 0, so that X(0) varies."""
    lead = p // 5
    return (rng.standard_normal((n, lead + p - 1)) / np.sqrt(p - 1)).cumsum(1)[:, -p:]


def paper_tolerance(p: int) -> int:
    """The most grid steps that are under 0.01, the paper's rule for a PoI found."""
    return (p - 2) // 100
