"""What to fit: the method and its tuning, checked once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, Self, get_args

from estimator.types import InvalidInputError, Points

Method = Literal["pes-es", "pes", "pes-2es", "kps", "cks", "refined"]

PAPER_RHO_RANGE = (1e-6, 200.0)
# The paper's floor cannot follow a β with a few waves, and false PoIs then fill the gap. GCV needs
# that floor against its second minimum; the marginal likelihood does not.
REFINED_RHO_RANGE = (1e-10, 200.0)


def default_max_points(method: Method) -> int:
    return 10 if method == "kps" else 8


@dataclass(frozen=True)
class Specification:
    method: Method
    max_points: int
    known_points: Points
    rho_range: tuple[float, float]
    """Both ends are equal when ρ is fixed."""
    standardize: bool
    k_grid: tuple[int, ...]
    """Empty when there is nothing to search for."""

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
        """Take the arguments of `fit` for curves on `p` grid points."""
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
        ks = sorted(_indices("k_grid", k_grid, 1, (p - 2) // 2))
        if not ks:
            raise InvalidInputError("k_grid must not be empty")
        searches = method != "cks" and max_points > 0
        return cls(
            method=method,
            max_points=int(max_points) if searches else 0,
            known_points=_indices("known_points", known_points, 0, p - 1),
            rho_range=(float(low), float(high)),
            standardize=standardize,
            k_grid=tuple(ks) if searches else (),
        )


def _indices(name: str, values: Iterable[int], first: int, last: int) -> tuple[int, ...]:
    distinct = tuple(dict.fromkeys(values))
    for value in distinct:
        if not isinstance(value, Integral) or not first <= value <= last:
            raise InvalidInputError(f"{name} takes whole numbers {first} to {last}, not {value!r}")
    return tuple(map(int, distinct))
