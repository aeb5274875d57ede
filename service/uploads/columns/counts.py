"""Counts are whole numbers, so `1.091`, `1,091` and `1 091` are the same in any language."""

import numpy as np
import polars as pl

from estimator.types import Integers
from service.uploads.columns.decimals import both_readings, roughly
from service.uploads.columns.vocabulary import is_spreadsheet_error

MAX_COUNT = 10**11
DAMAGED, EMPTY = -1, -2


class CountParser:
    """Parses one column, block by block. A cell that is no count becomes DAMAGED or EMPTY."""

    _has_three_decimals: bool | np.bool_ | None = None

    def __call__(self, cells: pl.Series) -> Integers:
        counts = cells.cast(pl.Int64, strict=False).fill_null(DAMAGED).to_numpy()
        if not (is_odd := (counts < 0) | (counts > MAX_COUNT)).any():
            return counts
        texts = cells.filter(is_odd).fill_null("")
        distinct = texts.unique()
        if self._has_three_decimals is None:
            # A database's `12.000`. Real thousands are not all round.
            round_ones = distinct.str.contains(r"^\d+[.,]000$").sum()
            self._has_three_decimals = is_odd.all() and round_ones >= max(2, len(distinct) - 2)
        numbers = both_readings(distinct)
        is_count = (numbers >= 0) & (numbers <= MAX_COUNT) & (numbers == numbers.round())
        pick = np.fmin if self._has_three_decimals else np.fmax
        found = np.nan_to_num(pick(*np.where(is_count, numbers, np.nan)), nan=DAMAGED)
        found[distinct.str.contains(r"\p{Sc}|[A-Z]{3}").to_numpy()] = DAMAGED  # it is money
        found[np.isnan(numbers[0])] = EMPTY
        counts = counts.copy()
        counts[is_odd] = texts.replace_strict(distinct, pl.Series(found.astype(int))).to_numpy()
        return counts


def why_damaged(text: str) -> str:
    if is_spreadsheet_error(text):
        return "is a spreadsheet's error value"
    if (number := roughly(pl.Series([text]))[0]) < 0:
        return "is negative, which a count cannot be"
    return "is too large to be a count" if number > MAX_COUNT else "is not a whole number"
