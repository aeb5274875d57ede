"""Uncertainty that counts the search: draw rows with replacement and repeat all of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator.functional.fit import select
from estimator.functional.inference import linear_predictor
from estimator.functional.moments import Moments
from estimator.functional.sample import Sample
from estimator.functional.specification import Specification
from estimator.types import Floats, Integers, InvalidInputError, Mask

_MAX_REDRAWS = 100


@dataclass(frozen=True, eq=False)
class Resamples:
    weights: Floats  # (N, p) each resample's `FitResult.weights`
    found: Mask  # (N, p) where it placed a PoI
    out_of_sample_error: float | None  # mean squared, on the rows that a resample left out

    @property
    def stability(self) -> Floats:
        """(p,) the share of resamples with a PoI within one grid step."""
        padded = np.pad(self.found, ((0, 0), (1, 1)))
        shares: Floats = (padded[:, :-2] | self.found | padded[:, 2:]).mean(0)
        return shares


def resample(
    X: ArrayLike,
    y: ArrayLike,
    resamples: int,
    *,
    seed: int = 0,
    covariates: ArrayLike | None = None,
    on_progress: Callable[[int], None] = lambda done: None,
    **options: Any,
) -> Resamples:
    """Refit on `resamples` draws of the rows. `options` are those of `fit`.

    `on_progress` is told how many are done after each one, and may raise to stop the run.
    """
    if resamples < 1:
        raise InvalidInputError(f"resamples must be at least 1, not {resamples}")
    sample = Sample.checked(X, y, covariates)
    spec = Specification.checked(sample.X.shape[1], **options)
    rng = np.random.default_rng(seed)
    # Draws go to rows by rank, so that the order in which rows arrive changes nothing.
    order = np.lexsort((sample.X.sum(1), sample.y))

    weights = np.empty((resamples, sample.X.shape[1]))
    found = np.zeros(weights.shape, dtype=bool)
    errors = []
    for index in range(resamples):
        drawn, moments = _draw(sample, order, rng)
        # A known day may be constant among the rows drawn.
        known = moments.identifiable(spec.known_points)
        estimate = select(drawn, moments, replace(spec, known_points=known)).estimate
        intercept, weights[index], alpha = linear_predictor(estimate)
        found[index, list(estimate.points)] = True

        residuals = sample.y - intercept - sample.X @ weights[index] - sample.covariates @ alpha
        if (left_out := residuals[drawn.counts == 0]).size:
            errors.append(np.mean(left_out**2))
        on_progress(index + 1)
    return Resamples(weights, found, float(np.mean(errors)) if errors else None)


def _draw(sample: Sample, order: Integers, rng: np.random.Generator) -> tuple[Sample, Moments]:
    n = len(order)
    for _ in range(_MAX_REDRAWS):
        counts = np.bincount(order[rng.integers(n, size=n)], minlength=n)
        drawn = replace(sample, counts=counts.astype(float))
        moments = Moments.of(drawn)
        if moments.yy and moments.varies.any():
            return drawn, moments
    raise InvalidInputError("too few distinct rows to resample")
