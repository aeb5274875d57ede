"""Pre-select: the paper's Algorithm 1."""

import math

import numpy as np

from estimator.functional.moments import Moments
from estimator.types import Floats, Points


class PreSelector:
    """Lists candidate PoIs for any δ = k / (p − 1), strongest first, after the known ones.

    The statistic Σ Z[i](t; δ) y[i] is linear in X, so it is the second difference of the one
    vector `cross` = X'y, whichever way X was scaled.
    """

    def __init__(self, moments: Moments, cross: Floats, known: Points) -> None:
        self._moments = moments
        self._known = known
        # An outage's cross-moment of 0 would make a peak of the days k steps to either side.
        days = np.arange(moments.p)
        self._cross = np.interp(days, days[moments.varies], cross[moments.varies])

    def __call__(self, k: int) -> Points:
        cross, p = self._cross, self._moments.p
        strength = np.abs(cross[k:-k] - (cross[: -2 * k] + cross[2 * k :]) / 2)
        strength[~self._moments.varies[k:-k]] = -1
        reach = math.ceil(math.sqrt(k * (p - 1)) / 2) - 1

        candidates = list(self._known)
        while strength[peak := int(strength.argmax())] >= 0:
            if peak + k not in self._known:
                candidates.append(peak + k)
            strength[max(0, peak - reach) : peak + reach + 1] = -1
        return self._moments.identifiable(tuple(candidates))
