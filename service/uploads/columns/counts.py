"""Counts are whole numbers, so `1.091`, `1,091` and `1 091` are the same in any language."""

import re
import unicodedata
from decimal import Decimal

import numpy as np
import polars as pl

from estimator.types import Integers
from service.uploads.columns.vocabulary import EMPTY_CELLS, is_spreadsheet_error

MAX_COUNT = 10**11
DAMAGED, EMPTY = -1, -2

_GROUPED = re.compile(
    r"(?P<whole>[1-9]\d{0,2}(?P<mark>[.,'’\s])(?:\d\d(?:,\d\d)*,(?=\d{3}(?!,))|(?:\d{3}(?P=mark))*)\d{3})"
    r"(?:(?!(?P=mark))[.,]0+)?"
)
_PLAIN = re.compile(r"(?:\+|-(?=0+\b))?(\d{1,20})(?:[.,]0*)?")
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d{1,20})?[eE]\+?\d\d?")


class CountParser:
    """Parses one column, block by block. A cell that is no count becomes DAMAGED or EMPTY."""

    def __init__(self) -> None:
        self._three_decimals: bool | None = None

    def __call__(self, cells: pl.Series) -> Integers:
        counts = cells.cast(pl.Int64, strict=False).to_frame("count")
        in_range = pl.when(pl.col("count").is_between(0, MAX_COUNT)).then("count")
        parsed = counts.select(in_range).to_series()
        if not parsed.null_count():
            return parsed.to_numpy()

        odd = parsed.is_null()
        texts = cells.filter(odd).fill_null("")
        distinct = texts.unique()
        if self._three_decimals is None:
            # A database's `12.000`. Real thousands are not all round.
            round_ones = distinct.str.contains(r"^\d+[.,]000$").sum()
            self._three_decimals = bool(odd.all()) and round_ones >= max(2, len(distinct) - 2)
        values = np.array(parsed.fill_null(0).to_numpy())
        meanings = pl.Series([self._parse(text) for text in distinct], dtype=pl.Int64)
        values[odd.to_numpy()] = texts.replace_strict(distinct, meanings).to_numpy()
        return values

    def _parse(self, text: str) -> int:
        text = unicodedata.normalize("NFKC", text).strip().removeprefix("=").strip("\"'").strip()
        if text in EMPTY_CELLS:
            return EMPTY
        if len(text) > 40:
            return DAMAGED
        if not self._three_decimals and (grouped := _GROUPED.fullmatch(text)):
            number = Decimal(re.sub(r"\D", "", grouped["whole"]))
        elif whole := _PLAIN.fullmatch(text):
            number = Decimal(whole[1])
        elif _SCIENTIFIC.fullmatch(text):
            number = Decimal(text.replace(",", "."))
        else:
            return DAMAGED
        return int(number) if number <= MAX_COUNT and number % 1 == 0 else DAMAGED


def why_damaged(text: str) -> str:
    if is_spreadsheet_error(text.strip()):
        return "is a spreadsheet's error value"
    if re.fullmatch(r"\s*[-−(][\d.,\s]+\)?", text):
        return "is negative, which a count cannot be"
    if text.strip().isdigit():
        return "is too large to be a count"
    return "is not a whole number"
