"""The refined search: add, drop or move one PoI at a time, anywhere on the grid.

PES-ES can only keep a prefix of a candidate list, so it misses close PoIs and keeps false ones.
Here a set of s searched points is scored by its marginal likelihood with an extended BIC penalty,

    min over ρ of deviance(ρ) + s log(1 + g) + 2 log C(p, s) + 3 [s > 0],    g = n (F₀ / F − 1)

F₀ and F are the penalised residuals without and with the points, so g scales the prior of a
coefficient to the effects in the data: a weak point is suspect beside strong ones, not weak ones.
The binomial term charges for the number of sets of that size that the search could have picked.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from estimator.functional.basis import SplineBasis
from estimator.functional.estimate import Estimate, Selection, prefix_fits
from estimator.functional.pes import pes_es
from estimator.functional.smoothing import RhoChooser, deviance
from estimator.functional.specification import PAPER_RHO_RANGE, Specification
from estimator.types import Floats, Points

_LOG_RHO_STEP = 1.25
_MIN_IMPROVEMENT = 1e-6
# Prior odds of e^1.5 to 1 that there is no PoI. It keeps data that has none free of them.
_ANY_POINT = 3.0
# A day with less than this share of its variance left duplicates the points already chosen.
_DUPLICATE = 1e-7


def refined(basis: SplineBasis, spec: Specification) -> Selection:
    """Descend from the PES-ES set and from the known points alone, and keep the better end."""
    low, high = spec.rho_range
    start = pes_es(basis, replace(spec, rho_range=(min(max(low, PAPER_RHO_RANGE[0]), high), high)))
    step = cache(_Neighbourhood(basis, spec).step)  # the two paths often meet

    def descend(points: Points) -> tuple[float, Points]:
        score, neighbour = step(points)
        while step(neighbour)[0] < score - _MIN_IMPROVEMENT:
            points = neighbour
            score, neighbour = step(points)
        return score, points

    _, points = min(descend(start.estimate.points), descend(spec.known_points))
    rho = RhoChooser(basis, spec.rho_range).by_likelihood(points)
    return replace(start, estimate=Estimate(basis, points, rho))


class _Neighbourhood:
    """Scores every set one change away from a given one, for G values of ρ at once."""

    def __init__(self, basis: SplineBasis, spec: Specification) -> None:
        low, high = spec.rho_range
        rhos = np.geomspace(low, high, math.ceil(math.log(high / low) / _LOG_RHO_STEP) + 1)
        m = basis.left_over(rhos[:, None])  # (G, r)
        self._basis = basis
        self._known = len(spec.known_points)
        self._most = min(self._known + spec.max_points, basis.moments.room_for_points)
        self._sum_log_m = np.log(m).sum(1)  # (G,)
        self._qq = basis.r0 + m @ basis.q**2  # (G,)
        self._wq = (m * basis.q) @ basis.days.T  # (G, p) W'Mq
        self._ww = m @ basis.days.T**2  # (G, p) the diagonal of W'MW
        self._row = cache(lambda day: (m * basis.days[day]) @ basis.days.T)  # (G, p) of W'MW
        rows = basis.rows(spec.known_points)
        self._F0 = prefix_fits((m[:, None] * rows) @ rows.T, basis.r0)[0][:, -1]  # (G,)

    def step(self, points: Points) -> tuple[float, Points]:
        """The score of `points`, and its best neighbour (itself, if none is better)."""
        s, searched = len(points), slice(self._known, None)
        zw = np.empty((len(self._qq), s, self._basis.moments.p))
        for position, day in enumerate(points):
            zw[:, position] = self._row(day)

        # Partial the points out of q and out of every day.
        C = np.linalg.inv(zw[:, :, points])  # (G, s, s)
        on_points = C @ zw  # (G, s, p)
        gamma = np.einsum("gst,gt->gs", C, self._wq[:, points])
        F = self._qq - (gamma * self._wq[:, points]).sum(1)
        wq = self._wq - np.einsum("gs,gsp->gp", gamma, zw)
        ww = self._ww - np.einsum("gsp,gsp->gp", on_points, zw)

        score, _ = self._best(F[:, None], s)
        options = [(score, points)]
        if s < self._most:
            added, day = self._best(F[:, None] - self._gain(wq, ww, self._ww), s + 1)
            options.append((added, (*points, day)))
        if s > self._known:
            # Putting one point back is a rank-one update of each of the three.
            c = C.diagonal(0, 1, 2)[:, searched, None]
            g, b = gamma[:, searched, None], on_points[:, searched]
            without = F[:, None, None] + g**2 / c  # (G, searched, 1)
            dropped, position = self._best(without[..., 0], s - 1)
            options.append((dropped, self._replaced(points, position)))

            gain = self._gain(wq[:, None] + g / c * b, ww[:, None] + b**2 / c, self._ww[:, None])
            moved, flat = self._best((without - gain).reshape(len(F), -1), s)
            options.append((moved, self._replaced(points, *divmod(flat, zw.shape[2]))))
        return score, min(options, key=lambda option: option[0])[1]

    def _replaced(self, points: Points, position: int, *days: int) -> Points:
        position += self._known
        return (*points[:position], *days, *points[position + 1 :])

    @staticmethod
    def _gain(wq: Floats, ww: Floats, whole_ww: Floats) -> Floats:
        """How far F falls when each day is added."""
        return wq**2 / np.where(ww > _DUPLICATE * whole_ww, ww, np.inf)

    def _best(self, F: Floats, size: int) -> tuple[float, int]:
        """The lowest score among sets of one size, and which it is. F is (G, sets)."""
        n, p = self._basis.moments.n, self._basis.moments.p
        lowest = np.maximum(F.min(1), self._basis.r0)
        searched = size - self._known
        by_rho = deviance(self._basis, np.log(lowest), self._sum_log_m)
        by_rho += searched * np.log1p(n * np.maximum(self._F0 / lowest - 1, 0))
        choices = 2 * math.log(max(1, math.comb(p, searched))) + _ANY_POINT * (searched > 0)
        return float(by_rho.min()) + choices, int(F[by_rho.argmin()].argmin())
