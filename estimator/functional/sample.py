"""The validated input data of the functional model.

X can be large, so a bootstrap resample shares it and only counts how often each row was drawn, and
code that needs a copy of the rows takes them a block at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from estimator.types import Floats, Integers, InvalidInputError

# The default widths δ are 1 … p // 6 grid steps, so a shorter grid would have none.
MIN_GRID_POINTS = 6
# The observations needed beyond one for each point of impact and covariate: one for the intercept,
# two for the linear part of β, and two for the residual variance.
SPARE_OBSERVATIONS = 5

# The rows copied at a time. For a year of days, a block takes 6 MB.
_BLOCK_ROWS = 2048

Rows = slice | Integers
"""An index that selects some rows of a sample."""


@dataclass(frozen=True)
class Sample:
    """n observations, each with a curve on p grid points, a response and c covariates."""

    X: Floats  # (n, p)
    y: Floats  # (n,)
    covariates: Floats  # (n, c)
    counts: Floats  # (n,) how often each row was drawn; all 1 outside a resample

    @classmethod
    def checked(cls, X: ArrayLike, y: ArrayLike, covariates: ArrayLike | None = None) -> Self:
        """Build a sample from the arguments of `fit`, or raise `InvalidInputError`."""
        X, y = finite_array("X", X), finite_array("y", y)
        if X.ndim != 2 or y.shape != X.shape[:1]:
            raise InvalidInputError(f"X must be (n, p) and y (n,), not {X.shape} and {y.shape}")
        n, p = X.shape
        columns = covariate_columns(covariates, n)
        if p < MIN_GRID_POINTS:
            raise InvalidInputError(f"X needs at least {MIN_GRID_POINTS} columns, not {p}")
        min_rows = SPARE_OBSERVATIONS + columns.shape[1]
        if n < min_rows:
            raise InvalidInputError(f"X needs at least {min_rows} rows, not {n}")
        if np.ptp(y) == 0:
            raise InvalidInputError("y does not vary")
        return cls(X, y, columns, np.ones(n))

    def blocks(self) -> Iterator[Rows]:
        """Yield the indices of the rows that were drawn at least once, a block at a time."""
        drawn = np.flatnonzero(self.counts)
        all_are_drawn = len(drawn) == len(self.y)
        for start in range(0, len(drawn), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            # A slice is preferred where it will do, because indexing by it makes no copy.
            yield block if all_are_drawn else drawn[block]


def finite_array(name: str, values: ArrayLike) -> Floats:
    """Convert the argument called `name` to float64, and refuse NaN and infinite values."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InvalidInputError(f"{name} must be an array of numbers") from error
    # A sum is finite only if every term is. Testing the sum avoids a boolean array as large as X.
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.isfinite(array.sum()):
            raise InvalidInputError(f"{name} holds NaN or infinite values")
    return array


def covariate_columns(covariates: ArrayLike | None, n: int) -> Floats:
    """Return the covariates as a matrix, (n, c), given None, one column, (n,), or a matrix."""
    if covariates is None:
        return np.empty((n, 0))
    columns = finite_array("covariates", covariates)
    if columns.ndim not in (1, 2) or len(columns) != n:
        raise InvalidInputError(f"covariates must be ({n},) or ({n}, c), not {columns.shape}")
    return columns[:, None] if columns.ndim == 1 else columns
