"""Find events and steps by stepwise selection, with a penalty for each term.

A term is a regressor that is 1 on a run of days and 0 elsewhere. An event lasts 1 to 14 days. A
step is a level shift, which lasts to the end of the window. The search maximises

    score = u' (Z' P Z + I / τ²)⁻¹ u − Σ penalties        u = Z' P z

    z    the (p,) log rates of the days
    Z    the (p, k) indicator columns of the chosen terms
    P    the precision matrix of z under the calendar without terms (see `smoother`)
    τ²   the prior variance of a term's log lift

The first part is the fall in deviance that the terms bring. So a single term is worth adding if
its squared z statistic exceeds its penalty. A product with an indicator column is a difference of
two cumulative sums, which makes it cheap to score every possible term at once.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from estimator.daily.rates.basis import TERM_PRIOR_VARIANCE
from estimator.daily.rates.noise import AR1PlusSamplingNoise
from estimator.daily.rates.smoother import Smoother
from estimator.daily.spans import LONGEST_EVENT, Span
from estimator.types import Floats, Integers, Mask

# The largest of m squared z statistics reaches about 2 log m by chance alone. A term's penalty is
# that plus a margin. The margins were tuned on the simulations in benchmarks/accuracy/daily.
_SEARCH_MARGIN = 8  # for any run of days, where m is the number of days with data
_HOLIDAY_MARGIN = 6  # for a span that was specified in advance, where m is the number of those

_ONE_DAY_DISCOUNT = 2
"""Subtracted from the penalty of a one-day event. Few of the candidates are single days, and the
slow swings of individual keywords do not imitate them."""

_NEARBY_DAYS = 21
"""A term can be replaced by one that starts within this many days, or merged with such a one."""

_MIN_IMPROVEMENT = 1e-6  # a smaller rise in the score may be rounding, and could make a cycle
_MIN_INFORMATION = 1e-9  # avoids a division by zero for a candidate that the terms already span


@dataclass(frozen=True, order=True)
class Term:
    """An event or a step, on the days from `start` up to but not including `stop`.

    A term of the kind "known" is an event on days that the user gave. It is never dropped, and it
    may have any length.
    """

    start: int
    stop: int
    kind: Literal["event", "step", "known"]
    penalty: float = 0.0
    name: str = ""  # of the advertiser's own event, if the term is one


def indicators(terms: Sequence[Term], p: int) -> Floats:
    """Return a (p, len(terms)) matrix in which each column is 1 on its term's days."""
    columns = np.zeros((p, len(terms)), order="F")
    for column, term in zip(columns.T, terms, strict=True):
        column[term.start : term.stop] = 1
    return columns


class Candidates:
    """Every event and step that the data could show, sorted by first day.

    `has_data` marks the (p,) days with data. `holiday_spans` are runs of days that were specified
    in advance. They are few, so they get a lower penalty. The attributes `starts`, `stops`,
    `is_step` and `penalties` are parallel arrays, with an entry for each candidate.
    """

    def __init__(self, has_data: Mask, holiday_spans: Sequence[Span]) -> None:
        p = len(has_data)
        data_days_before = np.concatenate([[0], has_data.cumsum()])
        data_days = data_days_before[p]

        # Each day with data starts one step, written as length 0, and an event of each length.
        starts = np.flatnonzero(has_data).repeat(LONGEST_EVENT + 1)
        lengths = np.resize(np.arange(LONGEST_EVENT + 1), len(starts))
        is_step = lengths == 0
        stops = np.where(is_step, p, starts + lengths)

        # A step needs more data on each side than an event can cover. An event must end on a day
        # with data, and may cover at most half of those days.
        data_days_inside = data_days_before[stops.clip(max=p)] - data_days_before[starts]
        is_valid_step = np.minimum(data_days_before[starts], data_days_inside) > LONGEST_EVENT
        ends_with_data = np.append(has_data, [False] * LONGEST_EVENT)[stops - 1]
        is_valid_event = ends_with_data & (2 * data_days_inside <= data_days)
        is_valid = np.where(is_step, is_valid_step, is_valid_event)
        self.starts = starts[is_valid]
        self.stops = stops[is_valid]
        self.is_step = is_step[is_valid]

        self.penalties = np.full(len(self.starts), _chance_maximum(data_days) + _SEARCH_MARGIN)
        self.penalties[self.stops - self.starts == 1] -= _ONE_DAY_DISCOUNT
        # Each span is encoded as one integer, so that `isin` can match them.
        holiday_codes = [start * (p + 1) + stop for start, stop in holiday_spans]
        is_holiday = np.isin(self.starts * (p + 1) + self.stops, holiday_codes) & ~self.is_step
        self.penalties[is_holiday] = _chance_maximum(is_holiday.sum()) + _HOLIDAY_MARGIN

    def term(self, index: int) -> Term:
        start, stop = int(self.starts[index]), int(self.stops[index])
        return Term(start, stop, "step" if self.is_step[index] else "event", self.penalties[index])

    def near(self, terms: Sequence[Term]) -> slice:
        """Return the candidates that start near these sorted terms, or all if there are none."""
        if not terms:
            return slice(0, len(self.starts))
        day_range = terms[0].start - _NEARBY_DAYS, terms[-1].start + _NEARBY_DAYS
        return slice(*self.starts.searchsorted(day_range))

    def conflicts(self, subset: slice, terms: Iterable[Term]) -> Mask:
        """Return True for each candidate in `subset` that cannot be added to these terms.

        Events may not overlap. Steps may not be so close that they would amount to an event.
        """
        starts, stops, is_step = self.starts[subset], self.stops[subset], self.is_step[subset]
        conflicts = np.zeros(len(starts), dtype=bool)
        for term in terms:
            if term.kind == "step":
                conflicts |= is_step & (np.abs(starts - term.start) <= LONGEST_EVENT)
            else:
                conflicts |= ~is_step & (starts < term.stop) & (stops > term.start)
        return conflicts


