"""A campaign's figures by keyword and day, with a row only where there are some."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, get_args

import numpy as np
from scipy.sparse import csr_array

from estimator.periods import Window
from estimator.types import Floats, Integers, Mask

Amount = Literal["conversions", "value", "cost"]
"""What follows from a click."""
Measure = Literal["clicks", Amount]
"""What has a rate."""
Total = Literal["impressions", Measure]

AMOUNTS: tuple[Amount, ...] = get_args(Amount)
MEASURES: tuple[Measure, ...] = get_args(Measure)
TOTALS: tuple[Total, ...] = get_args(Total)

_BLOCK_ROWS = 1 << 17


@dataclass(frozen=True, eq=False)
class Campaign:
    """Rows are in the order of keyword and day, one for each pair, unless `tidied` is yet to come.

    Integers may be of any width, so widen them before adding.
    """

    window: Window
    size: int  # n, the number of keywords. Some may have no rows
    keywords: Integers  # (r,) from 0 to n − 1
    days: Integers  # (r,) from 0, the window's first
    impressions: Integers  # (r,)
    clicks: Integers  # (r,)
    amounts: Mapping[Amount, Floats] = field(default_factory=dict)  # (r,) each
    undated_clicks: Integers | None = None  # (n,) where an upload gives totals, not clicks by day

    def tidied(self) -> "Campaign":
        """With the rows in order, and those of one keyword and day added up."""
        cells = self.keywords.astype(np.int64) * self.window.days + self.days
        if (cells[1:] > cells[:-1]).all():
            return self
        order = cells.argsort(kind="stable")
        firsts = np.flatnonzero(np.diff(cells[order], prepend=-1))
        return replace(
            self,
            keywords=self.keywords[order[firsts]],
            days=self.days[order[firsts]],
            impressions=compact(np.add.reduceat(self.impressions[order], firsts, dtype=np.int64)),
            clicks=compact(np.add.reduceat(self.clicks[order], firsts, dtype=np.int64)),
            amounts={name: np.add.reduceat(a[order], firsts) for name, a in self.amounts.items()},
        )

    def where(self, kept: Mask) -> "Campaign":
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
        return self.where(~left_out[self.days]) if left_out.any() else self

    def within(self, window: Window) -> "Campaign":
        if window == self.window:
            return self
        days = self.days.astype(np.int32) - (window.start - self.window.start).days
        return replace(self, window=window, days=days).where((days >= 0) & (days < window.days))

    def grouped(self, groups: Integers) -> "Campaign":
        """Keyword i joins the new keyword `groups[i]`, or is left out if that is negative."""
        if np.array_equal(groups, np.arange(self.size)):
            return self
        size, undated = int(groups.max(initial=-1)) + 1, self.undated_clicks
        if undated is not None:
            undated = np.bincount(groups[groups >= 0], undated[groups >= 0], size).astype(np.int64)
        keywords = groups.astype(np.int32)[self.keywords]
        moved = replace(self, size=size, keywords=keywords, undated_clicks=undated)
        return moved.where(keywords >= 0).tidied()

    def total_clicks(self) -> Integers:
        """(n,)"""
        dated = self._weighted_clicks(np.ones(self.window.days, dtype=np.int64))
        return dated if self.undated_clicks is None else dated + self.undated_clicks

    def by_day(self) -> dict[Total, Floats]:
        """(p,) for each of its measures."""
        figures: dict[Total, Integers | Floats] = {
            "impressions": self.impressions,
            "clicks": self.clicks,
            **{amount: self.amounts[amount] for amount in AMOUNTS if amount in self.amounts},
        }
        days = self.days.astype(np.intp)
        return {name: sums_by(days, f, self.window.days) for name, f in figures.items()}

    def clicks_before(self, days: Sequence[int]) -> Integers:
        """(n, len(days))"""
        is_earlier = np.arange(self.window.days)[:, None] < np.array(days)
        return self._weighted_clicks(is_earlier.astype(np.int64))

    def row_bounds(self) -> Integers:
        """(n + 1,) Keyword i has the rows from entry i up to entry i + 1."""
        # In the rows' own type, or NumPy would copy them all.
        firsts = self.keywords.searchsorted(compact(np.arange(self.size)))
        return np.append(firsts, len(self.keywords))

    def sparse(self, figures: Integers | Floats) -> csr_array:
        """One figure for each row, as a matrix, (n, p)."""
        starts = self.row_bounds().astype(np.int32)
        return csr_array(
            (figures, self.days.astype(np.int32), starts), (self.size, self.window.days)
        )

    def dense(self, figures: Integers, keywords: Integers) -> Integers:
        """`impressions` or `clicks` as a matrix, (len(keywords), p)."""
        matrix = np.empty((len(keywords), self.window.days), figures.dtype)
        for block, sparse in self._in_blocks(figures):
            wanted = (block.start <= keywords) & (keywords < block.stop)
            matrix[wanted] = sparse[keywords[wanted] - block.start].toarray()
        return matrix

    def _weighted_clicks(self, by_day: Integers) -> Integers:
        return np.concatenate([clicks @ by_day for _, clicks in self._in_blocks(self.clicks)])

    def _in_blocks(self, figures: Integers) -> Iterator[tuple[slice, csr_array]]:
        """`sparse`, some keywords at a time."""
        for keywords, rows, starts in blocks(self.row_bounds()):
            cells = figures[rows], self.days[rows].astype(np.int32), starts
            yield keywords, csr_array(cells, (len(starts) - 1, self.window.days))


def blocks(starts: Integers) -> Iterator[tuple[slice, slice, Integers]]:
    """Runs of whole keywords, their rows, and where in those each keyword starts.

    `starts` is (n + 1,). A block's copies stay in the processor's cache, and cost no memory to
    speak of.
    """
    n = len(starts) - 1
    cuts = np.unique(starts.searchsorted(range(_BLOCK_ROWS, starts[n], _BLOCK_ROWS)))
    for first, stop in pairwise([0, *cuts[cuts < n].tolist(), n]):
        own = (starts[first : stop + 1] - starts[first]).astype(np.int32)
        yield slice(first, stop), slice(starts[first], starts[stop]), own


def compact(counts: Integers) -> Integers:
    return counts.astype(np.min_scalar_type(int(counts.max(initial=0))), copy=False)


def sums_by(groups: Integers, values: Integers | Floats, size: int = 0) -> Floats:
    return np.bincount(groups, values, size).astype(float, copy=False)
