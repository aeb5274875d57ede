"""Cutting the rows of CSV or TSV text into blocks of cells.

Polars reads a chunk in which every line is a regular row. Any other goes through `csv` line by
line, so that nothing is dropped or shifted and every row keeps its line number.
"""

import csv
import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from service.uploads.formats.decode import CHUNK_BYTES
from service.uploads.formats.source import Block, Source

SEPARATORS = ",;\t|"

_ESCAPED = re.compile(r'"(?:[^"]*"")+[^"]*"')


class Cutter:
    def __init__(
        self, source: Source, separator: str, bare: bool, header: list[str], lines_before: int
    ) -> None:
        self._source, self._separator, self._bare = source, separator, bare
        self._width = len(header)
        self._schema = {str(column): pl.String for column in range(self._width)}
        self._named_width = max((i for i, n in enumerate(header, 1) if n.strip()), default=0)
        self._line = lines_before + 1  # the number of the next row

    def blocks(self, chunks: Iterator[bytes]) -> Iterator[Block]:
        open_record = b""
        for chunk in filter(None, chunks):
            if not chunk.endswith(b"\n"):
                cause = f"a line is longer than {CHUNK_BYTES >> 20} MB. Send a keyword report."
                raise self._source.refusal(cause, self._line + chunk.count(b"\n"))
            if open_record or (block := self._regular(chunk)) is None:
                block, open_record = self._line_by_line(open_record + chunk, more_to_come=True)
            yield block
        if open_record:
            yield self._line_by_line(open_record, more_to_come=False)[0]

    def _regular(self, chunk: bytes) -> Block | None:
        data, separator = np.frombuffer(chunk, np.uint8), ord(self._separator)
        line_ends, separators = data == ord("\n"), data == separator
        if self._bare and b'""' in chunk:
            return None
        if not self._bare and b'"' in chunk:
            quotes = data == ord('"')
            positions, edges = np.flatnonzero(quotes), line_ends | separators | quotes
            inside = np.bitwise_xor.accumulate(quotes)
            if (inside & line_ends).any() or not (
                edges[positions[::2] - 1].all() and edges[positions[1::2] + 1].all()
            ):
                return None
            separators &= ~inside
        # Polars refuses a long row, so with the right total there is no short one.
        rows = int(np.count_nonzero(line_ends))
        if np.count_nonzero(separators) != rows * (self._width - 1):
            return None
        try:
            cells = pl.read_csv(
                b"\n" + chunk,  # or it would take a line that starts like gzip for gzip
                skip_lines=1,
                has_header=False,
                separator=self._separator,
                quote_char=None if self._bare else '"',
                schema=self._schema,
            )
        except pl.exceptions.PolarsError:
            return None
        if cells.height != rows:
            return None
        self._line += rows
        return Block(cells, np.arange(self._line - rows, self._line))

    def _line_by_line(self, chunk: bytes, more_to_come: bool) -> tuple[Block, bytes]:
        """Also returns the text of a record whose quotes are still open at the end."""
        lines = chunk.decode(errors="replace").split("\n")[:-1]
        rows, numbers, ragged = [], [], []
        start = 0
        while start < len(lines) and (record := self._record(lines, start, more_to_come)):
            cells, length = record
            if len(cells) >= self._named_width and not "".join(cells[self._width :]).strip():
                rows.append(cells[: self._width] + [""] * (self._width - len(cells)))
                numbers.append(self._line)
            elif lines[start]:
                ragged.append((self._line, cells))
            start += length
            self._line += length if self._source.unit == "line" else 1
        rest = "".join(f"{line}\n" for line in lines[start:]).encode()
        table = pl.DataFrame(rows, self._schema, orient="row")
        return Block(table, np.array(numbers, dtype=np.int64), ragged), rest

    def _record(
        self, lines: list[str], start: int, more_to_come: bool
    ) -> tuple[list[str], int] | None:
        """The cells of the record at a line, and how many lines it takes."""
        literal = lines[start].split(self._separator)
        if '"' not in lines[start]:
            return literal, 1
        if self._bare and len(literal) == self._width:
            return [_unescaped(cell) for cell in literal], 1

        following = (f"{lines[index]}\n" for index in range(start, min(start + 100, len(lines))))
        reader = csv.reader(following, delimiter=self._separator, strict=True)
        try:
            cells = next(reader)
            if len(inner := unwrapped(cells, self._separator)) == self._width:
                cells = inner
        except csv.Error:
            if more_to_come and start + reader.line_num == len(lines) < start + 100:
                return None
            return literal, 1
        # Two stray quotes on whole rows, which would swallow the rows between them.
        last = lines[start + reader.line_num - 1].split(self._separator)
        if reader.line_num > 1 and min(len(literal), len(last)) >= self._width:
            return literal, 1
        return cells, reader.line_num


def unwrapped(cells: list[str], separator: str) -> list[str]:
    """A spreadsheet that expected another separator saves a whole row as one quoted cell."""
    return next(csv.reader(cells, delimiter=separator)) if len(cells) == 1 else cells


def _unescaped(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if cell == '""' or _ESCAPED.fullmatch(cell) else cell
