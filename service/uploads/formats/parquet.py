"""Converts a Parquet file to CSV, with the streaming engine of Polars.

This module runs in the converter process (see `convert.py`).
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

_ZERO_FRACTION_OR_NAN = r"\.0+$|^NaN$"
# The point in "1.234" could be read as a thousands separator, so such a number gets a fourth digit.
_THREE_DECIMALS = r"^(-?\d+\.\d{3})$"
# In a column that is not needed, longer text is replaced by its hash, which has up to 20 digits.
_MAX_UNHASHED_BYTES = 32


def count_rows(folder: Path) -> int:
    return int(pl.scan_parquet(folder / "input", glob=False).select(pl.len()).collect().item())


def write_table(folder: Path, is_needed: Callable[[str], bool]) -> None:
    """Write `folder/input` to `folder/0.csv`.

    A column whose name fails `is_needed` is shortened, to keep the CSV small. Enough of it stays
    to show whether two rows differ in it, which explains why a keyword and a day repeat.
    """
    table = pl.scan_parquet(folder / "input", glob=False)
    columns = []
    for index, (name, dtype) in enumerate(table.collect_schema().items()):
        columns += _text_columns(pl.nth(index), name, dtype, is_needed)
    table.select(columns).sink_csv(folder / "0.csv")


def _text_columns(
    column: pl.Expr, name: str, dtype: Any, is_needed: Callable[[str], bool]
) -> list[pl.Expr]:
    """Return the column as text. A struct gives one column per field, named `struct.field`."""
    if isinstance(dtype, pl.Struct):
        columns = []
        for field in dtype.fields:
            values = column.struct.field(field.name)
            columns += _text_columns(values, f"{name}.{field.name}", field.dtype, is_needed)
        return columns

    if dtype.is_nested():  # CSV cannot hold a list
        text = pl.lit(None, pl.String)
    elif dtype.is_float() or dtype.is_decimal():
        numbers = column if is_needed(name) else column.round(2)
        text = numbers.cast(pl.String).str.replace(_ZERO_FRACTION_OR_NAN, "")
        text = text.str.replace(_THREE_DECIMALS, "${1}0")
    elif is_needed(name):
        text = column.cast(pl.String)
    else:
        text = _short_text_or_hash(column, dtype)
    return [text.alias(name)]


def _short_text_or_hash(column: pl.Expr, dtype: Any) -> pl.Expr:
    digest = column.hash().cast(pl.String)
    if dtype in (pl.Binary, pl.Duration):  # these types cannot be cast to text
        return digest
    text = column.cast(pl.String)
    return pl.when(text.str.len_bytes() > _MAX_UNHASHED_BYTES).then(digest).otherwise(text)
