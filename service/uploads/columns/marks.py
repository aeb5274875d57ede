"""Short codes for what a row has beside its keyword, day and figures.

Whether rows repeat shows only at the end of a file, and by then their text is gone.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import polars as pl

from estimator.types import Integers
from service.errors import listed, quoted
from service.uploads.columns.counts import NO_VALUE
from service.uploads.columns.layout import Layout
from service.uploads.columns.parsed import HEADLINE, Mark, ParsedFile
from service.uploads.columns.vocabulary import (
    amount_of,
    is_bookkeeping,
    is_headline_click,
    is_segment,
    is_sync,
)

_MOST_OTHERS = 40
_SAMPLE = 200
_INDEX = re.compile(r"(unnamed: 0|index|\.\.\.1)?", re.IGNORECASE)
_FIGURE = r"^\D{0,4}[\d.,\s]*(\d[.,]\d+|\d\s?%)\D{0,4}$"
_MOMENT = r"^\s*(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?)?"


@dataclass
class _Columns:
    segments: list[int] = field(default_factory=list)
    syncs: list[int] = field(default_factory=list)
    others: list[int] = field(default_factory=list)


class MarkReader:
    def __init__(self, file: ParsedFile, layout: Layout, covariates: Collection[int]) -> None:
        self._file, self._header = file, layout.header
        self._click_type = layout.roles.get("click_type")
        self._click_types: set[str] = set()
        taken = {*layout.roles.values(), *layout.days, *covariates}
        self._free = [column for column in range(len(layout.header)) if column not in taken]
        self._columns: _Columns | None = None

    def __call__(self, cells: pl.DataFrame) -> dict[Mark, Integers]:
        columns = self._columns = self._columns or self._choose(cells.head(_SAMPLE))
        marks: dict[Mark, Integers] = {}
        if columns.segments:
            hashes = (_hashes(cells.to_series(column), seed=column) for column in columns.segments)
            marks["segment"] = reduce(np.add, hashes).astype(np.uint32)
        if columns.syncs:  # a later load is later in some of them, and earlier in none
            times = (_microseconds(cells.to_series(column)) for column in columns.syncs)
            marks["sync"] = reduce(np.add, (each.fill_null(0).to_numpy() for each in times))
        if self._click_type is not None:
            marks["click_type"] = self._click_type_codes(cells.to_series(self._click_type))
        # A byte is enough to name a column, but beside a sync they decide which rows stay.
        width = np.uint32 if columns.syncs else np.uint8
        for column in columns.others:
            marks[column] = _hashes(cells.to_series(column)).astype(width)
        return marks

    def finish(self) -> None:
        self._file.has_click_types = len(self._click_types) > 1
        if self._file.has_click_types and not any(map(is_headline_click, self._click_types)):
            kinds = listed(sorted(map(quoted, self._click_types)))
            raise self._file.source.refusal(
                f"the report is split by click type ({kinds}), which repeats its impressions. "
                "Download it again without that segment. Deleting the column would not do.",
                column=self._file.columns["click_type"],
            )

    def _choose(self, sample: pl.DataFrame) -> _Columns:
        columns = _Columns()
        for column in self._free:
            name, cells = self._header[column].strip(), sample.to_series(column)
            if is_segment(name):
                columns.segments.append(column)
            elif is_sync(name):
                (columns.syncs if _microseconds(cells).count() else columns.others).append(column)
            elif not (is_bookkeeping(name) or _INDEX.fullmatch(name) or _is_figure(name, cells)):
                columns.others.append(column)
        del columns.others[_MOST_OTHERS:]
        if columns.syncs:
            self._file.columns["sync"] = ", ".join(self._header[c].strip() for c in columns.syncs)
        self._file.other_columns = {c: self._header[c].strip() for c in columns.others}
        return columns

    def _click_type_codes(self, cells: pl.Series) -> Integers:
        texts = cells.fill_null("").str.strip_chars()
        kinds = set(texts.unique()) - {*NO_VALUE}
        self._click_types |= kinds
        is_headline = texts.is_in([kind for kind in kinds if is_headline_click(kind)]).to_numpy()
        return np.where(is_headline, HEADLINE, _hashes(texts) | 1).astype(np.uint16)


def _hashes(cells: pl.Series, seed: int = 0) -> Integers:
    return (cells.fill_null("") if cells.has_nulls() else cells).hash(seed).to_numpy()


def _is_figure(name: str, cells: pl.Series) -> bool:
    """Rates and averages differ between any two rows, and say nothing of why there are two."""
    filled = cells.filter(cells.str.contains("[1-9]"))
    return bool(amount_of(name)) or 2 * filled.str.contains(_FIGURE).sum() > len(filled)


def _microseconds(cells: pl.Series) -> pl.Series:
    """Of ISO or Unix time, or null. Loads that are merely numbered are set an hour apart."""
    text, number = pl.first(), pl.first().cast(pl.Float64, strict=False)
    day, minute, second = (text.str.extract(_MOMENT, group) for group in (1, 2, 3))
    clock = day + " " + minute.fill_null("00:00") + second.fill_null(":00")
    moment = clock.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False)
    scale = pl.when(number < 1e9).then(3600e6)
    for below, factor in ((1e11, 1e6), (1e14, 1e3), (1e17, 1.0)):
        scale = scale.when(number < below).then(factor)  # type: ignore[assignment]
    unix = (number * scale.otherwise(1e-3)).cast(pl.Int64, strict=False)
    return cells.to_frame().select(pl.coalesce(moment.cast(pl.Int64), unix)).to_series()
