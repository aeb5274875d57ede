"""Naming the columns that JSON leaves unnamed, by their cells."""

import re
from dataclasses import replace
from itertools import chain

import polars as pl

from service.uploads.columns.layout import KnownHeaders
from service.uploads.formats.source import Table

_UNNAMED = re.compile(r"(keys|dimensions|index)?\[\d+\]")
_DIMENSIONS = {  # Search Console's, but for the date and the query
    "page": r"^(https?|android-app)://",
    "device": r"^(DESKTOP|MOBILE|TABLET)$",
    "country": r"^[a-z]{3}$",
    "search appearance": r"^[A-Z]+(_[A-Z]+)+$",
}


def with_names(table: Table, known: KnownHeaders) -> Table:
    named = known.named_columns
    unnamed = [i for i, name in enumerate(table.header) if _UNNAMED.fullmatch(name)]
    if not unnamed or not (first := next(table.blocks, None)):
        return table
    cells = {
        i: first.cells.to_series(i).drop_nulls() for i in unnamed if table.header[i] not in named
    }
    cells = {column: texts for column, texts in cells.items() if len(texts)}
    taken = {known.role(name) for name in table.header}
    names = {} if "date" in taken else _only(_days(cells, known), "date")
    cells = {column: texts for column, texts in cells.items() if column not in names}
    if table.header[unnamed[0]].startswith("index"):
        texts = [
            c for c, labels in cells.items() if labels.cast(pl.Int64, strict=False).has_nulls()
        ]
        names |= {} if taken & {"keyword", "keyword_id"} else _only(texts, "keyword")
    elif len(unnamed) < len(table.header):
        names |= _dimensions(cells)
    elif not named and (guessed := _keyword_and_counts(cells)):
        names |= guessed
        roles = (f"{table.header[column]} is the {name}" for column, name in sorted(names.items()))
        table.warnings["columns_guessed"] = (
            f"The columns have no names, so they were told by their cells: in {table.source.name}, "
            f"{', '.join(roles)}."
        )
    header = [names.get(column, name) for column, name in enumerate(table.header)]
    return replace(table, header=header, blocks=chain([first], table.blocks))


def _only(columns: list[int], name: str) -> dict[int, str]:
    return {columns[0]: name} if len(columns) == 1 else {}


def _days(cells: dict[int, pl.Series], known: KnownHeaders) -> list[int]:
    """Most cells are enough, so that a damaged one is refused by its place."""
    samples = {column: texts.head(50).to_list() for column, texts in cells.items()}
    return [c for c, texts in samples.items() if sum(map(known.is_day, texts)) > 0.9 * len(texts)]


def _dimensions(cells: dict[int, pl.Series]) -> dict[int, str]:
    names = {
        column: name
        for column, texts in cells.items()
        for name, pattern in _DIMENSIONS.items()
        if texts.str.contains(pattern).all()
    }
    return names | _only([column for column in cells if column not in names], "query")


def _keyword_and_counts(cells: dict[int, pl.Series]) -> dict[int, str]:
    """Only where there is nothing else: one text, and two counts of which one is far the larger."""
    numbers = {column: texts.cast(pl.Int64, strict=False) for column, texts in cells.items()}
    sums = {
        c: counts.cast(pl.Float64).sum() for c, counts in numbers.items() if not counts.null_count()
    }
    if len(cells) != 3 or len(sums) != 2:
        return {}
    clicks, impressions = sorted(sums, key=sums.__getitem__)
    if 2 * sums[clicks] > sums[impressions]:
        return {}
    (keyword,) = cells.keys() - sums.keys()
    return {keyword: "keyword", impressions: "impressions", clicks: "clicks"}
