"""The sheets of a workbook as CSV."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from service.uploads.formats.cells import cell_text

_ERROR_TYPE = re.compile(rb"""t=["']e["']""")
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*\bt=["'])e(["'])""")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def write_sheets(folder: Path) -> list[str]:
    """Calamine gives `#REF!` as an empty cell, which would count as no impressions."""
    if _has_errors(path := folder / "input"):
        path = _with_errors_as_text(path)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    for number, name in enumerate(names):
        with (folder / f"{number}.csv").open("w", encoding="utf-8", newline="") as output:
            sheet = book.get_sheet_by_name(name)
            rows = _unmerged(sheet, sheet.start[1]) if sheet.start else ()
            output.writelines(",".join(map(_csv_cell, row)) + "\n" for row in rows)
    return names


@lru_cache(maxsize=1 << 16, typed=True)  # typed, since True equals 1
def _csv_cell(value: object) -> str:
    text = cell_text(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _unmerged(sheet: CalamineSheet, first_column: int) -> Iterator[list[Any]]:
    """A merged cell holds its value in every row, and a number in every column too.

    Text that is merged across columns is a title or a note, and stays one cell.
    """
    starting = defaultdict(list)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left >= first_column:
            starting[top].append((bottom, left - first_column, right - first_column))
    spans: list[tuple[int, int, int, Any]] = []
    for number, row in enumerate(sheet.iter_rows()):
        spans = [span for span in spans if span[0] >= number]
        spans += [(*span, row[span[1]]) for span in starting.pop(number, ()) if span[1] < len(row)]
        for _, left, right, value in spans:
            last = min(right, len(row) - 1) if type(value) in (int, float) else left
            for column in range(left, last + 1):
                if row[column] == "":
                    row[column] = value
        yield row


def _has_errors(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as book:
        for name in dict.fromkeys(book.namelist()):
            with book.open(name) as part:
                if any(map(_ERROR_TYPE.search, _whole_tags(part))):
                    return True
    return False


def _with_errors_as_text(path: Path) -> Path:
    copy = path.with_name("copy")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            with old.open(name) as reading, new.open(name, "w") as writing:
                for text in _whole_tags(reading):
                    writing.write(_ERROR_CELL.sub(rb"\1str\2", text))
    return copy


def _whole_tags(part: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := part.read(1 << 22):
        whole, mark, rest = (rest + chunk).rpartition(b">")
        yield whole + mark
    yield rest
