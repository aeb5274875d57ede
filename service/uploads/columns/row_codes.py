"""Keeps a small integer code for the cells of each row that are not its keyword, date or metrics.

Several rows may have the same keyword and day. What to do with them depends on the column in
which they differ: rows for different devices are added up, but a row that a data warehouse loaded
again replaces the earlier one. Such rows are found only after the whole file has been read, and
keeping all text until then would take too much memory. A hash of the text is kept instead.
`RowCodeKey` lists the arrays of codes.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np
import polars as pl

from estimator.types import Integers, Mask
from service.errors import listed, quoted
from service.uploads.columns.layout import Layout
from service.uploads.columns.parsed import UNSEGMENTED, ParsedFile, RowCodeKey
from service.uploads.columns.vocabulary import (
    DASHES,
    EMPTY_CELLS,
    amount_of,
    auxiliary_type_of,
    is_headline_click,
    is_technical_column,
    is_total_label,
    normalized,
)

# Both limits are judgement calls that bound the time and memory spent on a very wide table.
_MAX_OTHER_COLUMNS = 40  # the unrecognised columns that get codes
_SAMPLE_ROWS = 200  # the rows from which the columns are classified

_ALL_ACTIONS_LABELS = ("all", "allconversions", "allactions", "alle")  # in normalized form
# Matches a number with decimals or a percent sign, and perhaps a currency on either side.
_DECIMAL_OR_PERCENTAGE = r"^\D{0,4}[\d.,\s]*(\d[.,]\d+|\d\s?%)\D{0,4}$"
_LONG_WORD = r"\p{L}{5}"  # has more letters than a currency code or "NULL"
# Captures the date, the hours and minutes, and the seconds.
_ISO_TIMESTAMP = r"^\s*(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)?)?"


class RowCodeReader:
    """Computes the row codes of one table, block by block.

    `unassigned_columns` are the positions of the columns that have no role and are no covariates.
    """

    def __init__(self, file: ParsedFile, layout: Layout, unassigned_columns: Sequence[int]) -> None:
        self._file = file
        self._unassigned_columns = unassigned_columns
        self._click_type_column = layout.roles.get("click_type")
        self._click_types: set[str] = set()
        self._asset_type_column = next(
            (c for c in unassigned_columns if auxiliary_type_of(file.header[c]) == "asset_type"),
            None,
        )
        self._asset_types: set[str] = set()
        # The positions of the "segment", "action", "sync" and "other" columns.
        self._columns_by_type: dict[str, list[int]] = defaultdict(list)

    def read(self, cells: pl.DataFrame) -> dict[RowCodeKey, Integers]:
        """Return the codes of one block, as arrays of shape (rows,)."""
        if not self._columns_by_type:
            self._classify_columns(cells.head(_SAMPLE_ROWS))
        segments = self._texts_of_type("segment", cells)
        actions = self._texts_of_type("action", cells)
        load_times = self._texts_of_type("sync", cells)

        # Short hashes save memory. In a file with load times, the other columns also decide which
        # rows are discarded, so longer hashes are used to make collisions rare.
        other_dtype = np.uint32 if load_times else np.uint16
        codes: dict[RowCodeKey, Integers] = {
            column: _hash_rows({column: texts}).astype(other_dtype)
            for column, texts in self._texts_of_type("other", cells).items()
        }
        if segments:
            codes["segment"] = _hash_rows(segments).astype(np.uint32)
        if actions:
            is_whole = np.all([_names_no_action(texts) for texts in actions.values()], axis=0)
            codes["action"] = _whole_or_hash(is_whole, actions).astype(np.uint32)
        if load_times:
            # A later load is later in some of these columns and earlier in none, so the sum of
            # the times puts the loads in order.
            times = (_load_time(texts).fill_null(0).to_numpy() for texts in load_times.values())
            codes["sync"] = reduce(np.add, times)
        if self._click_type_column is not None:
            codes["click_type"] = self._read_click_types(cells.to_series(self._click_type_column))
        if self._asset_type_column is not None:
            texts = cells.to_series(self._asset_type_column).drop_nulls().str.strip_chars()
            self._asset_types |= set(texts.unique()) - set(DASHES)
        return codes

    def finish(self) -> None:
        """Raise if the file is split in a way that repeats impressions, and cannot be undone."""
        self._require_headline_clicks()
        self._refuse_parts_of_ads()

    def _refuse_parts_of_ads(self) -> None:
        """Raise if there are rows for headlines and for other assets, which are shown together."""
        # The asset type of a headline has the same name as its click type.
        has_headlines = any(map(is_headline_click, self._asset_types))
        if self._asset_type_column is not None and has_headlines and len(self._asset_types) > 1:
            asset_types = listed(sorted(map(quoted, self._asset_types)))
            raise self._file.source.error(
                f"the report has a row for each asset of an ad ({asset_types}). An impression and "
                "its click are repeated for every asset that was shown, so the rows cannot be "
                "added up. Download a report by campaign, ad group or keyword, without assets.",
                column=self._file.header[self._asset_type_column],
            )

    def _require_headline_clicks(self) -> None:
        """Raise if the file is split by click type, but has no rows for headline clicks.

        Each click type repeats some impressions, and only the headline rows have them all.
        """
        self._file.has_click_types = len(self._click_types) > 1
        if self._file.has_click_types and not any(map(is_headline_click, self._click_types)):
            click_types = listed(sorted(map(quoted, self._click_types)))
            raise self._file.source.error(
                f"the report is split by click type ({click_types}), which repeats its "
                "impressions. Download it again without that segment. Deleting the column is not "
                "enough, because the repeated rows would remain.",
                column=self._file.columns["click_type"],
            )

    def _classify_columns(self, sample: pl.DataFrame) -> None:
        """Decide from the headers and the first rows which columns get which codes."""
        header = self._file.header
        columns = self._columns_by_type
        for column in self._unassigned_columns:
            name = header[column]
            cells = sample.to_series(column)
            column_type = auxiliary_type_of(name)
            if column_type in ("segment", "action"):
                columns[column_type].append(column)
            elif column_type == "sync":
                has_times = _load_time(cells).count() > 0
                columns["sync" if has_times else "other"].append(column)
            elif not is_technical_column(name) and not _is_metric(name, cells):
                columns["other"].append(column)
        del columns["other"][_MAX_OTHER_COLUMNS:]
        if columns["sync"]:
            self._file.columns["sync"] = ", ".join(header[column] for column in columns["sync"])

    def _texts_of_type(self, column_type: str, cells: pl.DataFrame) -> dict[int, pl.Series]:
        columns = self._columns_by_type[column_type]
        return {column: cells.to_series(column).fill_null("") for column in columns}

    def _read_click_types(self, cells: pl.Series) -> Integers:
        texts = cells.fill_null("").str.strip_chars()
        self._click_types |= set(texts.unique()) - set(DASHES)
        is_headline = texts.is_in(list(filter(is_headline_click, self._click_types))).to_numpy()
        return _whole_or_hash(is_headline, {0: texts}).astype(np.uint16)


def _hash_rows(texts_by_column: dict[int, pl.Series]) -> Integers:
    """Return one hash for each row. Each column's position seeds it, so swapped values differ."""
    hashes = (texts.hash(seed=column).to_numpy() for column, texts in texts_by_column.items())
    return reduce(np.add, hashes)