class _Orthonormalised(NamedTuple):
    """A set of k terms, with the transformation T that makes their estimates independent."""

    cumulative_PZ: Floats  # (k, p + 1) the cumulative sums of the columns of P Z
    transform: Floats  # (k, k) T, for which T' (Z' P Z + I / τ²) T = I
    z_statistics: Floats  # (k,) T' u, whose sum of squares is the fall in deviance


class StepwiseSearch:
    """The search on one series. `smoother` is the regression without any events or steps."""

    def __init__(self, smoother: Smoother, log_rates: Floats, candidates: Candidates) -> None:
        self._candidates = candidates
        self._smoother = smoother
        self._cumulative_by_span: dict[Span, Floats] = {}
        self._cumulative_Pz = _cumulative(smoother.times_precision(log_rates[:, None]))[:, 0]

        # The information of a candidate with the column c is c' P c + 1 / τ², where
        # c' P c = c' N⁻¹ c − |U' c|² in the symbols of `smoother`.
        cumulative_U = _cumulative(smoother.U)
        explained = cumulative_U.take(candidates.stops, 0) - cumulative_U.take(candidates.starts, 0)
        self._information = _noise_information(smoother.noise, candidates) + 1 / TERM_PRIOR_VARIANCE
        self._information -= np.vecdot(explained, explained)

    def run(self, terms: Sequence[Term], max_terms: int, penalty_scale: float = 1) -> list[Term]:
        """Start from `terms`, and add, replace, merge and drop terms while the score rises.

        `max_terms` does not count known dates. `penalty_scale` multiplies every penalty. The
        result is sorted by first day.
        """
        score = self._score(terms, penalty_scale)
        terms = sorted(terms)
        while True:
            score_before_sweep = score
            for group in _replaceable_groups(terms):
                # An earlier move may have removed the group. The empty group is always present,
                # so for it this loop goes on adding terms until none helps.
                while set(group) <= set(terms):
                    proposal = self._replace(terms, group, max_terms, penalty_scale)
                    if proposal == terms:
                        break
                    proposal_score = self._score(proposal, penalty_scale)
                    if proposal_score <= score + _MIN_IMPROVEMENT:
                        break
                    terms, score = proposal, proposal_score
            if score == score_before_sweep:
                return terms

    def _replace(
        self, terms: Sequence[Term], group: Sequence[Term], max_terms: int, penalty_scale: float
    ) -> list[Term]:
        """Return `terms` without `group`, plus the best candidate near it if one is worthwhile."""
        rest = [term for term in terms if term not in group]
        if sum(term.kind != "known" for term in rest) >= max_terms:
            return rest
        best = self._best_addition(rest, self._candidates.near(group), penalty_scale)
        return sorted([*rest, best]) if best else rest

    def _best_addition(
        self, terms: Sequence[Term], subset: slice, penalty_scale: float
    ) -> Term | None:
        """Return the candidate in `subset` that raises the score of `terms` most, if any does."""
        candidates = self._candidates
        starts, stops = candidates.starts[subset], candidates.stops[subset]
        chosen = self._orthonormalise(terms)

        # Take out of each candidate's u and information what the chosen terms already explain.
        cumulative = chosen.cumulative_PZ.T @ chosen.transform
        overlap = cumulative.take(stops, 0) - cumulative.take(starts, 0)
        u = self._cumulative_Pz[stops] - self._cumulative_Pz[starts] - overlap @ chosen.z_statistics
        information = self._information[subset] - np.vecdot(overlap, overlap)

        gains = u**2 / np.maximum(information, _MIN_INFORMATION)
        gains -= penalty_scale * candidates.penalties[subset]
        gains[candidates.conflicts(subset, terms)] = 0
        return candidates.term(subset.start + gains.argmax()) if gains.max(initial=0) > 0 else None

    def _score(self, terms: Sequence[Term], penalty_scale: float) -> float:
        z_statistics = self._orthonormalise(terms).z_statistics
        penalties = sum(term.penalty for term in terms)
        return float(z_statistics @ z_statistics) - penalty_scale * penalties

    def _orthonormalise(self, terms: Sequence[Term]) -> _Orthonormalised:
        starts: Integers = np.array([term.start for term in terms], dtype=int)
        stops: Integers = np.array([term.stop for term in terms], dtype=int)
        cumulative_PZ = np.array([self._cumulative_column(term) for term in terms])
        cumulative_PZ = cumulative_PZ.reshape(-1, len(self._cumulative_Pz))  # 2-D even if empty
        ZPZ = cumulative_PZ[:, stops] - cumulative_PZ[:, starts]
        information = ZPZ + np.eye(len(terms)) / TERM_PRIOR_VARIANCE
        transform = np.linalg.inv(np.linalg.cholesky(information)).T
        u = self._cumulative_Pz[stops] - self._cumulative_Pz[starts]
        return _Orthonormalised(cumulative_PZ, transform, u @ transform)

    def _cumulative_column(self, term: Term) -> Floats:
        """Return the (p + 1,) cumulative sums of P times the term's column, which are cached."""
        span = term.start, term.stop
        if span not in self._cumulative_by_span:
            column = indicators([term], len(self._smoother.X))
            weighted = self._smoother.times_precision(column)
            self._cumulative_by_span[span] = _cumulative(weighted)[:, 0]
        return self._cumulative_by_span[span]


