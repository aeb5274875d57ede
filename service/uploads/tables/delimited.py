"""Finding the table in CSV or TSV text."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from service.uploads.columns.layout import KnownHeaders
from service.uploads.formats.cutter import SEPARATORS, Cutter, unwrapped
from service.uploads.formats.source import Source, Table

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
        self.is_blank = not any(map(str.strip, self._lines))

    def find_header(self, known: KnownHeaders) -> Header | None:
        """That of the finest table, since one of sums may stand above it. Or else the nearest."""
        if whole := self._last_before_rows(known, known.is_whole):
            return whole
        if complete := self._last_before_rows(known, lambda names: not known.match(names).missing):
            return complete
        headers = chain.from_iterable(map(self.as_headers, range(len(self._lines))))
        return max(
            headers,
            key=lambda h: (known.match(h.names).recognized, min(len(h.names), 3)),
            default=None,
        )

    def _last_before_rows(
        self, known: KnownHeaders, suits: Callable[[Sequence[str]], bool]
    ) -> Header | None:
        """Not simply the first line that suits, since a report's title may list its columns."""
        last = None
        for start, line in enumerate(self._lines):
            if found := next((h for h in self.as_headers(start) if suits(h.names)), None):
                last = found
            elif last and (
                line.count(last.separator) >= known.match(last.names).recognized - 1
                or start > last.end + _LINES_UNDER_A_TITLE
            ):
                break
        return last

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
