"""Infers the names of unnamed columns from their cells.

The JSON reader gives such a column a placeholder name, by where it came from:

    keys[0], dimensions[0]   a list in each row, such as Search Console's dimensions
    index[0]                 the index of a pandas data frame in the orient `split`
    [0]                      rows that are lists of cells, without any header

The first block of rows is the sample. A column keeps its placeholder if the sample is ambiguous.
"""

import re
from dataclasses import replace
from itertools import chain

import polars as pl

from service.uploads.columns.layout import HeaderMatcher
from service.uploads.formats.source import Table

_PLACEHOLDER = re.compile(r"(keys|dimensions|index)?\[\d+\]")
# The values of Search Console's dimensions, apart from the date and the query.
_DIMENSION_PATTERNS = {
    "page": r"^(https?|android-app)://",
    "device": r"^(DESKTOP|MOBILE|TABLET)$",
    "country": r"^[a-z]{3}$",
    "search appearance": r"^[A-Z]+(_[A-Z]+)+$",
}

# These thresholds are judgement calls.
_DATE_SAMPLE_SIZE = 50
# A date column may have a few bad cells. The error can then point to one of them, which is more
# useful than saying that the table has no date column.
_MIN_DATE_SHARE = 0.9
# Two columns of counts are told apart only if one sums to at least this multiple of the other.
_MIN_IMPRESSIONS_PER_CLICK = 2

_Samples = dict[int, pl.Series]
"""The non-null cells of each column that is yet to be named, by the column's position."""


def infer_column_names(table: Table, known: HeaderMatcher) -> Table:
    """Return the table with placeholders replaced by names, as far as the cells reveal them."""
    unnamed = [column for column, name in enumerate(table.header) if _PLACEHOLDER.fullmatch(name)]
    if not unnamed:
        return table
    first_block = next(table.blocks, None)
    if not first_block:
        return table

    samples: _Samples = {}
    for column in unnamed:
        cells = first_block.cells.to_series(column).drop_nulls()
        # An option such as `keyword_column=[1]` refers to the placeholder, which must then stay.
        if len(cells) and table.header[column] not in known.named_columns:
            samples[column] = cells

    existing_roles = {known.role(name) for name in table.header}
    names: dict[int, str] = {}
    if "date" not in existing_roles:
        names = _name_if_unique(_date_columns(samples, known), "date")
    samples = {column: cells for column, cells in samples.items() if column not in names}

    if table.header[unnamed[0]].startswith("index"):
        if not existing_roles & {"keyword", "keyword_id"}:
            text_columns = [column for column, cells in samples.items() if not _are_integers(cells)]
            names |= _name_if_unique(text_columns, "keyword")
    elif len(unnamed) < len(table.header):
        names |= _search_console_dimensions(samples)
    elif not known.named_columns and (guessed := _guess_keyword_and_counts(samples)):
        names |= guessed
        roles = (f"{table.header[column]} is the {name}" for column, name in sorted(names.items()))
        table.warnings["columns_guessed"] = (
            "The columns have no names, so their meaning was guessed from their contents: "
            f"in {table.source.name}, {', '.join(roles)}. If that is wrong, name each "
            "column by its position from 0, as in clicks_column=[2]."
        )
    header = [names.get(column, name) for column, name in enumerate(table.header)]
    return replace(table, header=header, blocks=chain([first_block], table.blocks))


def _name_if_unique(candidates: list[int], name: str) -> dict[int, str]:
    return {candidates[0]: name} if len(candidates) == 1 else {}


def _are_integers(cells: pl.Series) -> bool:
    return not cells.cast(pl.Int64, strict=False).has_nulls()


def _date_columns(samples: _Samples, known: HeaderMatcher) -> list[int]:
    """Return the columns in which nearly all of the first cells are dates."""
    columns = []
    for column, cells in samples.items():
        texts = cells.head(_DATE_SAMPLE_SIZE).to_list()
        if sum(map(known.is_day, texts)) > _MIN_DATE_SHARE * len(texts):
            columns.append(column)
    return columns


def _search_console_dimensions(samples: _Samples) -> dict[int, str]:
    """Name the columns that match a dimension's pattern. If just one is left, it is the query."""
    names = {}
    for column, cells in samples.items():
        for name, pattern in _DIMENSION_PATTERNS.items():
            if cells.str.contains(pattern).all():
                names[column] = name
    remaining = [column for column in samples if column not in names]
    return names | _name_if_unique(remaining, "query")


def _guess_keyword_and_counts(samples: _Samples) -> dict[int, str]:
    """Name the keyword, impressions and clicks columns of a table that has no header at all.

    The guess is made only if there is one column of text, two of integers, and nothing else.
    """
    totals = {
        column: cells.cast(pl.Int64).cast(pl.Float64).sum()  # a sum of floats cannot overflow
        for column, cells in samples.items()
        if _are_integers(cells)
    }
    if len(samples) != 3 or len(totals) != 2:
        return {}
    clicks, impressions = sorted(totals, key=totals.__getitem__)
    if _MIN_IMPRESSIONS_PER_CLICK * totals[clicks] > totals[impressions]:
        return {}
    (keyword,) = samples.keys() - totals.keys()
    return {keyword: "keyword", impressions: "impressions", clicks: "clicks"}
