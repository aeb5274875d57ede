"""A file on its way through the reader, and the table found in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Literal, Self

import numpy as np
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
    ragged: Sequence[tuple[int, list[str]]] = field(default_factory=list)
    """Rows with too few or too many cells, by line."""

    @classmethod
    def of(
        cls,
        width: int,
        rows: Sequence[Sequence[str]],
        lines: Sequence[int],
        ragged: Sequence[tuple[int, list[str]]] = (),
    ) -> Self:
        columns = zip(*rows, strict=True) if rows else [()] * width
        cells = pl.DataFrame([pl.Series(str(i), c, pl.String) for i, c in enumerate(columns)])
        return cls(cells, np.array(lines, dtype=np.int64), ragged)


@dataclass(frozen=True)
class Table:
    source: Source
    header: list[str]
    header_line: int | None
    blocks: Iterator[Block]
