"""The nonparametric bootstrap for the functional model.

Each resample draws n rows with replacement and repeats the whole search. Unlike the standard errors
of a single fit, the spread of the resamples includes the uncertainty of choosing the points of
impact and the smoothing.
"""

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

# A draw in which y or the curves do not vary cannot be fitted, and is repeated. This many failures
# in a row mean that the sample has too few distinct rows.
_MAX_DRAW_ATTEMPTS = 100


@dataclass(frozen=True, eq=False)
class Resamples:
    """The results of N bootstrap resamples, on a grid of p points."""

    weights: Floats  # (N, p) each resample's `FitResult.weights`
    found: Mask  # (N, p) true where a resample placed a point of impact
    out_of_sample_error: float | None  # the mean squared error on the out-of-bag rows

    @property
    def stability(self) -> Floats:
        """The share of resamples with a point of impact within one step of each grid point."""
        padded = np.pad(self.found, ((0, 0), (1, 1)))
        found_nearby = padded[:, :-2] | self.found | padded[:, 2:]
        shares: Floats = found_nearby.mean(0)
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
    """Refit the model on bootstrap resamples of the rows.

    Args:
        X, y, covariates: the data, as for `fit`.
        resamples: the number of resamples.
        seed: the seed of the random draws.
        on_progress: called after each resample with the number done. It may raise to stop the run.
        options: any other arguments of `fit`.
    """
    if resamples < 1:
        raise InvalidInputError(f"resamples must be at least 1, not {resamples}")
    sample = Sample.checked(X, y, covariates)
    spec = Specification.checked(sample.X.shape[1], **options)
    rng = np.random.default_rng(seed)
    # Rows are drawn from a sorted list, so that the result does not depend on the input's order.
    sorted_rows = np.lexsort((sample.X.sum(1), sample.y))

    weights = np.empty((resamples, sample.X.shape[1]))
    found = np.zeros(weights.shape, dtype=bool)
    out_of_bag_errors = []
    for index in range(resamples):
        drawn, moments = _draw(sample, sorted_rows, rng)
        # The curves that were drawn may all be equal at a known point, which is then left out.
        known_points = moments.identifiable(spec.known_points)
        estimate = select(drawn, moments, replace(spec, known_points=known_points)).estimate
        intercept, weights[index], alpha = linear_predictor(estimate)
        found[index, list(estimate.points)] = True

        residuals = sample.y - intercept - sample.X @ weights[index] - sample.covariates @ alpha
        out_of_bag_residuals = residuals[drawn.counts == 0]
        if out_of_bag_residuals.size:
            out_of_bag_errors.append(np.mean(out_of_bag_residuals**2))
        on_progress(index + 1)
    mean_error = float(np.mean(out_of_bag_errors)) if out_of_bag_errors else None
    return Resamples(weights, found, mean_error)


def _draw(
    sample: Sample, sorted_rows: Integers, rng: np.random.Generator
) -> tuple[Sample, Moments]:
    """Draw one resample that can be fitted. It shares the sample's arrays, with new counts."""
    n = len(sorted_rows)
    for _ in range(_MAX_DRAW_ATTEMPTS):
        counts = np.bincount(sorted_rows[rng.integers(n, size=n)], minlength=n)
        drawn = replace(sample, counts=counts.astype(float))
        moments = Moments.of(drawn)
        if moments.yy and moments.varies.any():
            return drawn, moments
    raise InvalidInputError("too few distinct rows to resample")
