"""The cases on which the refined search is judged. Each draws X, y and the truth."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.signal import lfilter

from benchmarks.accuracy.paper.processes import (
    PROCESSES,
    Process,
    Truth,
    brownian_motions,
    paper_tolerance,
)
from estimator import fit
from estimator.types import Floats
from tests.support.data import real_campaign

P = 300
TOLERANCE = paper_tolerance(P)
PLANTED = "Real curves, three dates of ±0.22 planted"

Draw = tuple[Floats, Floats, Truth]
_COMPLICATED = PROCESSES["Complicated"]


def _normal(rng: np.random.Generator, X: Floats) -> Floats:
    return 0.125 * rng.standard_normal(len(X))


def _heavy_tailed(rng: np.random.Generator, X: Floats) -> Floats:
    return 0.5 * rng.standard_t(3, len(X))


def _uneven(rng: np.random.Generator, X: Floats) -> Floats:
    """Noisier at low levels, as the clicks of small keywords are."""
    return 0.5 * np.exp(-X.mean(1)) * rng.standard_normal(len(X))


def _ornstein_uhlenbeck(rng: np.random.Generator, n: int, p: int) -> Floats:
    """Stationary, with unit variance and a correlation of exp(−5 |t − t'|)."""
    keep = np.exp(-5 / (p - 1))
    shocks = rng.standard_normal((n, p))
    shocks[:, 1:] *= np.sqrt(1 - keep**2)
    return lfilter([1], [1, -keep], shocks, axis=1)


def _simulated(
    rng: np.random.Generator,
    process: Process = _COMPLICATED,
    n: int = 250,
    curves: Callable[[np.random.Generator, int, int], Floats] = brownian_motions,
    noise: Callable[[np.random.Generator, Floats], Floats] = _normal,
) -> Draw:
    X, truth = curves(rng, n, P), process.truth(P)
    return X, X @ truth.weights + noise(rng, X), truth


@cache
def _real_season() -> Floats:
    return fit(*real_campaign()).beta


def planted(rng: np.random.Generator, size: float = 0.22, at_random: bool = True) -> Draw:
    """The real curves and their fitted β, with any three dates or the paper's three clear ones."""
    X = real_campaign()[0]
    points = rng.choice(X.shape[1], 3, replace=False) if at_random else np.array([30, 74, 115])
    truth = Truth(_real_season(), points, np.array([-size, size, -size]))
    return X, X @ truth.weights + 0.85 * rng.standard_normal(len(X)), truth


def _on_days(days: range, coefficients: tuple[float, ...]) -> Process:
    locations = tuple(day / (P - 1) for day in days)
    return replace(_COMPLICATED, locations=locations, coefficients=coefficients)


CASES: dict[str, Callable[[np.random.Generator], Draw]] = {
    "Complicated, n = 250": _simulated,
    "NoPoI": partial(_simulated, process=PROCESSES["NoPoI"]),
    PLANTED: planted,
    "The same on the paper's dates": partial(planted, at_random=False),
}

HARD_CASES: dict[str, Callable[[np.random.Generator], Draw]] = {
    "Ornstein-Uhlenbeck curves": partial(_simulated, curves=_ornstein_uhlenbeck),
    "Heavy-tailed noise": partial(_simulated, noise=_heavy_tailed),
    "Uneven noise": partial(_simulated, noise=_uneven),
    "Uneven noise, no date": partial(_simulated, process=PROCESSES["NoPoI"], noise=_uneven),
    "Wavy β": partial(
        _simulated, process=replace(_COMPLICATED, beta=lambda t: 8 * np.sin(8 * np.pi * t))
    ),
    "Week-long event": partial(_simulated, process=_on_days(range(150, 157), (3 / 7,) * 7)),
    "Neighbours 3 days apart, opposed": partial(
        _simulated, process=_on_days(range(150, 154, 3), (-3, 3))
    ),
    "Neighbours 3 days apart, alike": partial(
        _simulated, process=_on_days(range(150, 154, 3), (3, 3))
    ),
    "40 keywords": partial(_simulated, n=40),
}