def _whole_or_hash(is_whole: Mask, texts_by_column: dict[int, pl.Series]) -> Integers:
    """Return `UNSEGMENTED` for the given rows. The others get an odd hash, which differs."""
    return np.where(is_whole, UNSEGMENTED, _hash_rows(texts_by_column) | 1)


def _names_no_action(texts: pl.Series) -> Mask:
    """Return which cells of a conversion segment are empty, or say "Total" or "All"."""
    labels = [
        text
        for text in texts.unique()
        if text.strip() in EMPTY_CELLS
        or is_total_label(text)
        or normalized(text) in _ALL_ACTIONS_LABELS
    ]
    return texts.is_in(labels).to_numpy()


def _is_metric(name: str, cells: pl.Series) -> bool:
    """Return whether the column holds amounts, or mostly decimals and percentages.

    Metrics differ between any two rows, so they cannot explain why a keyword's day has two.
    """
    # A header such as "Conversion" may also stand above the names of conversion actions.
    if amount_of(name) and not cells.str.contains(_LONG_WORD).any():
        return True
    nonzero = cells.filter(cells.str.contains("[1-9]"))
    return nonzero.str.contains(_DECIMAL_OR_PERCENTAGE).sum() > len(nonzero) / 2


def _load_time(cells: pl.Series) -> pl.Series:
    """Parse ISO timestamps, Unix times or load numbers into microseconds. Other text gives null."""
    text = pl.first()
    day = text.str.extract(_ISO_TIMESTAMP, 1)
    hours_and_minutes = text.str.extract(_ISO_TIMESTAMP, 2).fill_null("00:00")
    seconds = text.str.extract(_ISO_TIMESTAMP, 3).fill_null(":00")
    iso_time = (day + " " + hours_and_minutes + seconds).str.to_datetime(
        "%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False
    )
    # A number's size shows its unit, since Unix time has been above 1e9 seconds since 2001.
    number = text.cast(pl.Float64, strict=False)
    microseconds_per_unit = (
        pl.when(number < 1e9)
        .then(3600e6)  # a load's serial number: an hour apart, such loads are clearly separate
        .when(number < 1e11)
        .then(1e6)  # seconds
        .when(number < 1e14)
        .then(1e3)  # milliseconds
        .when(number < 1e17)
        .then(1.0)  # microseconds
        .otherwise(1e-3)  # nanoseconds
    )
    unix_time = (number * microseconds_per_unit).cast(pl.Int64, strict=False)
    return cells.to_frame().select(pl.coalesce(iso_time.cast(pl.Int64), unix_time)).to_series()
