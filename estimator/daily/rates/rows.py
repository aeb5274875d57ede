"""One measure's rows: what was put in, and what came of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csc_array, csr_array

from estimator.campaign import Campaign, Measure, blocks
from estimator.types import Floats, Integers, Mask

Numbers = Floats | Integers

_FEW_ROWS = 500_000


@dataclass(frozen=True, eq=False)
class Rows:
    """In the order of keyword and day. For clicks the exposure is impressions, else it is clicks.

    Rows without exposure and keywords without any outcome say nothing of the rest, and are gone.
    `x` and `y` take 16 bytes a row, so work that must be lean reads them from `blocks`.
    """

    p: int
    starts: Integers  # (n + 1,) where each keyword's rows begin
    days: Integers  # (r,)
    exposure: Numbers  # (r,)
    outcome: Numbers  # (r,)

    @classmethod
    def of(cls, campaign: Campaign, measure: Measure) -> Self:
        cells = campaign.window.days, campaign.keywords, campaign.days
        if measure == "clicks":
            return cls.kept(*cells, campaign.impressions, campaign.clicks)
        return cls.kept(*cells, campaign.clicks, campaign.amounts[measure])

    @classmethod
    def kept(
        cls, p: int, keywords: Integers, days: Integers, exposure: Numbers, outcome: Numbers
    ) -> Self:
        useful = exposure > 0
        firsts = np.flatnonzero(np.append(len(days) > 0, keywords[1:] != keywords[:-1]))
        has_outcome = np.logical_or.reduceat(useful & (outcome > 0), firsts)
        useful &= has_outcome.repeat(np.diff(firsts, append=len(days)))
        starts = np.append(firsts[has_outcome], len(days))
        if not useful.all():
            starts -= np.flatnonzero(~useful).searchsorted(starts)
            days, exposure, outcome = days[useful], exposure[useful], outcome[useful]
        return cls(p, starts.astype(np.int32), days.astype(np.int32), exposure, outcome)

    @property
    def n(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def x(self) -> Floats:
        return self.of_exposure(np.log)

    @cached_property
    def y(self) -> Floats:
        return self.outcome.astype(np.float64)

    def head(self, rows: int) -> "Rows":
        """The first keywords that have so many rows together."""
        starts = self.starts[: self.starts.searchsorted(rows) + 1]
        own = slice(starts[-1])
        return Rows(self.p, starts, self.days[own], self.exposure[own], self.outcome[own])

    def blocks(self) -> Iterator[tuple[slice, slice, "Rows"]]:
        """A few keywords at a time: which they are, where their rows are, and those rows."""
        if len(self.days) <= _FEW_ROWS:  # then it is faster to keep what `self` has cached
            yield slice(None), slice(None), self
            return
        for keywords, rows, starts in blocks(self.starts):
            own = self.days[rows].copy(), self.exposure[rows], self.outcome[rows]
            yield keywords, rows, Rows(self.p, starts, *own)

    @cached_property
    def keyword_totals(self) -> Floats:
        return np.concatenate([block.by_keyword(block.y) for *_, block in self.blocks()])

    @cached_property
    def day_totals(self) -> Floats:
        totals: Floats = np.sum([block.by_day(block.y) for *_, block in self.blocks()], axis=0)
        return totals

    @cached_property
    def _wide_days(self) -> Integers:
        """`take` would widen them anew each time."""
        return self.days.astype(np.intp)

    @cached_property
    def _wide_exposure(self) -> Integers:
        return self.exposure.astype(np.intp)

    def matrix(self, values: Floats) -> csr_array:
        """(n, p), without a copy."""
        return csr_array((values, self.days, self.starts), shape=(self.n, self.p))

    def by_keyword(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts[:-1])

    def by_day(self, values: Floats, keyword_weights: Floats | None = None) -> Floats:
        weights = np.ones(self.n) if keyword_weights is None else keyword_weights
        sums: Floats = csc_array((values, self.days, self.starts), (self.p, self.n)) @ weights
        return sums

    def of_keyword(self, values: Floats) -> Floats:
        """From (n,) to (r,)."""
        return values.repeat(np.diff(self.starts))

    def of_day(self, values: Floats) -> Floats:
        """From (p,) to (r,)."""
        return values.take(self._wide_days)

    def of_exposure(self, function: Callable[[Floats], Floats]) -> Floats:
        """(r,) Counts repeat, so a table of them spares most logarithms and powers."""
        most = int(self.exposure.max(initial=0))
        if self.exposure.dtype.kind == "f" or most > len(self.days) / 2:
            return function(self.exposure.astype(np.float64))
        return function(np.arange(most + 1.0).clip(1)).take(self._wide_exposure)

    def days_with_data(self) -> Mask:
        has_data = self.day_totals > 0
        if not has_data.all():
            has_data[self.days] = True
        return has_data

    def ranked(self) -> Integers:
        """The keywords by size, so that the order in which they arrived changes no draw."""
        sums = self.by_keyword(self.y * self.days), self.by_keyword(self.x), self.keyword_totals
        return np.lexsort(sums)
