"""The outcome of a search for points of impact, and the choice of the width δ by BIC.

Each search is repeated for several values of δ = k / (p − 1), where k is a whole number of grid
steps and p is the number of grid points. δ is the lag of the second difference in `preselect`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from estimator.functional.estimate import Estimate

# BICs this close count as tied. Two values of k can find the same points in a different order, and
# their BICs then differ only by rounding.
_BIC_TIE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Selection:
    """The model that a method chose."""

    estimate: Estimate
    k: int | None  # the chosen δ in grid steps; None if no points were searched for
    bic_by_k: Mapping[int, float]  # the BIC of the model found with each k


def select_by_bic(estimates_by_k: Mapping[int, Estimate]) -> Selection:
    """Choose the estimate with the lowest BIC. A tie goes to the smallest k."""
    bic_by_k = {k: estimate.bic for k, estimate in estimates_by_k.items()}
    lowest = min(bic_by_k.values())
    best_k = min(k for k, bic in bic_by_k.items() if bic <= lowest + _BIC_TIE_TOLERANCE)
    return Selection(estimates_by_k[best_k], best_k, bic_by_k)
