"""Pivot tables, whose columns are each one measure of one day, or of one keyword.

They become long tables, so that clicks stay by day.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
import polars as pl

from service.uploads.columns.layout import COUNTS, KnownHeaders
from service.uploads.columns.vocabulary import EMPTY_CELLS
from service.uploads.formats.source import Block, Table
from service.uploads.tables.delimited import DelimitedText, Header

_LINES_SEARCHED, _MOST_LEVELS, _FEWEST_GROUPS = 12, 5, 3
_is_count = re.compile(r"\d[\d.,\s]*").fullmatch
_MARGIN, _NO_DAY = "All", "NaT"  # pandas' words
_IN_ONE_CELL = (  # clicks_2025-01-01, ('clicks', '2025-01-01') and 2025-01-01 Clicks
    re.compile(r"\W*(?P<measure>[^\W\d_]\D*?)[\W_]+(?:Timestamp\W+)?(?P<day>\d[-./: \d]{4,}\d)\W*"),
    re.compile(r"\W*(?:Timestamp\W+)?(?P<day>\d[-./: \d]{4,}\d)[\W_]+(?P<measure>[^\W\d_]\D*?)\W*"),
)


@dataclass(frozen=True)
class _Pivot:
    labels: dict[int, str]  # the columns that say what a row is about, and their names
    levels: list[str]  # what the rows of the header are about, but for the measure
    groups: dict[tuple[str, ...], dict[str, int]]  # each measure's column, for each day
    has_margins: bool

    def long_table(self, wide: Table) -> Table:
        measures = [*dict.fromkeys(name for group in self.groups.values() for name in group)]
        header = [*self.labels.values(), *self.levels, *measures]
        blocks = (self._long_block(block, measures) for block in wide.blocks)
        return Table(wide.source, header, wide.header_line, blocks)

    def _long_block(self, block: Block, measures: Sequence[str]) -> Block:
        cells, height = block.cells, block.cells.height
        rows, groups = np.divmod(np.arange(height * len(self.groups)), len(self.groups))
        blank = pl.repeat(None, height, dtype=pl.String, eager=True)
        figures = []
        for name in measures:
            columns = (
                cells.to_series(g[name]) if name in g else blank for g in self.groups.values()
            )
            figures.append(pl.concat(columns, rechunk=True).gather(groups * height + rows))
        labels = [cells.to_series(column) for column in self.labels]
        columns_of_long = [
            *(texts.gather(rows) for texts in labels),
            *(pl.Series(texts).gather(groups) for texts in zip(*self.groups, strict=True)),
            *figures,
        ]
        # A pivot table has a gap where the report had no row.
        filled = np.any([~f.fill_null("").is_in(EMPTY_CELLS).to_numpy() for f in figures], axis=0)
        if self.has_margins and labels:
            filled &= labels[0].ne_missing(_MARGIN).to_numpy()[rows]
        long = pl.DataFrame({str(i): texts for i, texts in enumerate(columns_of_long)})
        return Block(long.filter(filled), block.lines[rows[filled]], block.ragged)


def unpivoted(text: DelimitedText, found: Header, known: KnownHeaders) -> Table | None:
    """None for any other table. `found` is the line that comes nearest to a header by itself."""
    layout = known.match(found.names)
    if not layout.missing and not layout.days:
        return None
    for header, rows in _candidates(text, known):
        if pivot := _pivot(rows, known):
            wide = text.table(header)
            if len(wide.header) == len(header.names):
                return pivot.long_table(wide)
    return None


def _candidates(
    text: DelimitedText, known: KnownHeaders
) -> Iterator[tuple[Header, list[list[str]]]]:
    """Lines that may be a header, and its rows."""
    lines = [next(text.as_headers(start), None) for start in range(_LINES_SEARCHED)]
    for start, first in enumerate(lines):
        if not first or len(first.names) <= _FEWEST_GROUPS:
            continue
        yield first, _split_in_two(first.names, known)
        rows, end, has_days = [], first.end, False
        for line in filter(None, lines[start : start + _MOST_LEVELS]):
            cells = ["" if name == _NO_DAY else name.strip() for name in line.names]
            filled = [cell for cell in cells if cell]
            is_days = not has_days and sum(map(known.is_day, filled[-8:])) >= _FEWEST_GROUPS
            is_level = is_days or (not has_days and any(map(known.label, filled[:3])))
            if len(cells) != len(first.names) or (any(map(_is_count, filled[1:])) and not is_level):
                break
            rows.append(cells)
            end, has_days = line.end, has_days or is_days
        if len(rows) > 1:
            yield replace(first, names=["?"] * len(first.names), end=end), rows


def _split_in_two(names: Sequence[str], known: KnownHeaders) -> list[list[str]]:
    """A header that has the measure and the day in each cell, as two rows."""
    pairs = []
    for name in map(str.strip, names):
        found = next(filter(None, (form.fullmatch(name[:100]) for form in _IN_ONE_CELL)), None)
        dated = found and known.is_day(found["day"])
        pairs.append((found["measure"], found["day"]) if found and dated else (name, ""))
    return [list(row) for row in zip(*pairs, strict=True)]


def _pivot(rows: list[list[str]], known: KnownHeaders) -> _Pivot | None:
    at = next((i for i, row in enumerate(rows) if any(map(known.is_figure, row[1:]))), None)
    if at is None:
        return None
    # The labels end where a level of the header starts.
    others = [row for i, row in enumerate(rows) if i != at]
    if (left := min(_level_start(row, known) for row in others)) == len(rows[0]):
        return None
    levels = [row for row in others if sum(map(bool, row[left:])) > 1]
    names = [_level_name(row, left, known) for row in levels]
    if not names or None in names:
        return None

    def filled(row: list[str]) -> list[str]:
        """A heading stands for the empty cells to its right, unless it is on the last level."""
        is_last = row is max([rows[at], *levels], key=rows.index)
        spanned: Iterator[str] = accumulate(row[left:], lambda before, cell: cell or before)
        return row[left:] if is_last else [*spanned]

    groups: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
    headings = zip(filled(rows[at]), *map(filled, levels), strict=True)
    for column, (measure, *keys) in enumerate(headings, left):
        days = (key for key, name in zip(keys, names, strict=True) if name == known.date_name)
        is_aside = _MARGIN in keys or not all(any(map(str.isdigit, day)) for day in days)
        if not measure or not all(keys) or is_aside:  # sums, or someone's notes
            continue
        if groups[tuple(keys)].setdefault(measure, column) != column and known.is_sum(measure):
            return None
    counts = Counter(known.role(measure) for group in groups.values() for measure in group)
    if min(counts[role] for role in COUNTS) < _FEWEST_GROUPS:
        return None
    labels = {}
    used = {column for group in groups.values() for column in group.values()}
    for column in sorted({*range(len(rows[0]))} - used):
        name = next((r[column] for r in rows[::-1] if r[column] and r[column] not in names), "")
        if known.label(name) or (column < left and not known.is_sum(name)):
            labels[column] = name
    return _Pivot(
        labels, [name or "" for name in names], groups, any(_MARGIN in row for row in levels)
    )


def _level_start(row: list[str], known: KnownHeaders) -> int:
    if known.is_day(row[0]):
        return 0
    return next((c for c in range(1, len(row)) if row[c] and not known.label(row[c])), len(row))


def _level_name(row: list[str], left: int, known: KnownHeaders) -> str | None:
    """pandas writes it just before the level. Days need none."""
    if known.is_day(next(filter(None, row[left:]))):
        return known.date_name
    return next((cell for cell in row[:left] if known.label(cell)), None)
