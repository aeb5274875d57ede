"""A campaign's impressions, clicks and other measures, as a sparse keyword-by-day matrix.

The matrix is held in coordinate (COO) format: parallel arrays with one entry, called a row, for
each keyword and day that has data. Shapes use n for keywords, p for days and r for rows.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, get_args

import numpy as np
from scipy.sparse import csr_array

from estimator.periods import Window
from estimator.types import Floats, Integers, Mask

Amount = Literal["conversions", "value", "cost"]
"""The optional measures that result from clicks. They may be fractional."""
Measure = Literal["clicks", Amount]
"""The measures for which the daily model estimates a rate."""
Total = Literal["impressions", Measure]
"""Everything that can be summed by day and forecast."""

AMOUNTS: tuple[Amount, ...] = get_args(Amount)
MEASURES: tuple[Measure, ...] = get_args(Measure)
TOTALS: tuple[Total, ...] = get_args(Total)

# The approximate number of rows in a block. One float for each takes 1 MiB, so the temporary
# arrays of a block fit in the processor's cache.
_BLOCK_ROWS = 1 << 17


@dataclass(frozen=True, eq=False)
class Campaign:
    """The data of n keywords over a window of p days.

    Methods expect the rows to be sorted by keyword and then by day, with no pair repeated. Call
    `sorted_and_summed` on a campaign that was built from rows in any other order.

    To save memory, integer arrays may have a type as narrow as uint8. Cast them to a wider type
    before doing arithmetic, or it may overflow.
    """

    window: Window
    size: int  # n, the number of keywords. Some may have no rows
    keywords: Integers  # (r,) each row's keyword, from 0 to n − 1
    days: Integers  # (r,) each row's day, from 0 to p − 1
    impressions: Integers  # (r,)
    clicks: Integers  # (r,)
    amounts: Mapping[Amount, Floats] = field(default_factory=dict)  # (r,) each
    undated_clicks: Integers | None = None  # (n,) clicks that were uploaded only as totals

    def sorted_and_summed(self) -> "Campaign":
        """Sort the rows by keyword and day, and sum the rows that share both."""
        cells = self.keywords.astype(np.int64) * self.window.days + self.days
        if (cells[1:] > cells[:-1]).all():
            return self
        order = cells.argsort(kind="stable")
        cell_starts = np.flatnonzero(np.diff(cells[order], prepend=-1))

        def summed_counts(counts: Integers) -> Integers:
            return to_narrowest_dtype(np.add.reduceat(counts[order], cell_starts, dtype=np.int64))

        return replace(
            self,
            keywords=self.keywords[order[cell_starts]],
            days=self.days[order[cell_starts]],
            impressions=summed_counts(self.impressions),
            clicks=summed_counts(self.clicks),
            amounts={
                name: np.add.reduceat(amounts[order], cell_starts)
                for name, amounts in self.amounts.items()
            },
        )

    def where(self, kept: Mask) -> "Campaign":
        """Keep the rows for which `kept`, (r,), is true. Keywords and days keep their numbers."""
        if kept.all():
            return self
        return replace(
            self,
            keywords=self.keywords[kept],
            days=self.days[kept],
            impressions=self.impressions[kept],
            clicks=self.clicks[kept],
            amounts={name: amounts[kept] for name, amounts in self.amounts.items()},
        )

    def without_days(self, left_out: Mask) -> "Campaign":
        """Drop the rows of the days for which `left_out`, (p,), is true."""
        return self.where(~left_out[self.days]) if left_out.any() else self

    def within(self, window: Window) -> "Campaign":
        """Drop the rows outside another window, and number the days from its start."""
        if window == self.window:
            return self
        days = self.days.astype(np.int32) - (window.start - self.window.start).days
        return replace(self, window=window, days=days).where((days >= 0) & (days < window.days))

    def grouped(self, groups: Integers) -> "Campaign":
        """Merge keywords into groups, which become the keywords of the result.

        `groups`, (n,), gives the group of each keyword. A negative number drops the keyword.
        """
        if np.array_equal(groups, np.arange(self.size)):
            return self
        size = int(groups.max(initial=-1)) + 1
        undated = self.undated_clicks
        if undated is not None:
            is_kept = groups >= 0
            undated = np.bincount(groups[is_kept], undated[is_kept], size).astype(np.int64)
        keywords = groups.astype(np.int32)[self.keywords]
        renumbered = replace(self, size=size, keywords=keywords, undated_clicks=undated)
        return renumbered.where(keywords >= 0).sorted_and_summed()

    def total_clicks(self) -> Integers:
        """Return each keyword's clicks over the whole window, (n,), including undated ones."""
        dated = self._weighted_clicks(np.ones(self.window.days, dtype=np.int64))
        return dated if self.undated_clicks is None else dated + self.undated_clicks

    def by_day(self) -> dict[Total, Floats]:
        """Return the daily totals over all keywords, (p,), of each measure in the campaign."""
        figures: dict[Total, Integers | Floats] = {
            "impressions": self.impressions,
            "clicks": self.clicks,
            **{amount: self.amounts[amount] for amount in AMOUNTS if amount in self.amounts},
        }
        days = self.days.astype(np.intp)
        return {name: sums_by(days, values, self.window.days) for name, values in figures.items()}

    def clicks_before(self, days: Sequence[int]) -> Integers:
        """Return each keyword's total clicks before each of the given days, (n, len(days))."""
        is_earlier = np.arange(self.window.days)[:, None] < np.array(days)
        return self._weighted_clicks(is_earlier.astype(np.int64))

    def row_bounds(self) -> Integers:
        """Return the CSR index pointer, (n + 1,): keyword i has rows bounds[i]:bounds[i + 1]."""
        # Searching for values of a wider type would make NumPy cast, and so copy, `keywords`.
        starts = self.keywords.searchsorted(to_narrowest_dtype(np.arange(self.size)))
        return np.append(starts, len(self.keywords))

    def sparse(self, figures: Integers | Floats) -> csr_array:
        """Arrange one value for each row, (r,), as a sparse keyword-by-day matrix, (n, p)."""
        starts = self.row_bounds().astype(np.int32)
        return csr_array(
            (figures, self.days.astype(np.int32), starts), (self.size, self.window.days)
        )

    def dense(self, figures: Integers, keywords: Integers) -> Integers:
        """Arrange one count for each row, (r,), as a dense matrix for the given keywords.

        The result is (len(keywords), p), with 0 where a keyword has no row.
        """
        matrix = np.empty((len(keywords), self.window.days), figures.dtype)
        for block, sparse in self._sparse_blocks(figures):
            in_block = (block.start <= keywords) & (keywords < block.stop)
            matrix[in_block] = sparse[keywords[in_block] - block.start].toarray()
        return matrix

    def _weighted_clicks(self, day_weights: Integers) -> Integers:
        """Multiply the matrix of clicks, (n, p), by weights of shape (p,) or (p, columns)."""
        return np.concatenate(
            [clicks @ day_weights for _, clicks in self._sparse_blocks(self.clicks)]
        )

    def _sparse_blocks(self, figures: Integers) -> Iterator[tuple[slice, csr_array]]:
        """Yield the matrix that `sparse` returns in blocks, each with its slice of keywords."""
        for keywords, rows, starts in keyword_blocks(self.row_bounds()):
            csr_parts = figures[rows], self.days[rows].astype(np.int32), starts
            yield keywords, csr_array(csr_parts, (len(starts) - 1, self.window.days))


