"""One measure's rows: what was put in, and what came of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from estimator.campaign import Campaign, Measure
from estimator.types import Floats, Integers, Mask

Numbers = Floats | Integers


@dataclass(frozen=True, eq=False)
class Rows:
    """In the order of keyword and day. For clicks the exposure is impressions, else it is clicks.

    Rows without exposure and keywords without any outcome say nothing of the rest, and are gone.
    """

    p: int
    starts: Integers  # (n + 1,) where each keyword's rows begin
    days: Integers  # (r,)
    x: Floats  # (r,) log exposure
    y: Floats  # (r,) the outcome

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
        firsts = np.flatnonzero(np.diff(keywords, prepend=-1) != 0)
        has_outcome = np.logical_or.reduceat(useful & (outcome > 0), firsts)
        useful &= has_outcome.repeat(np.diff(firsts, append=len(days)))
        kept = keywords[firsts[has_outcome]]
        if not useful.all():
            keywords, days = keywords[useful], days[useful]
            exposure, outcome = exposure[useful], outcome[useful]
        starts = np.append(keywords.searchsorted(kept), len(days))
        x = np.log(exposure, dtype=np.float64)
        return cls(p, starts.astype(np.int32), days.astype(np.int32), x, outcome.astype(np.float64))

    @property
    def n(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def keyword_totals(self) -> Floats:
        return self.by_keyword(self.y)

    @cached_property
    def day_totals(self) -> Floats:
        return self.by_day(self.y)

    @cached_property
    def _wide_days(self) -> Integers:
        """`take` would widen them anew each time."""
        return self.days.astype(np.intp)

    def matrix(self, values: Floats) -> csr_array:
        """(n, p), without a copy."""
        return csr_array((values, self.days, self.starts), shape=(self.n, self.p))

    def by_keyword(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts[:-1])

    def by_day(self, values: Floats) -> Floats:
        sums: Floats = np.ones(self.n) @ self.matrix(values)
        return sums

    def of_keyword(self, values: Floats) -> Floats:
        """From (n,) to (r,)."""
        return values.repeat(np.diff(self.starts))

    def of_day(self, values: Floats) -> Floats:
        """From (p,) to (r,)."""
        return values.take(self._wide_days)

    def days_with_data(self) -> Mask:
        has_data = np.zeros(self.p, dtype=bool)
        has_data[self._wide_days] = True
        return has_data

    def ranked(self) -> Integers:
        """The keywords by size, so that the order in which they arrived changes no draw."""
        sums = self.by_keyword(self.y * self.days), self.by_keyword(self.x), self.keyword_totals
        return np.lexsort(sums)
