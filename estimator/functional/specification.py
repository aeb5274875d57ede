"""The validated options of a fit: the method and its tuning parameters, with their defaults."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, Self, get_args

from estimator.types import InvalidInputError, Points

Method = Literal["pes-es", "pes", "pes-2es", "kps", "cks", "refined"]

# The range in which the paper searches for the spline's smoothing parameter ρ.
PAPER_RHO_RANGE = (1e-6, 200.0)
# At the paper's lower bound the spline is too stiff to follow a β with several waves, and false
# points of impact then make up the difference. Generalised cross-validation needs that bound,
# because it has a second minimum at small ρ. The refined search chooses ρ by marginal likelihood,
# which can do without it.
REFINED_RHO_RANGE = (1e-10, 200.0)


def default_max_points(method: Method) -> int:
    """Return the default cap on the number of points of impact that a search may add.

    Without the cap of 8, PES-ES finds 13 points in the paper's campaign, where the paper has four.
    """
    return 10 if method == "kps" else 8


@dataclass(frozen=True)
class Specification:
    """The options of `estimator.fit`, which documents them, with every default filled in."""

    method: Method
    max_points: int  # not counting the known points; 0 if the method does not search
    known_points: Points
    rho_range: tuple[float, float]  # both ends are equal if ρ is fixed
    standardize: bool
    k_grid: tuple[int, ...]  # in increasing order; empty if the method does not search

    @classmethod
    def checked(
        cls,
        p: int,
        *,
        method: Method = "pes-es",
        max_points: int | None = None,
        known_points: Iterable[int] = (),
        rho: float | None = None,
        standardize: bool = True,
        rho_range: tuple[float, float] | None = None,
        k_grid: Iterable[int] | None = None,
    ) -> Self:
        """Validate the options for curves on `p` grid points, or raise `InvalidInputError`."""
        if method not in get_args(Method):
            raise InvalidInputError(f"method must be one of {get_args(Method)}, not {method!r}")
        if method == "kps" and rho is not None:
            raise InvalidInputError("kps has no rho: it smooths by dropping principal components")
        if max_points is None:
            max_points = default_max_points(method)
        if not isinstance(max_points, Integral) or max_points < 0:
            raise InvalidInputError(f"max_points must be a whole number from 0, not {max_points!r}")

        if rho_range is None:
            rho_range = REFINED_RHO_RANGE if method == "refined" else PAPER_RHO_RANGE
        low, high = rho_range if rho is None else (rho, rho)
        if not 0 < low <= high < math.inf:
            raise InvalidInputError("rho must be positive and finite, and rho_range in order")

        if k_grid is None:
            k_grid = range(1, p // 6 + 1)
        # A second difference with lag k loses k days at each end, and two days must remain.
        max_k = (p - 2) // 2
        sorted_k_grid = sorted(_distinct_integers("k_grid", k_grid, 1, max_k))
        if not sorted_k_grid:
            raise InvalidInputError("k_grid must not be empty")
        searches = method != "cks" and max_points > 0
        return cls(
            method=method,
            max_points=int(max_points) if searches else 0,
            known_points=_distinct_integers("known_points", known_points, 0, p - 1),
            rho_range=(float(low), float(high)),
            standardize=standardize,
            k_grid=tuple(sorted_k_grid) if searches else (),
        )


def _distinct_integers(name: str, values: Iterable[int], first: int, last: int) -> tuple[int, ...]:
    """Drop repeated values, keeping the order, and check that each is from `first` to `last`."""
    distinct = tuple(dict.fromkeys(values))
    for value in distinct:
        if not isinstance(value, Integral) or not first <= value <= last:
            raise InvalidInputError(f"{name} takes whole numbers {first} to {last}, not {value!r}")
    return tuple(map(int, distinct))
