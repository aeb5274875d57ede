"""A file on its way through the reader, and the table found in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Literal

import polars as pl

from estimator.types import Integers
from service.errors import InvalidUploadError, quoted


@dataclass(frozen=True)
class Source:
    name: str
    file: IO[bytes]
    unit: Literal["line", "row"] = "line"
    """What people count in it. A workbook's rows are not the lines of the CSV made from it."""
    inside: Literal["archive", "workbook"] | None = None

    def at(self, line: int | None = None, column: str | None = None) -> str:
        place = self.name + (f", {self.unit} {line}" if line else "")
        return place + (f", column {quoted(column)}" if column is not None else "")

    def refusal(
        self, cause: str, line: int | None = None, column: str | None = None
    ) -> InvalidUploadError:
        return InvalidUploadError(f"{self.at(line, column)}: {cause}")


@dataclass(frozen=True)
class Block:
    """Consecutive rows, as text."""

    cells: pl.DataFrame  # as wide as the header; an empty cell may be null
    lines: Integers
    ragged: Sequence[tuple[int, list[str]]] = ()
    """Rows with too few or too many cells, by line."""


@dataclass(frozen=True)
class Table:
    source: Source
    header: list[str]
    header_line: int | None
    blocks: Iterator[Block]
    warnings: dict[str, str] = field(default_factory=dict)  # details by code
