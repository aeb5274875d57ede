"""Two-way fixed effects, a level for each keyword and day: μ[i, t] = a[i] × W[i, t] × b[t].

Given b, the Poisson likelihood has a in closed form. What is left is a system in the p days, which
is solved by conjugate gradients, so that nothing of size keywords × days is ever formed.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from estimator.types import Floats

_LONGEST_STEP = 1.0
_TINY = 1e-300


class FixedEffects:
    def __init__(self, W: csr_array, keyword_totals: Floats, b: Floats, prior: float) -> None:
        """`prior` is an imagined outcome on each day, at b = 1."""
        self.W, self.b = W, b
        self._Wt, self._totals, self._prior = W.T, keyword_totals, prior
        self.a: Floats = keyword_totals / (W @ b + _TINY)

    @cached_property
    def flat_totals(self) -> Floats:
        """(p,) what each day would have had at b = 1."""
        totals: Floats = self._Wt @ self.a
        return totals

    def solve(self, right: Floats, tolerance: float, start: Floats | None = None) -> Floats:
        """The change of log b that moves the days' expected totals by `right`, as a follows."""
        b, own = self.b, (self.flat_totals + self._prior) * self.b + _TINY
        taken_back = self.a**2 / (self._totals + _TINY)

        def response(v: Floats) -> Floats:
            moved: Floats = own * v - b * (self._Wt @ (taken_back * (self.W @ (b * v))))
            return moved

        shape = len(b), len(b)
        scale = np.where(b > 0, 1 / own, 0)
        system, guess = (LinearOperator(shape, f, dtype=float) for f in (response, scale.__mul__))
        change: Floats = cg(system, right, start, rtol=tolerance, maxiter=200, M=guess)[0]
        return change

    def moved(self, change: Floats) -> Floats:
        b: Floats = self.b * np.exp(change.clip(-_LONGEST_STEP, _LONGEST_STEP))
        return b


def balanced(
    W: csr_array, keyword_totals: Floats, day_totals: Floats, prior: float
) -> FixedEffects:
    """The levels that reproduce both totals. Days that no keyword connects stay alike."""
    levels = FixedEffects(W, keyword_totals, np.ones(len(day_totals)), prior)
    b = (day_totals + prior) / (levels.flat_totals + prior)
    for _ in range(30):
        levels = FixedEffects(W, keyword_totals, b, prior)
        gap = day_totals + prior - (levels.flat_totals + prior) * b
        if (np.abs(gap) <= 1e-3 * (day_totals + prior)).all():
            break
        b = levels.moved(levels.solve(gap, 1e-2))
    return levels
