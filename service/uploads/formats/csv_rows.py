"""Parses the rows of CSV or TSV text into blocks of cells, one chunk of text at a time.

There are two paths. Polars parses a chunk in which every line is one well-formed row. Any other
chunk goes through the `csv` module line by line, so that no cell is dropped or shifted and every
row keeps its line number.
"""

import csv
import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from service.uploads.formats.decode import CHUNK_BYTES
from service.uploads.formats.source import Block, Source

SEPARATORS = ",;\t|"

# A quote that is still open after this many lines is taken for a stray one. A judgement call.
_MAX_RECORD_LINES = 100
_QUOTED_WITH_DOUBLED_QUOTES = re.compile(r'"(?:[^"]*"")+[^"]*"')

_Record = tuple[list[str], int]
"""The cells of one row, and the number of lines that it takes: a quoted cell may span several."""


class RowParser:
    """Parses the text below a header.

    `literal_quotes` says that the file does not quote its cells, so that a quote is part of a
    cell's text. `lines_before` is the number of lines above the first row, including the header.
    """

    def __init__(
        self,
        source: Source,
        separator: str,
        literal_quotes: bool,
        header: list[str],
        lines_before: int,
    ) -> None:
        self._source = source
        self._separator = separator
        self._literal_quotes = literal_quotes
        self._width = len(header)
        self._schema = {str(column): pl.String for column in range(self._width)}
        # A row may leave out the unnamed columns at the end of the header.
        named_columns = (number for number, name in enumerate(header, 1) if name.strip())
        self._min_width = max(named_columns, default=0)
        self._next_line = lines_before + 1

    def blocks(self, chunks: Iterator[bytes]) -> Iterator[Block]:
        """Yield a block for each chunk of UTF-8 text. Each chunk must end with a line feed."""
        unfinished = b""  # the start of a record that continues in the next chunk
        for chunk in filter(None, chunks):
            if not chunk.endswith(b"\n"):
                cause = (
                    f"a line is longer than {CHUNK_BYTES >> 20} MB, which is too long for a row "
                    "of a report. Check that this is the right file, and that its rows end in "
                    "line breaks."
                )
                raise self._source.error(cause, self._next_line + chunk.count(b"\n"))
            block = None if unfinished else self._parse_with_polars(chunk)
            if block is None:
                block, unfinished = self._parse_line_by_line(unfinished + chunk, more_to_come=True)
            yield block
        if unfinished:
            block, _ = self._parse_line_by_line(unfinished, more_to_come=False)
            yield block

    def _parse_with_polars(self, chunk: bytes) -> Block | None:
        """Parse a chunk at once. Return None unless each of its lines is one well-formed row."""
        row_count = self._count_well_formed_rows(chunk)
        if row_count is None:
            return None
        try:
            cells = pl.read_csv(
                # Without a first line to skip, Polars would try to decompress a chunk whose first
                # bytes happen to look like a compressed file's.
                b"\n" + chunk,
                skip_lines=1,
                has_header=False,
                separator=self._separator,
                quote_char=None if self._literal_quotes else '"',
                schema=self._schema,
            )
        except pl.exceptions.PolarsError:
            return None
        if cells.height != row_count:
            return None
        first_line = self._next_line
        self._next_line += row_count
        return Block(cells, np.arange(first_line, self._next_line))

    def _count_well_formed_rows(self, chunk: bytes) -> int | None:
        """Return the number of lines, or None if the quotes or separators are irregular."""
        data = np.frombuffer(chunk, np.uint8)
        is_line_end = data == ord("\n")
        is_separator = data == ord(self._separator)
        if self._literal_quotes and b'""' in chunk:
            return None  # some cells may be quoted after all, which `_remove_escaping` handles
        if not self._literal_quotes and b'"' in chunk:
            is_quote = data == ord('"')
            is_inside_quotes = np.bitwise_xor.accumulate(is_quote)
            if (is_inside_quotes & is_line_end).any():
                return None
            # A quote must open at the start of a cell and close at its end, or else be doubled.
            quotes = np.flatnonzero(is_quote)
            opening, closing = quotes[::2], quotes[1::2]
            is_boundary = is_line_end | is_separator | is_quote
            if not (is_boundary[opening - 1].all() and is_boundary[closing + 1].all()):
                return None
            is_separator &= ~is_inside_quotes
        # Polars pads a short row silently but rejects a long one. So if the total number of
        # separators is right and Polars accepts the chunk, every row has the right length.
        row_count = int(np.count_nonzero(is_line_end))
        if np.count_nonzero(is_separator) != row_count * (self._width - 1):
            return None
        return row_count

    def _parse_line_by_line(self, chunk: bytes, more_to_come: bool) -> tuple[Block, bytes]:
        """Return the chunk's rows, and the text of a last record whose quotes are still open."""
        lines = chunk.decode(errors="replace").split("\n")[:-1]
        rows, line_numbers, ragged = [], [], []
        start = 0
        while start < len(lines):
            record = self._read_record(lines, start, more_to_come)
            if record is None:
                break
            cells, line_count = record
            surplus_text = "".join(cells[self._width :]).strip()
            if len(cells) >= self._min_width and not surplus_text:
                padding = [""] * (self._width - len(cells))
                rows.append(cells[: self._width] + padding)
                line_numbers.append(self._next_line)
            elif lines[start]:
                ragged.append((self._next_line, cells))
            start += line_count
            self._next_line += line_count if self._source.unit == "line" else 1
        unfinished = "".join(f"{line}\n" for line in lines[start:]).encode()
        table = pl.DataFrame(rows, self._schema, orient="row")
        return Block(table, np.array(line_numbers, dtype=np.int64), ragged), unfinished

    def _read_record(self, lines: list[str], start: int, more_to_come: bool) -> _Record | None:
        """Return the record that begins at `lines[start]`, or None if it needs the next chunk.

        Where the quotes are not valid CSV, they are kept as text and the record is one line.
        """
        split_cells = lines[start].split(self._separator)
        if '"' not in lines[start]:
            return split_cells, 1
        if self._literal_quotes and len(split_cells) == self._width:
            return [_remove_escaping(cell) for cell in split_cells], 1

        stop = start + _MAX_RECORD_LINES
        following = (f"{lines[index]}\n" for index in range(start, min(stop, len(lines))))
        reader = csv.reader(following, delimiter=self._separator, strict=True)
        try:
            cells = next(reader)
            inner_cells = split_quoted_row(cells, self._separator)
            if len(inner_cells) == self._width:
                cells = inner_cells
        except csv.Error:
            reached_end_of_chunk = start + reader.line_num == len(lines)
            if more_to_come and reached_end_of_chunk and len(lines) < stop:
                return None
            return split_cells, 1

        # If the first and the last line are each a complete row, the quotes are two stray ones.
        # Reading them as a pair would swallow all the rows between them into one cell.
        last_line_cells = lines[start + reader.line_num - 1].split(self._separator)
        if reader.line_num > 1 and min(len(split_cells), len(last_line_cells)) >= self._width:
            return split_cells, 1
        return cells, reader.line_num


def split_quoted_row(cells: list[str], separator: str) -> list[str]:
    """Parse a row again if it consists of a single cell. Return any other row unchanged.

    A spreadsheet that expected another separator saves each whole row as one quoted cell.
    """
    return next(csv.reader(cells, delimiter=separator)) if len(cells) == 1 else cells


def _remove_escaping(cell: str) -> str:
    """Undo CSV quoting where doubled quotes prove it. A phrase keyword keeps its own quotes."""
    if cell == '""' or _QUOTED_WITH_DOUBLED_QUOTES.fullmatch(cell):
        return cell[1:-1].replace('""', '"')
    return cell
