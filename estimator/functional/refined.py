"""The refined search: stepwise selection that adds, drops or moves one point of impact at a time.

This method is not in the paper. PES-ES can only keep a prefix of a ranked list, so it misses points
that are close together and keeps false ones. Here any day can be chosen. A set of points is scored
by its marginal likelihood with an extended BIC penalty, and a lower score is better:

    score = min over ρ of (deviance(ρ) + s log(1 + g)) + 2 log C(p, s) + 3 [s > 0]
    g     = n (F₀ / F − 1)

    n, p       the numbers of observations and of days
    s          the number of points in the set, not counting the known points
    ρ          the smoothing parameter of β
    deviance   −2 log marginal likelihood (see `smoothing.deviance`)
    F, F₀      the penalised residual sum of squares, with and without the s points
    C(p, s)    the binomial coefficient: how many sets of this size the search could have picked

As in Zellner's g-prior, g is the scale of the prior on a coefficient. It is estimated from the
data, so a weak point pays a high penalty beside strong points, and a low one beside weak points.

The computation uses the coordinates of a `SplineBasis`: W, (r, p), stands for the curves and q,
(r,), for the response. M is the diagonal matrix of the shares that β leaves unexplained, and r0 is
the sum of squares that nothing explains. With Z the columns of W at the points,

    F = r0 + min over γ of (q − Zγ)'M(q − Zγ)
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from estimator.functional.basis import SplineBasis
from estimator.functional.estimate import Estimate
from estimator.functional.linalg import nested_regressions
from estimator.functional.pes import pes_es
from estimator.functional.selection import Selection
from estimator.functional.smoothing import RhoChooser, deviance
from estimator.functional.specification import PAPER_RHO_RANGE, Specification
from estimator.types import Floats, Points

# The largest spacing of the grid of log ρ on which sets are compared. It trades precision for
# speed, by judgement. The ρ of the final model is chosen afterwards, without this grid.
_LOG_RHO_STEP = 1.25
# A step must lower the score by more than this, so that rounding cannot make the search cycle.
_MIN_IMPROVEMENT = 1e-6
# The penalty for having any point at all, which keeps false points out of data that has none. It
# amounts to prior odds of e^1.5 to 1 against, and is a judgement call.
_ANY_POINT_PENALTY = 3.0
# A day is collinear with the chosen points if they leave at most this share of its variance.
_COLLINEARITY_TOLERANCE = 1e-7


def refined(basis: SplineBasis, spec: Specification) -> Selection:
    """Search from the PES-ES points and from the known points alone, and keep the better result.

    The returned `k` and `bic_by_k` are those of the PES-ES fit.
    """
    # PES-ES chooses ρ by GCV, which needs the paper's lower bound.
    low, high = spec.rho_range
    pes_low = min(max(low, PAPER_RHO_RANGE[0]), high)
    pes_selection = pes_es(basis, replace(spec, rho_range=(pes_low, high)))
    # The two searches often reach the same sets.
    evaluate = cache(_NeighbourhoodScorer(basis, spec).score_and_best_neighbour)

    def local_minimum(points: Points) -> tuple[float, Points]:
        """Move to the best neighbour until the score stops falling. Return the score and set."""
        score, neighbour = evaluate(points)
        while True:
            neighbour_score, next_neighbour = evaluate(neighbour)
            is_better = neighbour_score < score - _MIN_IMPROVEMENT
            if not is_better:
                return score, points
            points, score, neighbour = neighbour, neighbour_score, next_neighbour

    _, points = min(local_minimum(pes_selection.estimate.points), local_minimum(spec.known_points))
    rho = RhoChooser(basis, spec.rho_range).by_likelihood(points)
    return replace(pes_selection, estimate=Estimate(basis, points, rho))


class _NeighbourhoodScorer:
    """Scores every set that is one addition, removal or move away from a given set.

    The first axis of each array runs over G values of ρ. Names such as `wq` are cross-products
    weighted by M, where `w` is a day's column of W, `z` a point's column, and `q` the response.
    """

    def __init__(self, basis: SplineBasis, spec: Specification) -> None:
        low, high = spec.rho_range
        rhos = np.geomspace(low, high, math.ceil(math.log(high / low) / _LOG_RHO_STEP) + 1)
        m = basis.residual_shares(rhos[:, None])  # (G, r) the diagonal of M
        self._basis = basis
        self._n_known = len(spec.known_points)
        self._max_size = min(self._n_known + spec.max_points, basis.moments.max_identifiable_points)
        self._sum_log_m = np.log(m).sum(1)  # (G,)
        self._qq = basis.r0 + m @ basis.q**2  # (G,) r0 + q'Mq
        self._wq = (m * basis.q) @ basis.Wt.T  # (G, p) W'Mq
        self._ww = m @ basis.Wt.T**2  # (G, p) the diagonal of W'MW
        # The whole of W'MW would be (G, p, p), so a day's row, (G, p), is computed on demand.
        self._ww_row = cache(lambda day: (m * basis.Wt[day]) @ basis.Wt.T)
        design = basis.augmented_design(spec.known_points)
        F_by_prefix, _ = nested_regressions((m[:, None] * design) @ design.T, basis.r0)
        self._F0 = F_by_prefix[:, -1]  # (G,)

    def score_and_best_neighbour(self, points: Points) -> tuple[float, Points]:
        """Return the score of `points` and its best neighbour, or itself if none is better."""
        size, p = len(points), self._basis.moments.p
        zw = np.empty((len(self._qq), size, p))  # Z'MW
        for position, day in enumerate(points):
            zw[:, position] = self._ww_row(day)

        # Regress the response and every day on the points. `wq` and `ww` are the cross-products
        # of the residuals.
        zz_inverse = np.linalg.inv(zw[:, :, points])  # (G, size, size)
        days_on_points = zz_inverse @ zw  # (G, size, p)
        gamma = np.einsum("gst,gt->gs", zz_inverse, self._wq[:, points])  # (G, size)
        F = self._qq - (gamma * self._wq[:, points]).sum(1)  # (G,)
        wq = self._wq - np.einsum("gs,gsp->gp", gamma, zw)
        ww = self._ww - np.einsum("gsp,gsp->gp", days_on_points, zw)

        score, _ = self._best_of(F[:, None], size)
        scored_sets = [(score, points)]

        if size < self._max_size:
            F_after_add = F[:, None] - _reduction_by_adding(wq, ww, self._ww)  # (G, p)
            add_score, day = self._best_of(F_after_add, size + 1)
            scored_sets.append((add_score, (*points, day)))

        if size > self._n_known:
            # Dropping a point is a rank-one update of F, wq and ww. The second axis of these
            # arrays runs over the points that may be dropped, which are all but the known ones.
            droppable = slice(self._n_known, None)
            variance = zz_inverse.diagonal(0, 1, 2)[:, droppable, None]
            coefficient = gamma[:, droppable, None]
            slopes = days_on_points[:, droppable]
            F_after_drop = F[:, None, None] + coefficient**2 / variance  # (G, droppable, 1)
            drop_score, position = self._best_of(F_after_drop[..., 0], size - 1)
            scored_sets.append((drop_score, self._replace_point(points, position, ())))

            # Moving a point is dropping it and then adding any day.
            reduction = _reduction_by_adding(
                wq=wq[:, None] + coefficient / variance * slopes,
                ww=ww[:, None] + slopes**2 / variance,
                total_ww=self._ww[:, None],
            )
            F_after_move = (F_after_drop - reduction).reshape(len(F), -1)  # (G, droppable · p)
            move_score, move = self._best_of(F_after_move, size)
            position, day = divmod(move, p)
            scored_sets.append((move_score, self._replace_point(points, position, (day,))))

        _, best_set = min(scored_sets, key=lambda scored: scored[0])
        return score, best_set

    def _replace_point(self, points: Points, position: int, replacement: Points) -> Points:
        """Replace the point at `position`, which counts from the first point that is not known."""
        index = self._n_known + position
        return (*points[:index], *replacement, *points[index + 1 :])

    def _best_of(self, F: Floats, size: int) -> tuple[float, int]:
        """Return the lowest score among sets of `size` points, and the index of that set.

        F is (G, number of sets). At each ρ, the set with the lowest F is the one that is scored.
        """
        n, p = self._basis.moments.n, self._basis.moments.p
        s = size - self._n_known
        lowest_F = np.maximum(F.min(1), self._basis.r0)  # only rounding can take F below r0
        g = n * np.maximum(self._F0 / lowest_F - 1, 0)
        score_by_rho = deviance(self._basis, np.log(lowest_F), self._sum_log_m)
        score_by_rho += s * np.log1p(g)
        search_penalty = 2 * math.log(max(1, math.comb(p, s)))
        if s > 0:
            search_penalty += _ANY_POINT_PENALTY
        best_set = int(F[score_by_rho.argmin()].argmin())
        return float(score_by_rho.min()) + search_penalty, best_set


def _reduction_by_adding(wq: Floats, ww: Floats, total_ww: Floats) -> Floats:
    """Return how much F falls when each day is added. It is 0 for a collinear day.

    `wq` and `ww` are the days' cross-products after the current points are partialled out, and
    `total_ww` is `ww` before that.
    """
    return wq**2 / np.where(ww > _COLLINEARITY_TOLERANCE * total_ww, ww, np.inf)
