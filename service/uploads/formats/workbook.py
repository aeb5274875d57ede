"""Converts each sheet of a workbook to a CSV file, with the Calamine library.

This module runs in the converter process (see `convert.py`).
"""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, NamedTuple

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from service.uploads.formats.cells import cell_text

# In the XML of an xlsx file, an error cell is `<c t="e">` and a text cell is `<c t="str">`.
_ERROR_TYPE = re.compile(rb"""t=["']e["']""")
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*\bt=["'])e(["'])""")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_XML_CHUNK_BYTES = 4 << 20


class _MergedRange(NamedTuple):
    """A range of merged cells. The bounds are inclusive, and the columns are indices in a row."""

    bottom: int
    left: int
    right: int
    value: Any


def write_sheets(folder: Path) -> list[str]:
    """Write the sheets of `folder/input` to `0.csv`, `1.csv` and so on, and return their names."""
    path = folder / "input"
    # Calamine returns an error such as `#REF!` as an empty cell, which would count as zero.
    if _has_error_cells(path):
        path = _copy_with_errors_as_text(path)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    for number, name in enumerate(names):
        with (folder / f"{number}.csv").open("w", encoding="utf-8", newline="") as output:
            sheet = book.get_sheet_by_name(name)
            if sheet.start:  # an empty sheet has no first cell
                rows = _unmerged_rows(sheet, first_column=sheet.start[1])
                output.writelines(",".join(map(_csv_cell, row)) + "\n" for row in rows)
    return names


@lru_cache(maxsize=1 << 16, typed=True)  # without `typed`, True and 1 would share an entry
def _csv_cell(value: object) -> str:
    text = cell_text(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _unmerged_rows(sheet: CalamineSheet, first_column: int) -> Iterator[list[Any]]:
    """Yield the sheet's rows, with the value of each merged range repeated in all of its rows.

    A number is also repeated in all of the range's columns. Text is not, because text that is
    merged across columns is a title or a note. `first_column` is the sheet's first column in use,
    at which Calamine starts each row.
    """
    bounds_by_top_row = defaultdict(list)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left >= first_column:
            bounds_by_top_row[top].append((bottom, left - first_column, right - first_column))

    active: list[_MergedRange] = []
    for number, row in enumerate(sheet.iter_rows()):
        active = [merged for merged in active if merged.bottom >= number]
        for bottom, left, right in bounds_by_top_row.pop(number, ()):
            if left < len(row):
                active.append(_MergedRange(bottom, left, right, row[left]))
        for merged in active:
            is_number = type(merged.value) in (int, float)
            last = min(merged.right, len(row) - 1) if is_number else merged.left
            for column in range(merged.left, last + 1):
                if row[column] == "":
                    row[column] = merged.value
        yield row


def _has_error_cells(path: Path) -> bool:
    """Return whether the workbook is a zip whose XML may contain an error cell."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as book:
        for name in dict.fromkeys(book.namelist()):
            with book.open(name) as member:
                if any(map(_ERROR_TYPE.search, _xml_chunks(member))):
                    return True
    return False


def _copy_with_errors_as_text(path: Path) -> Path:
    """Write a copy of the workbook in which error cells are text cells, and return its path."""
    copy = path.with_name("copy")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            with old.open(name) as old_member, new.open(name, "w") as new_member:
                for chunk in _xml_chunks(old_member):
                    new_member.write(_ERROR_CELL.sub(rb"\1str\2", chunk))
    return copy


def _xml_chunks(file: IO[bytes]) -> Iterator[bytes]:
    """Yield the file in chunks that end at a `>`, so that no tag is split between two chunks."""
    rest = b""
    while chunk := file.read(_XML_CHUNK_BYTES):
        complete, bracket, rest = (rest + chunk).rpartition(b">")
        yield complete + bracket
    yield rest
