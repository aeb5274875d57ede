"""The types that the stages of the upload reader pass on: a file, its table, and blocks of rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Literal

import polars as pl

from estimator.types import Integers
from service.errors import InvalidUploadError, quoted


@dataclass(frozen=True)
class Source:
    """An open file of an upload, with what an error message needs to point to a place in it."""

    name: str
    file: IO[bytes]
    unit: Literal["line", "row"] = "line"
    """What a position in the file counts. A workbook is counted in rows, because a row with a line
    break in a cell takes several lines of the CSV that is made from it."""
    container: Literal["archive", "workbook"] | None = None
    """The kind of container that the file came out of, if any."""

    def location(self, line: int | None = None, column: str | None = None) -> str:
        """Describe a place for a message: the file's name, then the line and column if given."""
        place = self.name
        if line:
            place += f", {self.unit} {line}"
        if column is not None:
            place += f", column {quoted(column)}"
        return place

    def error(
        self, cause: str, line: int | None = None, column: str | None = None
    ) -> InvalidUploadError:
        """Return the error that rejects the upload because of `cause` at the given place."""
        return InvalidUploadError(f"{self.location(line, column)}: {cause}")


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a table, with every cell as a string."""

    cells: pl.DataFrame
    """One column for each column of the header. An empty cell is either "" or null."""
    lines: Integers
    """The line number of each row of `cells`, counted from 1."""
    ragged: Sequence[tuple[int, list[str]]] = ()
    """The line number and cells of each row that is not in `cells` because its length is wrong."""


@dataclass(frozen=True)
class Table:
    """A header and a stream of rows. The blocks are read on demand, and only once."""

    source: Source
    header: list[str]
    header_line: int | None
    """The line number of the header, counted from 1. It is None for JSON."""
    blocks: Iterator[Block]
    warnings: dict[str, str] = field(default_factory=dict)
    """The text of each warning that arose while the table was located, by warning code."""
