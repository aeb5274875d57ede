"""Recognises pivot tables and unpivots ("melts") them into long tables, keeping clicks by day.

In a pivot table, each column holds one measure for one day, or for one keyword. The header has
several rows, or else it combines the measure and the day in each cell (`clicks_2025-01-01`).

                 impressions  impressions  clicks      clicks        <- the measure row
    date         2025-01-01   2025-01-02   2025-01-01  2025-01-02    <- a level
    keyword
    rain jacket  12           31           1           3

As in pandas, a *level* is a header row that holds the values of one variable, and *margins* are the
totals under the heading "All". A *label column* (here the first) identifies the row. A *group* is
the set of columns with the same values in all levels: here, the two columns of one day. Each row
of the pivot table becomes one long row for each group.

Throughout, `known` recognises column names. It tells *dimensions*, such as the keyword or the date,
from *metrics*, which are *counts* (impressions and clicks) or *amounts* (such as the cost).
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
import polars as pl

from service.uploads.columns.layout import COUNTS, HeaderMatcher
from service.uploads.columns.vocabulary import EMPTY_CELLS
from service.uploads.formats.source import Block, Table
from service.uploads.tables.delimited import DelimitedText, Header

# These thresholds are judgement calls.
_LINES_SEARCHED = 12  # the header must lie within the first lines of the file
_MAX_HEADER_ROWS = 5
_MIN_GROUPS = 3  # with fewer groups, an ordinary table could pass for a pivot table
_DATE_SAMPLE_CELLS = 8  # the cells at the end of a row that are tested for dates
_LEVEL_NAME_CELLS = 3  # the cells at the start of a row that may hold a level's name
_MAX_HEADING_LENGTH = 100  # bounds the time that `_COMBINED_HEADINGS` can take

_MARGIN = "All"  # pandas' heading for totals
_MISSING_DATE = "NaT"  # pandas writes it in the date level above a label column
_NUMBER = re.compile(r"\d[\d.,\s]*")
_COMBINED_HEADINGS = (
    # The measure first: clicks_2025-01-01, or ('clicks', '2025-01-01')
    re.compile(r"\W*(?P<measure>[^\W\d_]\D*?)[\W_]+(?:Timestamp\W+)?(?P<day>\d[-./: \d]{4,}\d)\W*"),
    # The day first: 2025-01-01 Clicks
    re.compile(r"\W*(?:Timestamp\W+)?(?P<day>\d[-./: \d]{4,}\d)[\W_]+(?P<measure>[^\W\d_]\D*?)\W*"),
)

_Groups = dict[tuple[str, ...], dict[str, int]]
"""For each combination of level values, the position of each measure's column."""


@dataclass(frozen=True)
class _PivotLayout:
    """The meaning of each column of a pivot table."""

    label_columns: dict[int, str]  # names by position
    level_names: list[str]
    groups: _Groups
    has_margins: bool

    def long_table(self, wide: Table) -> Table:
        """Return a table whose columns are the labels, then the levels, then the measures."""
        measures = list(dict.fromkeys(name for group in self.groups.values() for name in group))
        header = [*self.label_columns.values(), *self.level_names, *measures]
        blocks = (self._long_block(block, measures) for block in wide.blocks)
        return Table(wide.source, header, wide.header_line, blocks)

    def _long_block(self, block: Block, measures: Sequence[str]) -> Block:
        """Unpivot one batch of rows. Each long row keeps the line number of its wide row."""
        wide = block.cells
        # Long row i comes from wide row `row_index[i]` and from group `group_index[i]`.
        group_count = len(self.groups)
        row_index, group_index = np.divmod(np.arange(wide.height * group_count), group_count)

        blank = pl.repeat(None, wide.height, dtype=pl.String, eager=True)
        measure_columns = []
        for measure in measures:
            by_group = (
                wide.to_series(group[measure]) if measure in group else blank
                for group in self.groups.values()
            )
            # The groups' columns are stacked end to end, and then reordered by wide row.
            stacked = pl.concat(by_group, rechunk=True)
            measure_columns.append(stacked.gather(group_index * wide.height + row_index))
        labels = [wide.to_series(column) for column in self.label_columns]
        level_values = zip(*self.groups, strict=True)
        columns = [
            *(cells.gather(row_index) for cells in labels),
            *(pl.Series(values).gather(group_index) for values in level_values),
            *measure_columns,
        ]

        # Where all the measures of a group are empty, the original report had no row.
        has_value = [~c.fill_null("").is_in(EMPTY_CELLS).to_numpy() for c in measure_columns]
        keep = np.any(has_value, axis=0)
        if self.has_margins and labels:
            keep &= labels[0].ne_missing(_MARGIN).to_numpy()[row_index]
        long = pl.DataFrame({str(position): cells for position, cells in enumerate(columns)})
        return Block(long.filter(keep), block.lines[row_index[keep]], block.ragged)


