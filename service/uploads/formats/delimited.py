"""Finding the table in CSV or TSV text."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from service.uploads.formats.cutter import Cutter, unwrapped
from service.uploads.formats.headers import Match
from service.uploads.formats.source import Source, Table

SEPARATORS = ",;\t|"

_HEAD_BYTES = 1 << 18
_HEAD_LINES = 200
_LINES_UNDER_A_TITLE = 2
_MAX_COLUMNS = 10_000


@dataclass(frozen=True)
class Header:
    names: list[str]
    separator: str
    start: int  # the number of lines before it
    end: int


class DelimitedText:
    def __init__(self, source: Source, chunks: Iterator[bytes]) -> None:
        self.source, self._chunks = source, chunks
        self._first = b"".join(islice(chunks, 2))  # the second may be a last line without an end
        self._lines = self._first[:_HEAD_BYTES].decode(errors="replace").split("\n")[:_HEAD_LINES]

    @property
    def is_blank(self) -> bool:
        return not any(map(str.strip, self._lines))

    def find_header(self, match: Callable[[Sequence[str]], Match]) -> Header | None:
        """The last line with every column before the rows start, or else the nearest to that.

        Not simply the first such line, since a report's title may list its columns.
        """
        complete, others = None, []
        for start, line in enumerate(self._lines):
            readings = [(header, match(header.names)) for header in self.as_headers(start)]
            if found := next((reading for reading in readings if not reading[1].missing), None):
                complete = found
            elif complete and (
                line.count(complete[0].separator) >= complete[1].recognized - 1
                or start > complete[0].end + _LINES_UNDER_A_TITLE
            ):
                break
            others += readings
        nearest = max(
            others, key=lambda r: (r[1].recognized, min(len(r[0].names), 3)), default=None
        )
        return best[0] if (best := complete or nearest) else None

    def as_headers(self, start: int) -> Iterator[Header]:
        """One line under each separator that it has, the most frequent first."""
        line = "".join(self._lines[start : start + 1])
        separators = [separator for separator in SEPARATORS if separator in line] or [","]
        for separator in sorted(separators, key=line.count, reverse=True) if line.strip() else ():
            reader = csv.reader((f"{text}\n" for text in self._lines[start:]), delimiter=separator)
            try:
                cells = unwrapped(next(reader), separator)
            except csv.Error:
                continue
            if len(cells) <= _MAX_COLUMNS:
                yield Header(cells, separator, start, start + reader.line_num)

    def table(self, header: Header) -> Table:
        # Yandex quotes nothing, and its phrase keywords are in quotes of their own.
        bare = header.separator == "\t" and '"' not in self._lines[header.start]
        names = list(header.names)
        if _has_row_names(names, self._lines[header.end :], header.separator):
            names.insert(0, "")
        cutter = Cutter(self.source, header.separator, bare, names, header.end)
        body = self._first.split(b"\n", header.end)[-1]
        blocks = cutter.blocks(chain([body], self._chunks))
        return Table(self.source, names, header.start + 1, blocks)


def _has_row_names(header: list[str], lines: list[str], separator: str) -> bool:
    """R numbers its rows in a column that has no header."""
    try:
        rows = list(csv.reader(lines[:3], delimiter=separator))
    except csv.Error:
        return False
    return len(rows) == 3 and all(
        len(row) == len(header) + 1 and row[0].isdigit() and row[-1].strip() for row in rows
    )