def keyword_blocks(starts: Integers) -> Iterator[tuple[slice, slice, Integers]]:
    """Split the rows into blocks of whole keywords, so that temporary arrays stay small.

    Args:
        starts: (n + 1,) the first row of each keyword and then the number of rows, as
            `Campaign.row_bounds` returns them.

    Yields:
        A block's slice of keywords, its slice of rows, and its own `starts`, counted from 0.
    """
    n = len(starts) - 1
    cuts = np.unique(starts.searchsorted(range(_BLOCK_ROWS, starts[n], _BLOCK_ROWS)))
    for first, stop in pairwise([0, *cuts[cuts < n].tolist(), n]):
        block_starts = (starts[first : stop + 1] - starts[first]).astype(np.int32)
        yield slice(first, stop), slice(starts[first], starts[stop]), block_starts


def to_narrowest_dtype(counts: Integers) -> Integers:
    """Cast non-negative integers to the narrowest unsigned type that holds them."""
    return counts.astype(np.min_scalar_type(int(counts.max(initial=0))), copy=False)


def sums_by(groups: Integers, values: Integers | Floats, size: int = 0) -> Floats:
    """Sum `values` by their group numbers, into an array of at least `size` floats."""
    return np.bincount(groups, values, size).astype(float, copy=False)
