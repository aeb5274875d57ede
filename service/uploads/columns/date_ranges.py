"""Rows that cover a range of days, from a date in one column to a date in another."""

import re
from datetime import timedelta

import polars as pl

from estimator.types import Integers
from service.errors import quoted
from service.uploads.columns.dates import timestamp
from service.uploads.columns.layout import Layout, NoTableError
from service.uploads.columns.vocabulary import aside_of, is_bookkeeping, role_of
from service.uploads.formats.source import Block, Source

_DAY, _HOUR, _LONGEST = timedelta(1), timedelta(hours=1), timedelta(92)
_BOUNDS = ("start", "end")
_AN_END = re.compile("end(?!ar)|stop|until|through|last.?day", re.IGNORECASE)


class RangeCheck:
    def __init__(self, source: Source, layout: Layout, date_format: str | None) -> None:
        self._source, self._layout, self._date_format = source, layout, date_format
        header, self._date = layout.header, layout.roles.get("date", 0)
        own = aside_of(header[self._date])
        asides = {c: aside_of(header[c]) for c in layout.free if not layout.days}
        self._sure = [c for c, aside in asides.items() if {own, aside} == {*_BOUNDS}][:1]
        # Beside a plain date, an end may be the campaign's. Beside an unknown one, any may be it.
        suspects = _BOUNDS if role_of(header[self._date]) else (*_BOUNDS, None)
        others = (c for c in asides if not is_bookkeeping(header[c]))
        self._possible = [c for c in others if asides[c] in suspects or _AN_END.search(header[c])]

    def add(self, block: Block, keywords: Integers) -> None:
        possible, self._possible = self._possible, []  # the first rows are enough to tell
        for column in self._sure or [c for c in possible if self._moves_along(block, keywords, c)]:
            pairs = block.cells.select(a=pl.nth(self._date), b=pl.nth(column), line=block.lines)
            rows = pairs.fill_null("").unique(["a", "b"], keep="first", maintain_order=True).rows()
            spans = [(span, a, b, line) for a, b, line in rows if (span := self._span(a, b))]
            # A day may end at the next midnight, but then every day does.
            most = _DAY + _HOUR if len(spans) == len(rows) else _DAY - timedelta.resolution
            for span, a, b, line in spans:
                if span > most and (self._sure or max(spans)[0] <= _LONGEST):
                    raise NoTableError(
                        f"{self._source.at(line, self._layout.header[column])}: the row covers a "
                        f"range of several days, between {quoted(a)} and {quoted(b)}. Segment the "
                        "report by day.",
                        self._layout.recognized,
                    )

    def _moves_along(self, block: Block, keywords: Integers, column: int) -> bool:
        """Whether each of a keyword's dates has a date of its own there."""
        if not timestamp(block.cells[0, column] or "", self._date_format).readings:
            return False
        rows = block.cells.select(k=keywords, a=pl.nth(self._date), b=pl.nth(column))
        return rows.n_unique(["k", "a"]) == rows.n_unique(["k", "b"]) > rows.n_unique("k")

    def _span(self, *texts: str) -> timedelta:
        a, b = (timestamp(text, self._date_format) for text in texts)
        orders = a.readings.keys() & b.readings.keys()
        spans = (abs(b.readings[o] - a.readings[o] + b.clock - a.clock) for o in orders)
        return min(spans, default=timedelta())