def unpivot(text: DelimitedText, best_header: Header, known: HeaderMatcher) -> Table | None:
    """Return the text as a long table, or None if it is not a pivot table.

    `best_header` is the line that looks most like a header on its own. If it is the complete
    header of a long table, no pivot table is looked for.
    """
    columns = known.match(best_header.names)
    if not columns.missing and not columns.day_columns:
        return None
    for header, header_rows in _header_candidates(text, known):
        if layout := _find_layout(header_rows, known):
            wide = text.table(header)
            # A column of row numbers widens the table, and would shift the layout's positions.
            if len(wide.header) == len(header.names):
                return layout.long_table(wide)
    return None


def _header_candidates(
    text: DelimitedText, known: HeaderMatcher
) -> Iterator[tuple[Header, list[list[str]]]]:
    """Yield each possible header of a pivot table: its place in the text, and its rows of cells."""
    lines = [next(text.header_candidates(start), None) for start in range(_LINES_SEARCHED)]
    for start, first in enumerate(lines):
        if not first or len(first.names) <= _MIN_GROUPS:
            continue
        yield first, _split_combined_headings(first.names, known)

        width = len(first.names)
        non_blank = [line for line in lines[start : start + _MAX_HEADER_ROWS] if line]
        header_rows = _leading_header_rows(non_blank, width, known)
        if len(header_rows) > 1:
            # The names do not matter, but every column needs one, or short rows would be accepted.
            end = non_blank[len(header_rows) - 1].end
            yield replace(first, names=["?"] * width, end=end), header_rows


def _leading_header_rows(lines: list[Header], width: int, known: HeaderMatcher) -> list[list[str]]:
    """Return the cells of `lines`, up to the first line that holds data or has another width.

    A line with numbers holds data, unless it is a level: the row of dates, or an earlier row that
    starts with a known name, such as a row of keyword IDs.
    """
    rows = []
    has_date_row = False
    for line in lines:
        cells = ["" if name == _MISSING_DATE else name.strip() for name in line.names]
        if len(cells) != width:
            break
        filled = [cell for cell in cells if cell]
        is_level = False
        if not has_date_row:
            has_date_row = sum(map(known.is_day, filled[-_DATE_SAMPLE_CELLS:])) >= _MIN_GROUPS
            is_level = has_date_row or any(map(known.dimension_role, filled[:_LEVEL_NAME_CELLS]))
        if not is_level and any(map(_NUMBER.fullmatch, filled[1:])):
            break
        rows.append(cells)
    return rows


def _split_combined_headings(names: Sequence[str], known: HeaderMatcher) -> list[list[str]]:
    """Turn headings such as `clicks_2025-01-01` into a row of measures and a row of days.

    Any other heading stays in the first row, above an empty cell.
    """
    measures, days = [], []
    for name in map(str.strip, names):
        matches = (pattern.fullmatch(name[:_MAX_HEADING_LENGTH]) for pattern in _COMBINED_HEADINGS)
        match = next(filter(None, matches), None)
        if match and known.is_day(match["day"]):
            measures.append(match["measure"])
            days.append(match["day"])
        else:
            measures.append(name)
            days.append("")
    return [measures, days]


