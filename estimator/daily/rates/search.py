"""Finding events and steps: every run of days is scored at once, from cumulative sums.

A set of terms with the indicator columns Z scores u'(Z'PZ)⁻¹u, with u = Z'P levels, less a price
for each term. That is its gain in deviance, so one term alone must have z² above its price.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from estimator.daily.rates.smoother import TERM_PRIOR, Noise, Smoother
from estimator.daily.spans import LONGEST_EVENT, Span
from estimator.types import Floats, Integers, Mask

# Beyond 2 log(tries), which the best of so many tries reaches by chance alone.
_SEARCH_PRICE = 8
_DIRECT_PRICE = 6
_ONE_DAY_REBATE = 2  # single days are few among the tries, and keywords' swings do not mimic them
_NEARBY_DAYS = 21


@dataclass(frozen=True, order=True)
class Term:
    start: int
    stop: int
    kind: Literal["event", "step", "known"]
    price: float = 0.0


def indicators(terms: Sequence[Term], p: int) -> Floats:
    columns = np.zeros((p, len(terms)), order="F")
    for column, term in zip(columns.T, terms, strict=True):
        column[term.start : term.stop] = 1
    return columns


class Candidates:
    """Every event and step that the days with data could show, in the order of their starts."""

    def __init__(self, has_data: Mask, direct: Sequence[Span]) -> None:
        """The spans in `direct` were named beforehand. They are few, so each costs less."""
        p, seen = len(has_data), np.concatenate([[0], has_data.cumsum()])
        starts = np.flatnonzero(has_data).repeat(LONGEST_EVENT + 1)
        lengths = np.resize(np.arange(LONGEST_EVENT + 1), len(starts))
        is_step = lengths == 0
        stops = np.where(is_step, p, starts + lengths)
        inside = seen[stops.clip(max=p)] - seen[starts]
        is_lasting = np.minimum(seen[starts], inside) > LONGEST_EVENT
        is_brief = np.append(has_data, [False] * LONGEST_EVENT)[stops - 1] & (2 * inside <= seen[p])
        kept = np.where(is_step, is_lasting, is_brief)

        self.starts, self.stops, self.is_step = starts[kept], stops[kept], is_step[kept]
        self.prices = np.full(len(self.starts), 2 * math.log(max(seen[p], 1)) + _SEARCH_PRICE)
        self.prices[self.stops - self.starts == 1] -= _ONE_DAY_REBATE
        named = np.isin(self.starts * (p + 1) + self.stops, [a * (p + 1) + b for a, b in direct])
        named &= ~self.is_step
        self.prices[named] = 2 * math.log(max(named.sum(), 1)) + _DIRECT_PRICE

    def term(self, index: int) -> Term:
        start, stop = int(self.starts[index]), int(self.stops[index])
        return Term(start, stop, "step" if self.is_step[index] else "event", self.prices[index])

    def near(self, terms: Sequence[Term]) -> slice:
        if not terms:
            return slice(0, len(self.starts))
        ends = terms[0].start - _NEARBY_DAYS, terms[-1].start + _NEARBY_DAYS
        return slice(*self.starts.searchsorted(ends))

    def clash(self, part: slice, terms: Iterable[Term]) -> Mask:
        """Events do not overlap, and two steps that are close would be an event."""
        starts, stops, is_step = self.starts[part], self.stops[part], self.is_step[part]
        clash = np.zeros(len(starts), dtype=bool)
        for term in terms:
            if term.kind == "step":
                clash |= is_step & (np.abs(starts - term.start) <= LONGEST_EVENT)
            else:
                clash |= ~is_step & (starts < term.stop) & (stops > term.start)
        return clash


class Search:
    def __init__(self, smoother: Smoother, levels: Floats, candidates: Candidates) -> None:
        """The smoother has no terms of its own."""
        self._candidates = candidates
        self._smoother = smoother
        self._sums: dict[Span, Floats] = {}
        self._u = _cumulative(smoother.unexplained(levels[:, None]))[:, 0]
        # z'Pz = z'N⁻¹z, less what the smoother would explain.
        explained = _cumulative(smoother.explaining)
        explained = explained.take(candidates.stops, 0) - explained.take(candidates.starts, 0)
        self._own = _noise_precisions(smoother.noise, candidates) + 1 / TERM_PRIOR
        self._own -= np.vecdot(explained, explained)

    def improved(self, terms: Sequence[Term], most: int, discount: float = 1) -> list[Term]:
        """Add, move, resize, join and drop terms for as long as the score rises."""
        terms, score = sorted(terms), self._score(terms, discount)
        while True:
            before = score
            for group in self._groups(terms):
                while set(group) <= set(terms):
                    rest = [term for term in terms if term not in group]
                    has_room = sum(term.kind != "known" for term in rest) < most
                    other = (
                        sorted([*rest, *self._best(rest, group, discount)]) if has_room else rest
                    )
                    if other == terms or (new := self._score(other, discount)) <= score + 1e-6:
                        break
                    terms, score = other, new
            if score == before:
                return terms

    @staticmethod
    def _groups(terms: Sequence[Term]) -> Iterator[tuple[Term, ...]]:
        """What one new term might replace: nothing, a term, or two neighbours."""
        found = [term for term in terms if term.kind != "known"]
        yield from zip(found)
        yield from (
            pair for pair in pairwise(found) if pair[1].start - pair[0].start < _NEARBY_DAYS
        )
        yield ()

    def _best(self, terms: Sequence[Term], near: Sequence[Term], discount: float) -> list[Term]:
        """The candidate that adds most to `terms`, if any is worth its price."""
        candidates, part = self._candidates, self._candidates.near(near)
        starts, stops = candidates.starts[part], candidates.stops[part]
        sums, rotation, u = self._whitened(terms)
        sums = sums.T @ rotation
        shared = sums.take(stops, 0) - sums.take(starts, 0)
        left = self._u[stops] - self._u[starts] - shared @ u
        gains = left**2 / np.maximum(self._own[part] - np.vecdot(shared, shared), 1e-9)
        gains -= discount * candidates.prices[part]
        gains[candidates.clash(part, terms)] = 0
        return [candidates.term(part.start + gains.argmax())] if gains.max(initial=0) > 0 else []

    def _score(self, terms: Sequence[Term], discount: float) -> float:
        u = self._whitened(terms)[2]
        return float(u @ u) - discount * sum(term.price for term in terms)

    def _whitened(self, terms: Sequence[Term]) -> tuple[Floats, Floats, Floats]:
        """P Z summed up to each day, (k, p + 1); the rotation that makes the terms independent,
        (k, k); and u after it, (k,)."""
        a: Integers = np.array([term.start for term in terms], dtype=int)
        b: Integers = np.array([term.stop for term in terms], dtype=int)
        sums = np.array([self._sums_of(term) for term in terms]).reshape(-1, len(self._u))
        products = sums[:, b] - sums[:, a] + np.eye(len(terms)) / TERM_PRIOR
        rotation = np.linalg.inv(np.linalg.cholesky(products)).T
        return sums, rotation, (self._u[b] - self._u[a]) @ rotation

    def _sums_of(self, term: Term) -> Floats:
        if (span := (term.start, term.stop)) not in self._sums:
            z = indicators([term], len(self._u) - 1)
            self._sums[span] = _cumulative(self._smoother.unexplained(z))[:, 0]
        return self._sums[span]


def _cumulative(columns: Floats) -> Floats:
    return np.concatenate([np.zeros((1, columns.shape[1])), columns.cumsum(0)])


def _noise_precisions(noise: Noise, candidates: Candidates) -> Floats:
    """z'N⁻¹z of each candidate. Two weeks from its diagonal, N⁻¹ is zero to eight digits."""
    p, width = len(noise.precision), 2 * LONGEST_EVENT + 1
    days = np.arange(p)[:, None]
    combed = noise.solve((days % width == np.arange(width)).astype(float))
    later = days + np.arange(LONGEST_EVENT + 1)
    band = np.take_along_axis(combed, later % width, 1) * (later < p)  # N⁻¹[t, t + lag]
    added = 2 * band.cumsum(1) - band[:, :1]  # by day t, to a run that it starts, by length − 1

    runs = np.zeros((p + 1, LONGEST_EVENT + 1))  # by first day and length; a step's is 0
    for length in range(1, LONGEST_EVENT + 1):
        runs[:-1, length] = runs[1:, length - 1] + added[:, length - 1]
    runs[:-1, 0] = added[::-1, -1].cumsum()[::-1]
    lengths = np.where(candidates.is_step, 0, candidates.stops - candidates.starts)
    precisions: Floats = runs[candidates.starts, lengths]
    return precisions
