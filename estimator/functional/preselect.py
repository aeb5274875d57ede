"""Pre-selection of candidate points of impact, which is Algorithm 1 of the paper.

A point of impact makes a kink in the covariance between the response y and the curves X(t), while
the smooth β does not. The algorithm finds kinks by a second difference with the lag δ:

    statistic(t) = | Σ y[i] (X[i](t) − (X[i](t − δ) + X[i](t + δ)) / 2) |

It takes the day t with the largest statistic, excludes the days closer to it than √δ / 2, and
repeats until no day is left. The p days span [0, 1], so δ = k / (p − 1) for a lag of k days.

The statistic is linear in X, so it is the second difference of the single vector X'y.
"""

import math

import numpy as np

from estimator.functional.moments import Moments
from estimator.types import Floats, Points

# Marks a day that cannot be chosen. The statistic itself is never negative.
_EXCLUDED = -1


class PreSelector:
    """Ranks candidates for any lag. `xy` is X'y, (p,), with X scaled as the method requires."""

    def __init__(self, moments: Moments, xy: Floats, known_points: Points) -> None:
        self._moments = moments
        self._known_points = known_points
        # X'y is 0 on a day when all curves are equal, such as an outage. That dip would create
        # false peaks k days to either side, so such days are interpolated.
        days = np.arange(moments.p)
        self._xy = np.interp(days, days[moments.varies], xy[moments.varies])

    def candidates(self, k: int) -> Points:
        """Return the known points, then the candidates for a lag of k days, strongest first."""
        xy, p = self._xy, self._moments.p
        # Entry j belongs to day j + k, since the first and last k days have no second difference.
        statistic = np.abs(xy[k:-k] - (xy[: -2 * k] + xy[2 * k :]) / 2)
        statistic[~self._moments.varies[k:-k]] = _EXCLUDED
        # The radius is the largest whole number of days that is less than √δ / 2.
        radius = math.ceil(math.sqrt(k * (p - 1)) / 2) - 1

        candidates = list(self._known_points)
        peak = int(statistic.argmax())
        while statistic[peak] >= 0:
            day = peak + k
            if day not in self._known_points:
                candidates.append(day)
            statistic[max(0, peak - radius) : peak + radius + 1] = _EXCLUDED
            peak = int(statistic.argmax())
        return self._moments.identifiable(tuple(candidates))
