"""Turns a workbook or a Parquet file into CSV. It runs as a process of its own.

Both formats can ask their reader for any amount of memory, and native code that is refused it
aborts. Here that costs one upload, not the service.
"""

import csv
import errno
import json
import os
import re
import resource
import sys
import zipfile
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import Any

from service.uploads.columns.vocabulary import may_be_used
from service.uploads.formats.cells import THREE_DECIMALS, cell_text

_MEMORY_BYTES = 2 << 30
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*\bt=["'])e(["'])""")


class Exit(IntEnum):
    TOO_MANY_BYTES = 10
    TOO_MANY_ROWS = 11
    DISK_FULL = 12


def _workbook(folder: Path) -> list[str | None]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    path = folder / "input"
    if zipfile.is_zipfile(path):
        path = _with_errors_as_text(path)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    for number, name in enumerate(names):
        sheet = book.get_sheet_by_name(name)
        with (folder / f"{number}.csv").open("w", encoding="utf-8", newline="") as output:
            rows = sheet.iter_rows() if sheet.height else ()
            csv.writer(output).writerows(map(cell_text, row) for row in rows)
    return list(names)


def _with_errors_as_text(path: Path) -> Path:
    """Calamine gives `#REF!` as an empty cell, which would count as no impressions."""
    copy = path.with_name("copy")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            with old.open(name) as reading, new.open(name, "w") as writing:
                rest = b""
                while chunk := reading.read(1 << 20):
                    whole, mark, rest = (rest + chunk).rpartition(b">")
                    writing.write(_ERROR_CELL.sub(rb"\1str\2", whole) + mark)
                writing.write(rest)
    return copy


def _parquet(folder: Path, most_rows: int, named_columns: list[str]) -> list[str | None]:
    os.environ["POLARS_MAX_THREADS"] = "2"  # each thread's stack counts against the memory limit
    import polars as pl

    def as_text(column: pl.Expr, name: str, kind: Any) -> list[pl.Expr]:
        if isinstance(kind, pl.Struct):
            fields = (
                (column.struct.field(f.name), f"{name}.{f.name}", f.dtype) for f in kind.fields
            )
            return [text for field in fields for text in as_text(*field)]
        if kind.is_nested() or not may_be_used(name, named_columns):
            return [pl.lit(None, pl.String).alias(name)]
        text = column.cast(pl.String)
        if kind.is_float() or kind.is_decimal():
            text = text.str.replace(r"\.0+$|^NaN$", "").str.replace(THREE_DECIMALS, "${1}0")
        return [text.alias(name)]

    table = pl.scan_parquet(folder / "input", glob=False)
    if table.select(pl.len()).collect().item() > most_rows:
        sys.exit(Exit.TOO_MANY_ROWS)
    schema = enumerate(table.collect_schema().items())
    columns = [text for i, (name, kind) in schema for text in as_text(pl.nth(i), name, kind)]
    table.select(columns).sink_csv(folder / "0.csv")
    return [None]


def _main() -> None:
    kind, directory, most_bytes, most_rows, named_columns = json.load(sys.stdin)
    limits = {resource.RLIMIT_DATA: _MEMORY_BYTES, resource.RLIMIT_FSIZE: most_bytes}
    for limit, most in (*limits.items(), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError):  # a stricter limit is in force
            resource.setrlimit(limit, (most, most))
    folder = Path(directory)
    try:
        names = (
            _workbook(folder) if kind == "workbook" else _parquet(folder, most_rows, named_columns)
        )
    except Exception as error:
        # By its text, since Polars wraps the system's error in its own.
        for number, status in ((errno.EFBIG, Exit.TOO_MANY_BYTES), (errno.ENOSPC, Exit.DISK_FULL)):
            if os.strerror(number) in str(error):
                sys.exit(status)
        raise
    json.dump(names, sys.stdout)


if __name__ == "__main__":
    _main()
