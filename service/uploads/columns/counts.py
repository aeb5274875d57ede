"""Parses impressions and clicks.

Counts are whole numbers, so the locale need not be known: `1.091`, `1,091` and `1 091` can only
mean 1091.
"""

import numpy as np
import polars as pl

from estimator.types import Integers
from service.uploads.columns.decimals import parse_each_cell, parse_with_both_separators
from service.uploads.columns.vocabulary import is_spreadsheet_error

MAX_COUNT = 10**11
"""The largest count accepted. It is a judgement call, far above any real keyword's day."""
INVALID_COUNT = -1
"""The result for a cell that holds something other than a count."""
EMPTY = -2
"""The result for an empty cell."""

_CURRENCY = r"\p{Sc}|[A-Z]{3}"  # a symbol or an ISO code
_ENDS_IN_THREE_ZEROS = r"^\d+[.,]000$"
# Judgement calls: how many distinct texts must end in `.000` for that to be the column's format,
# and how many others (such as an empty cell) may stand beside them.
_MIN_TEXTS_WITH_ZEROS = 2
_MAX_TEXTS_WITHOUT_ZEROS = 2


class CountParser:
    """Parses one column of counts, block by block."""

    def __init__(self) -> None:
        # The first block that has anything but plain integers decides this for the column.
        self._has_three_decimals: bool | None = None

    def __call__(self, cells: pl.Series) -> Integers:
        """Return each cell's count, or else `INVALID_COUNT` or `EMPTY`."""
        counts = cells.cast(pl.Int64, strict=False).fill_null(INVALID_COUNT).to_numpy()
        is_unparsed = (counts < 0) | (counts > MAX_COUNT)
        if not is_unparsed.any():
            return counts
        texts = cells.filter(is_unparsed).fill_null("")
        distinct = texts.unique()
        if self._has_three_decimals is None:
            self._has_three_decimals = bool(is_unparsed.all()) and _all_end_in_zeros(distinct)
        distinct_counts = pl.Series(self._parse_formatted(distinct))
        counts = counts.copy()  # the array from Polars is read-only
        counts[is_unparsed] = texts.replace_strict(distinct, distinct_counts).to_numpy()
        return counts

    def _parse_formatted(self, texts: pl.Series) -> Integers:
        """Parse texts that are not plain integers, such as `1,091`, `12.0` or an empty one."""
        numbers = parse_with_both_separators(
            texts
        )  # (2, texts): with a decimal point, and a decimal comma
        is_count = (numbers >= 0) & (numbers <= MAX_COUNT) & (numbers == numbers.round())
        with_point, with_comma = np.where(is_count, numbers, np.nan)
        # `12.000` is a whole number both ways. It is 12000 unless the column has three decimals.
        choose = np.fmin if self._has_three_decimals else np.fmax
        counts = np.nan_to_num(choose(with_point, with_comma), nan=INVALID_COUNT)
        counts[texts.str.contains(_CURRENCY).to_numpy()] = INVALID_COUNT
        counts[np.isnan(numbers[0])] = EMPTY
        result: Integers = counts.astype(int)
        return result


def _all_end_in_zeros(distinct: pl.Series) -> bool:
    """Return whether nearly all texts look like `12.000`, which is how some databases write 12.

    Real counts in the thousands would not all be multiples of 1,000.
    """
    with_zeros = distinct.str.contains(_ENDS_IN_THREE_ZEROS).sum()
    return with_zeros >= max(_MIN_TEXTS_WITH_ZEROS, len(distinct) - _MAX_TEXTS_WITHOUT_ZEROS)


def explain_invalid_count(text: str) -> str:
    """Return why the text is not a count, as a phrase that follows it in an error message."""
    if is_spreadsheet_error(text):
        return "is a spreadsheet's error value"
    number = parse_each_cell(pl.Series([text]))[0]
    if number < 0:
        return "is negative, which a count cannot be"
    if number > MAX_COUNT:
        return "is too large to be a count"
    return "is not a whole number"