def _find_layout(header_rows: list[list[str]], known: HeaderMatcher) -> _PivotLayout | None:
    """Interpret two or more rows as the header of a pivot table. Return None if they are not."""
    measure_row = next((row for row in header_rows if any(map(known.is_count, row[1:]))), None)
    if measure_row is None:
        return None
    other_rows = [row for row in header_rows if row is not measure_row]
    # The label columns end where the values of a level begin.
    first_value = min(_first_value_column(row, known) for row in other_rows)
    if first_value == len(measure_row):
        return None

    # A level has several values. This excludes a row that only names the label columns.
    levels = [row for row in other_rows if sum(map(bool, row[first_value:])) > 1]
    level_names = []
    for level in levels:
        name = _level_name(level, first_value, known)
        if name is None:
            return None
        level_names.append(name)
    if not levels:
        return None

    # A heading also applies to the empty cells on its right, except in the lowest of these rows.
    rows = [measure_row, *levels]
    lowest = max(rows, key=header_rows.index)
    headings = [
        row[first_value:] if row is lowest else _forward_fill(row[first_value:]) for row in rows
    ]
    groups = _group_columns(headings, first_value, level_names, known)
    if groups is None:
        return None

    label_columns = _label_columns(header_rows, groups, first_value, level_names, known)
    has_margins = any(_MARGIN in level for level in levels)
    return _PivotLayout(label_columns, level_names, groups, has_margins)


def _first_value_column(row: list[str], known: HeaderMatcher) -> int:
    """Return the position at which a level's values begin, or the row's length if it has none."""
    if known.is_day(row[0]):
        return 0
    for column in range(1, len(row)):
        if row[column] and not known.dimension_role(row[column]):
            return column
    return len(row)


def _level_name(row: list[str], first_value: int, known: HeaderMatcher) -> str | None:
    """Return the name that pandas writes left of a level's values. A level of dates needs none."""
    if known.is_day(next(filter(None, row[first_value:]))):
        return known.date_name
    return next((cell for cell in row[:first_value] if known.dimension_role(cell)), None)


def _forward_fill(cells: list[str]) -> list[str]:
    filled: Iterator[str] = accumulate(cells, lambda previous, cell: cell or previous)
    return list(filled)


def _group_columns(
    headings: list[list[str]], first_value: int, level_names: list[str], known: HeaderMatcher
) -> _Groups | None:
    """Group the columns by their level values.

    `headings` holds the measure row and then each level, from column `first_value` on. The result
    is None if a group has a count or an amount twice, or too few have impressions or clicks.
    """
    groups: _Groups = defaultdict(dict)
    for column, (measure, *values) in enumerate(zip(*headings, strict=True), first_value):
        if not measure or not all(values) or _MARGIN in values:
            continue
        named_values = zip(level_names, values, strict=True)
        days = (value for name, value in named_values if name == known.date_name)
        if not all(any(map(str.isdigit, day)) for day in days):
            continue  # a "date" without a digit heads a column of totals or notes
        first_column = groups[tuple(values)].setdefault(measure, column)
        if first_column != column and known.is_metric(measure):
            return None

    columns_by_role = Counter(known.role(measure) for group in groups.values() for measure in group)
    if min(columns_by_role[role] for role in COUNTS) < _MIN_GROUPS:
        return None
    return groups


def _label_columns(
    header_rows: list[list[str]],
    groups: _Groups,
    first_value: int,
    level_names: list[str],
    known: HeaderMatcher,
) -> dict[int, str]:
    """Return the names of the label columns, by position.

    They are the ungrouped columns that have a label's name, such as "keyword", and those left of
    the values that are not a total. A column's name is the lowest heading above it.
    """
    grouped = {column for group in groups.values() for column in group.values()}
    labels = {}
    for column in range(len(header_rows[0])):
        if column in grouped:
            continue
        bottom_up = (row[column] for row in reversed(header_rows))
        name = next((cell for cell in bottom_up if cell and cell not in level_names), "")
        if known.dimension_role(name) or (column < first_value and not known.is_metric(name)):
            labels[column] = name
    return labels
