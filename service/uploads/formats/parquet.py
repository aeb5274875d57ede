"""A Parquet file as CSV."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

_THREE_DECIMALS = r"^(-?\d+\.\d{3})$"  # they could be taken for thousands, and get a fourth
_LONGEST_KEPT = 32


def count_rows(folder: Path) -> int:
    return int(pl.scan_parquet(folder / "input", glob=False).select(pl.len()).collect().item())


def write_table(folder: Path, matters: Callable[[str], bool]) -> None:
    """Of a column that does not matter, enough is kept to see whether two rows differ in it."""

    def as_text(column: pl.Expr, name: str, kind: Any) -> list[pl.Expr]:
        if isinstance(kind, pl.Struct):
            fields = (
                (column.struct.field(f.name), f"{name}.{f.name}", f.dtype) for f in kind.fields
            )
            return [text for field in fields for text in as_text(*field)]
        text, is_fraction = column.cast(pl.String), kind.is_float() or kind.is_decimal()
        if kind.is_nested():
            text = pl.lit(None, pl.String)
        elif is_fraction:
            text = text if matters(name) else column.round(2).cast(pl.String)
            text = text.str.replace(r"\.0+$|^NaN$", "").str.replace(_THREE_DECIMALS, "${1}0")
        elif not matters(name):
            text = _in_short(column, kind)
        return [text.alias(name)]

    table = pl.scan_parquet(folder / "input", glob=False)
    schema = enumerate(table.collect_schema().items())
    columns = [text for i, (name, kind) in schema for text in as_text(pl.nth(i), name, kind)]
    table.select(columns).sink_csv(folder / "0.csv")


def _in_short(column: pl.Expr, kind: Any) -> pl.Expr:
    digest = column.hash().cast(pl.String)
    if kind in (pl.Binary, pl.Duration):  # they have no text
        return digest
    text = column.cast(pl.String)
    return pl.when(text.str.len_bytes() > _LONGEST_KEPT).then(digest).otherwise(text)
