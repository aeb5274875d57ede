"""Short codes for what a row has beside its keyword, day and figures.

Whether rows repeat shows only at the end of a file, and by then their text is gone.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np
import polars as pl

from estimator.types import Integers
from service.errors import listed, quoted
from service.uploads.columns.layout import Layout
from service.uploads.columns.parsed import WHOLE, Mark, ParsedFile
from service.uploads.columns.vocabulary import (
    DASHES,
    EMPTY_CELLS,
    amount_of,
    aside_of,
    is_bookkeeping,
    is_headline_click,
    is_total_label,
    normalized,
)

_MOST_OTHERS = 40
_SAMPLE = 200
_FIGURE = r"^\D{0,4}[\d.,\s]*(\d[.,]\d+|\d\s?%)\D{0,4}$"
_MOMENT = r"^\s*(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?)?"


class MarkReader:
    def __init__(self, file: ParsedFile, layout: Layout, free: Sequence[int]) -> None:
        self._file, self._free = file, free
        self._click_type = layout.roles.get("click_type")
        self._click_types: set[str] = set()
        self._columns: dict[str, list[int]] = defaultdict(list)

    def __call__(self, cells: pl.DataFrame) -> dict[Mark, Integers]:
        if not self._columns:
            self._choose(cells.head(_SAMPLE))
        segments, actions, syncs, others = (
            {column: cells.to_series(column).fill_null("") for column in self._columns[aside]}
            for aside in ("segment", "action", "sync", "other")
        )
        # Beside a sync they decide which rows stay.
        width = np.uint32 if syncs else np.uint16
        marks: dict[Mark, Integers] = {c: _hashes({c: others[c]}).astype(width) for c in others}
        if segments:
            marks["segment"] = _hashes(segments).astype(np.uint32)
        if actions:
            is_whole = np.all([_names_no_action(texts) for texts in actions.values()], axis=0)
            marks["action"] = np.where(is_whole, WHOLE, _hashes(actions) | 1).astype(np.uint32)
        if syncs:  # a later load is later in some of them, and earlier in none
            times = (_microseconds(texts).fill_null(0).to_numpy() for texts in syncs.values())
            marks["sync"] = reduce(np.add, times)
        if self._click_type is not None:
            texts = cells.to_series(self._click_type).fill_null("").str.strip_chars()
            self._click_types |= set(texts.unique()) - {*DASHES}
            is_whole = texts.is_in([*filter(is_headline_click, self._click_types)]).to_numpy()
            codes = np.where(is_whole, WHOLE, _hashes({0: texts}) | 1)
            marks["click_type"] = codes.astype(np.uint16)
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

    def _choose(self, sample: pl.DataFrame) -> None:
        header, columns = self._file.header, self._columns
        for column in self._free:
            name, cells = header[column], sample.to_series(column)
            aside = aside_of(name)
            if aside in ("segment", "action") or (aside == "sync" and _microseconds(cells).count()):
                columns[aside].append(column)
            elif aside == "sync" or not (is_bookkeeping(name) or _is_figure(name, cells)):
                columns["other"].append(column)
        del columns["other"][_MOST_OTHERS:]
        if columns["sync"]:
            self._file.columns["sync"] = ", ".join(header[column] for column in columns["sync"])


def _hashes(columns: dict[int, pl.Series]) -> Integers:
    return reduce(np.add, (texts.hash(seed).to_numpy() for seed, texts in columns.items()))


def _names_no_action(texts: pl.Series) -> Integers:
    def is_whole(text: str) -> bool:
        is_all = normalized(text) in ("all", "allconversions", "allactions", "alle")
        return text.strip() in EMPTY_CELLS or is_total_label(text) or is_all

    return texts.is_in([*filter(is_whole, texts.unique())]).to_numpy()


def _is_figure(name: str, cells: pl.Series) -> bool:
    """Rates and averages differ between any two rows, and say nothing of why there are two."""
    filled = cells.filter(cells.str.contains("[1-9]"))
    is_amount = bool(amount_of(name)) and not cells.str.contains(r"\p{L}{5}").any()
    return is_amount or 2 * filled.str.contains(_FIGURE).sum() > len(filled)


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
