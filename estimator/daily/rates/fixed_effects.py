"""Poisson regression with two-way fixed effects: one level for each keyword and each day.

    μ[i, t] = a[i] × W[i, t] × b[t]

    μ   the expected outcome of keyword i on day t
    W   a known sparse (n, p) matrix: exposure^η, and 0 where there is no row
    a   the (n,) keyword effects
    b   the (p,) day effects

At the maximum of the likelihood, μ reproduces each keyword's total and each day's total. Given b,
that fixes a in closed form, so a is profiled out. Newton's method finds log b, and each Newton
step is solved by conjugate gradients, so no dense matrix of keywords by days is ever formed.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from estimator.types import Floats

TOTALS_TOLERANCE = 1e-3
"""A fit has converged when each day's expected total is within this fraction of the observed."""

STEP_TOLERANCE = 1e-2
"""The relative tolerance of one Newton step. It can be loose, as the next step corrects it."""

_MAX_LOG_STEP = 1.0  # a Newton step in log b can overshoot when it starts far from the solution
_MAX_NEWTON_STEPS = 30  # only a guard against an endless loop: it stops once it has converged
_MAX_CG_ITERATIONS = 200  # of the conjugate gradient solver
_TINY = 1e-300  # avoids a division by zero


class FixedEffects:
    """Given day effects `b`, with the keyword effects `a` that reproduce the keywords' totals.

    `pseudo_count` regularises b towards 1: each day is fitted as if it had one more row, with
    this outcome both observed and expected at b = 1.
    """

    def __init__(
        self, W: csr_array, keyword_totals: Floats, b: Floats, pseudo_count: float
    ) -> None:
        self.W = W
        self.b = b
        self.a: Floats = keyword_totals / (W @ b + _TINY)
        self._W_transposed = W.T
        self._keyword_totals = keyword_totals
        self._pseudo_count = pseudo_count

    @cached_property
    def baseline_totals(self) -> Floats:
        """(p,) each day's expected total without its day effect: Σᵢ a[i] W[i, t]."""
        totals: Floats = self._W_transposed @ self.a
        return totals

    def solve(self, right_side: Floats, tolerance: float, start: Floats | None = None) -> Floats:
        """Return the (p,) change in log b that moves the days' expected totals by `right_side`.

        This solves H x = right_side, where H is the information matrix of log b with a profiled
        out. `tolerance` is relative, and `start` is a first guess at x.
        """
        b = self.b
        diagonal = (self.baseline_totals + self._pseudo_count) * b + _TINY
        keyword_factors = self.a**2 / (self._keyword_totals + _TINY)

        def times_information(x: Floats) -> Floats:
            # Raising b raises the days' totals directly. The keyword effects then fall, to keep
            # the keywords' totals as they are, and that takes part of the rise back.
            taken_back = b * (self._W_transposed @ (keyword_factors * (self.W @ (b * x))))
            product: Floats = diagonal * x - taken_back
            return product

        shape = len(b), len(b)
        inverse_diagonal = np.where(b > 0, 1 / diagonal, 0)
        information = LinearOperator(shape, times_information, dtype=float)
        preconditioner = LinearOperator(shape, lambda x: inverse_diagonal * x, dtype=float)
        change: Floats = cg(
            information,
            right_side,
            start,
            rtol=tolerance,
            maxiter=_MAX_CG_ITERATIONS,
            M=preconditioner,
        )[0]
        return change

    def b_after(self, log_change: Floats) -> Floats:
        """Return the day effects after a change in log b, with each day's change capped."""
        b: Floats = self.b * np.exp(log_change.clip(-_MAX_LOG_STEP, _MAX_LOG_STEP))
        return b


def fit_fixed_effects(
    W: csr_array, keyword_totals: Floats, day_totals: Floats, pseudo_count: float
) -> FixedEffects:
    """Return the effects that reproduce both the keywords' totals and the days' totals.

    If two groups of days share no keyword, the data cannot compare them, and `pseudo_count` keeps
    their day effects alike.
    """
    targets = day_totals + pseudo_count
    effects = FixedEffects(W, keyword_totals, np.ones(len(day_totals)), pseudo_count)
    b = targets / (effects.baseline_totals + pseudo_count)
    for _ in range(_MAX_NEWTON_STEPS):
        effects = FixedEffects(W, keyword_totals, b, pseudo_count)
        gap = targets - (effects.baseline_totals + pseudo_count) * b
        if (np.abs(gap) <= TOTALS_TOLERANCE * targets).all():
            break
        b = effects.b_after(effects.solve(gap, STEP_TOLERANCE))
    return effects
