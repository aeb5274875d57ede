"""The data of one measure: a sparse table of keywords by days, with an exposure and an outcome.

For clicks, the exposure is impressions. For conversions, value and cost, it is clicks. The table
is laid out like a compressed sparse row (CSR) matrix, so any array with one value per row of data
can be viewed as a matrix of keywords by days without a copy.

Shapes use n for keywords, p for days in the window, and r for rows of data.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csc_array, csr_array

from estimator.campaign import Campaign, Measure, keyword_blocks
from estimator.types import Floats, Integers, Mask

Numbers = Floats | Integers

_MAX_UNSPLIT_ROWS = 500_000
"""A table with at most this many rows is not split into blocks. Its cached arrays take little
memory, and reusing them is faster than making them again for each block."""


@dataclass(frozen=True, eq=False)
class Rows:
    """One row for each keyword and day with exposure, sorted by keyword and then by day.

    `log_exposure` and `float_outcome` cache 16 bytes per row between them. Code that must use
    little memory reads them from `blocks()` instead of from the whole table.
    """

    p: int  # the number of days in the window
    starts: Integers  # (n + 1,) keyword i has the rows starts[i]:starts[i + 1]
    days: Integers  # (r,) counted from the window's first day
    exposure: Numbers  # (r,)
    outcome: Numbers  # (r,)

    @classmethod
    def of(cls, campaign: Campaign, measure: Measure) -> Self:
        """Return the campaign's informative rows for this measure."""
        layout = campaign.window.days, campaign.keywords, campaign.days
        if measure == "clicks":
            return cls.from_columns(*layout, campaign.impressions, campaign.clicks)
        return cls.from_columns(*layout, campaign.clicks, campaign.amounts[measure])

    @classmethod
    def from_columns(
        cls, p: int, keywords: Integers, days: Integers, exposure: Numbers, outcome: Numbers
    ) -> Self:
        """Build the table from columns that are sorted by keyword and then by day.

        Rows without exposure are dropped, and so are keywords whose outcome is always zero.
        Neither carries information in a model that gives each keyword its own level.
        """
        keep = exposure > 0
        first_rows = np.flatnonzero(np.append(len(days) > 0, keywords[1:] != keywords[:-1]))
        has_outcome = np.logical_or.reduceat(keep & (outcome > 0), first_rows)
        rows_per_keyword = np.diff(first_rows, append=len(days))
        keep &= has_outcome.repeat(rows_per_keyword)
        starts = np.append(first_rows[has_outcome], len(days))
        if not keep.all():
            dropped_before = np.flatnonzero(~keep).searchsorted(starts)
            starts -= dropped_before
            days, exposure, outcome = days[keep], exposure[keep], outcome[keep]
        return cls(p, starts.astype(np.int32), days.astype(np.int32), exposure, outcome)

    @property
    def n(self) -> int:
        """The number of keywords."""
        return len(self.starts) - 1

    @cached_property
    def log_exposure(self) -> Floats:
        return self.map_exposure(np.log)

    @cached_property
    def float_outcome(self) -> Floats:
        return self.outcome.astype(np.float64)

    def head(self, min_rows: int) -> "Rows":
        """Return the rows of the first keywords, taking as many as needed to reach `min_rows`."""
        starts = self.starts[: self.starts.searchsorted(min_rows) + 1]
        span = slice(starts[-1])
        return Rows(self.p, starts, self.days[span], self.exposure[span], self.outcome[span])

    def within(self, days: slice) -> "Rows":
        """Return the informative rows of a run of days, which are then counted from its first."""
        kept = np.flatnonzero((days.start <= self.days) & (self.days < days.stop))
        keywords = self.starts.searchsorted(kept, side="right")
        layout = days.stop - days.start, keywords, self.days[kept] - days.start
        return Rows.from_columns(*layout, self.exposure[kept], self.outcome[kept])

    def blocks(self) -> Iterator[tuple[slice, slice, "Rows"]]:
        """Yield a few keywords at a time, as (slice of keywords, slice of rows, their table)."""
        if len(self.days) <= _MAX_UNSPLIT_ROWS:
            yield slice(None), slice(None), self
            return
        for keywords, span, starts in keyword_blocks(self.starts):
            columns = self.days[span].copy(), self.exposure[span], self.outcome[span]
            yield keywords, span, Rows(self.p, starts, *columns)

    @cached_property
    def keyword_totals(self) -> Floats:
        """(n,) each keyword's total outcome."""
        parts = [block.sum_by_keyword(block.float_outcome) for *_, block in self.blocks()]
        return np.concatenate(parts)

    @cached_property
    def day_totals(self) -> Floats:
        """(p,) each day's total outcome."""
        parts = [block.sum_by_day(block.float_outcome) for *_, block in self.blocks()]
        totals: Floats = np.sum(parts, axis=0)
        return totals

    def matrix(self, values: Floats) -> csr_array:
        """View (r,) values as a sparse (n, p) matrix, without copying them."""
        return csr_array((values, self.days, self.starts), shape=(self.n, self.p))

    def sum_by_keyword(self, values: Floats) -> Floats:
        """Sum (r,) values to (n,)."""
        return np.add.reduceat(values, self.starts[:-1])

    def sum_by_day(self, values: Floats, keyword_weights: Floats | None = None) -> Floats:
        """Sum (r,) values to (p,), each multiplied by its keyword's weight if there are any."""
        weights = np.ones(self.n) if keyword_weights is None else keyword_weights
        sums: Floats = csc_array((values, self.days, self.starts), (self.p, self.n)) @ weights
        return sums

    def broadcast_keywords(self, values: Floats) -> Floats:
        """Expand (n,) values to (r,), giving each row the value of its keyword."""
        return values.repeat(np.diff(self.starts))

    def broadcast_days(self, values: Floats) -> Floats:
        """Expand (p,) values to (r,), giving each row the value of its day."""
        return values.take(self._day_indices)

    def map_exposure(self, function: Callable[[Floats], Floats]) -> Floats:
        """Return the (r,) values of an elementwise function of the exposure.

        Small counts repeat, so a lookup table saves most evaluations of a logarithm or a power.
        """
        largest = int(self.exposure.max(initial=0))
        if self.exposure.dtype.kind == "f" or largest > len(self.days) / 2:
            return function(self.exposure.astype(np.float64))
        table = function(np.arange(largest + 1.0).clip(1))  # no row looks up the entry for 0
        return table.take(self._exposure_indices)

    def days_with_data(self) -> Mask:
        """(p,) True for each day that has at least one row."""
        has_data = self.day_totals > 0
        if not has_data.all():  # a pass over the rows is needed only if some day's total is zero
            has_data[self.days] = True
        return has_data

    def keywords_by_size(self) -> Integers:
        """(n,) the keywords in ascending order of total outcome, with ties broken by their data.

        Folds and resamples are drawn from this order, so they do not depend on the upload's order.
        """
        tie_breakers = (
            self.sum_by_keyword(self.float_outcome * self.days),
            self.sum_by_keyword(self.log_exposure),
        )
        return np.lexsort((*tie_breakers, self.keyword_totals))

    # `take` converts its indices to `intp` on every call, so the next two cache the conversion.

    @cached_property
    def _day_indices(self) -> Integers:
        return self.days.astype(np.intp)

    @cached_property
    def _exposure_indices(self) -> Integers:
        return self.exposure.astype(np.intp)
