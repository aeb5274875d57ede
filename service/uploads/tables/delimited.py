"""Finds the header and the separator of the table in CSV or TSV text.

Exports often have a title, notes or a table of totals above the real header. So each of the first
lines is tried as a header, with each separator, and judged by the column names that it contains.
"""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from service.uploads.columns.layout import HeaderMatcher
from service.uploads.formats.csv_rows import SEPARATORS, RowParser, split_quoted_row
from service.uploads.formats.source import Source, Table

# These thresholds are all judgement calls.
_HEAD_BYTES = 256 << 10  # the header must lie within this many bytes,
_HEAD_LINES = 200  # and within this many lines
_MAX_GAP_BELOW_TITLE = 2  # the lines that may lie between a title that lists columns and the header
_MAX_COLUMNS = 10_000  # leaves room for a pivot table with several columns for each day
_MIN_TABLE_WIDTH = 3  # a narrower line is more likely a title than a header
_ROW_NUMBER_SAMPLE = 3  # the rows that are checked for R's row numbers


@dataclass(frozen=True)
class Header:
    """A possible header. It takes the lines from `start` to before `end`, counted from 0."""

    names: list[str]
    separator: str
    start: int
    end: int


class DelimitedText:
    """CSV or TSV text, whose first lines are kept in memory to search them for a header."""

    def __init__(self, source: Source, chunks: Iterator[bytes]) -> None:
        self.source = source
        self._chunks = chunks
        # Even a small file has two chunks if its last line lacks a line feed.
        self._head = b"".join(islice(chunks, 2))
        self._lines = self._head[:_HEAD_BYTES].decode(errors="replace").split("\n")[:_HEAD_LINES]
        self.is_blank = not any(map(str.strip, self._lines))

    def find_header(self, known: HeaderMatcher) -> Header | None:
        """Return the best header, or None if no line can be parsed as one.

        A table by keyword is preferred, because a table of totals may stand above it. Next comes
        any table with the required columns. Failing that, the result is the line with the most
        known names, so that an error can say which columns it lacks.
        """

        def has_required_columns(names: Sequence[str]) -> bool:
            return not known.match(names).missing

        def resemblance(header: Header) -> tuple[int, int]:
            return known.match(header.names).recognized, min(len(header.names), _MIN_TABLE_WIDTH)

        for is_acceptable in (known.is_keyword_report, has_required_columns):
            if header := self._last_header_before_rows(known, is_acceptable):
                return header
        candidates = chain.from_iterable(map(self.header_candidates, range(len(self._lines))))
        return max(candidates, key=resemblance, default=None)

    def _last_header_before_rows(
        self, known: HeaderMatcher, is_acceptable: Callable[[Sequence[str]], bool]
    ) -> Header | None:
        """Return the last acceptable header that comes before the first row of data.

        The first acceptable line would not do, because a report's title may list its columns.
        """
        last = None
        for start, line in enumerate(self._lines):
            acceptable = (h for h in self.header_candidates(start) if is_acceptable(h.names))
            if header := next(acceptable, None):
                last = header
            elif last:
                cell_count = line.count(last.separator) + 1
                looks_like_row = cell_count >= known.match(last.names).recognized
                if looks_like_row or start > last.end + _MAX_GAP_BELOW_TITLE:
                    break
        return last

    def header_candidates(self, start: int) -> Iterator[Header]:
        """Parse line `start` as a header with each separator in it, the most frequent first."""
        line = self._lines[start] if start < len(self._lines) else ""
        if not line.strip():
            return
        separators = [separator for separator in SEPARATORS if separator in line] or [","]
        for separator in sorted(separators, key=line.count, reverse=True):
            reader = csv.reader((f"{text}\n" for text in self._lines[start:]), delimiter=separator)
            try:
                names = split_quoted_row(next(reader), separator)
            except csv.Error:
                continue
            if len(names) <= _MAX_COLUMNS:
                yield Header(names, separator, start, start + reader.line_num)

    def table(self, header: Header) -> Table:
        """Return the table below `header`. Reading its blocks consumes the text."""
        # Yandex's TSV quotes no cells, and the quotes around its phrase keywords belong to them.
        literal_quotes = header.separator == "\t" and '"' not in self._lines[header.start]
        names = list(header.names)
        if _has_row_numbers(names, self._lines[header.end :], header.separator):
            names.insert(0, "")
        parser = RowParser(self.source, header.separator, literal_quotes, names, header.end)
        below_header = self._head.split(b"\n", header.end)[-1]
        blocks = parser.blocks(chain([below_header], self._chunks))
        return Table(self.source, names, header.start + 1, blocks)


def _has_row_numbers(header: list[str], lines: list[str], separator: str) -> bool:
    """Return whether the rows start with a number that has no cell in the header, as R writes."""
    try:
        rows = list(csv.reader(lines[:_ROW_NUMBER_SAMPLE], delimiter=separator))
    except csv.Error:
        return False
    # If the last cell is empty, the extra cell comes from a trailing separator instead.
    return len(rows) == _ROW_NUMBER_SAMPLE and all(
        len(row) == len(header) + 1 and row[0].isdigit() and row[-1].strip() for row in rows
    )