def _chance_maximum(tests: int) -> float:
    """Return roughly the largest squared z statistic that this many tests give by chance."""
    return 2 * math.log(max(tests, 1))


def _replaceable_groups(terms: Sequence[Term]) -> Iterator[tuple[Term, ...]]:
    """Yield what one new term might replace: each term, each pair of neighbours, then nothing."""
    found = [term for term in terms if term.kind != "known"]
    for term in found:
        yield (term,)
    for earlier, later in pairwise(found):
        if later.start - earlier.start < _NEARBY_DAYS:
            yield earlier, later
    yield ()


def _cumulative(columns: Floats) -> Floats:
    """Return (p + 1, k) sums of (p, k) columns, with sums[b] − sums[a] the sum of rows a:b."""
    return np.concatenate([np.zeros((1, columns.shape[1])), columns.cumsum(0)])


def _noise_information(noise: AR1PlusSamplingNoise, candidates: Candidates) -> Floats:
    """Return c' N⁻¹ c for each candidate's indicator column c, where N is the noise covariance.

    Two weeks from its diagonal, N⁻¹ is zero to eight digits, so it is treated as a band matrix.
    """
    p = len(noise.precision)
    days = np.arange(p)[:, None]

    # Recover the band by probing. Each probe adds up columns of N⁻¹ that are a whole band's width
    # apart, so their nonzero entries do not overlap.
    width = 2 * LONGEST_EVENT + 1
    probed = noise.solve((days % width == np.arange(width)).astype(float))
    later_days = days + np.arange(LONGEST_EVENT + 1)
    band = np.take_along_axis(probed, later_days % width, 1) * (later_days < p)  # N⁻¹[t, t + lag]

    # increments[t, j] is what day t adds to c' N⁻¹ c when it is put before the j days after it.
    increments = 2 * band.cumsum(1) - band[:, :1]

    # by_run[t, length] is c' N⁻¹ c for the run that starts on day t. Length 0 stands for a step.
    by_run = np.zeros((p + 1, LONGEST_EVENT + 1))
    for length in range(1, LONGEST_EVENT + 1):
        by_run[:-1, length] = by_run[1:, length - 1] + increments[:, length - 1]
    by_run[:-1, 0] = increments[::-1, -1].cumsum()[::-1]

    lengths = np.where(candidates.is_step, 0, candidates.stops - candidates.starts)
    information: Floats = by_run[candidates.starts, lengths]
    return information
