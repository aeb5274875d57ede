"""The observations, checked once and never copied whole."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from estimator.types import Floats, Integers, InvalidInputError

MIN_GRID_POINTS = 6
SPARE_OBSERVATIONS = 5
"""Observations kept beyond the unpenalised terms: the intercept, β's line and some residual."""

_BLOCK_ROWS = 2048

Rows = slice | Integers


@dataclass(frozen=True)
class Sample:
    X: Floats  # (n, p)
    y: Floats  # (n,)
    covariates: Floats  # (n, c)
    counts: Floats  # (n,) how often each row was drawn; all 1 outside a resample

    @classmethod
    def checked(cls, X: ArrayLike, y: ArrayLike, covariates: ArrayLike | None = None) -> Self:
        X, y = finite_array("X", X), finite_array("y", y)
        if X.ndim != 2 or y.shape != X.shape[:1]:
            raise InvalidInputError(f"X must be (n, p) and y (n,), not {X.shape} and {y.shape}")
        n, p = X.shape
        columns = covariate_columns(covariates, n)
        if p < MIN_GRID_POINTS:
            raise InvalidInputError(f"X needs at least {MIN_GRID_POINTS} columns, not {p}")
        if n < (needed := SPARE_OBSERVATIONS + columns.shape[1]):
            raise InvalidInputError(f"X needs at least {needed} rows, not {n}")
        if np.ptp(y) == 0:
            raise InvalidInputError("y does not vary")
        return cls(X, y, columns, np.ones(n))

    def blocks(self) -> Iterator[Rows]:
        """The drawn rows, few enough at a time that copying them costs no memory to speak of."""
        drawn = np.flatnonzero(self.counts)
        for start in range(0, len(drawn), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            yield block if len(drawn) == len(self.y) else drawn[block]


def finite_array(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InvalidInputError(f"{name} must be an array of numbers") from error
    # A sum is finite only if every term is, and needs no array of flags.
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.isfinite(array.sum()):
            raise InvalidInputError(f"{name} holds NaN or infinite values")
    return array


def covariate_columns(covariates: ArrayLike | None, n: int) -> Floats:
    """Covariates as (n, c), from nothing, one column (n,) or several."""
    if covariates is None:
        return np.empty((n, 0))
    columns = finite_array("covariates", covariates)
    if columns.ndim not in (1, 2) or len(columns) != n:
        raise InvalidInputError(f"covariates must be ({n},) or ({n}, c), not {columns.shape}")
    return columns[:, None] if columns.ndim == 1 else columns
