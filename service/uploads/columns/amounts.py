"""Conversions, value and cost. One that cannot be read is dropped, and the file still fits."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import polars as pl

from estimator.campaign import AMOUNTS, Amount
from estimator.types import Floats, Integers
from service.errors import quoted
from service.uploads.columns.counts import NO_VALUE
from service.uploads.columns.decimals import DecimalColumn
from service.uploads.columns.layout import Layout
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import amount_of, currency_in, is_currency_column

_KINDS_READ = 2  # the best, and one to fall back on
_CENT = 0.0101


class _UnreadableError(Exception):
    """Why a measure is dropped."""


class AmountReader:
    def __init__(self, file: ParsedFile, layout: Layout) -> None:
        self._file, self._header = file, layout.header
        self._kinds = {name: kinds for name in AMOUNTS if (kinds := _columns_of(name, layout))}
        self._columns = {
            column: DecimalColumn()
            for kinds in self._kinds.values()
            for kind in kinds
            for column in kind
        }
        self._currency = [i for i, name in enumerate(layout.header) if is_currency_column(name)][:1]

    def add(self, cells: pl.DataFrame, lines: Integers) -> None:
        for position, column in self._columns.items():
            column.add(cells.to_series(position), lines)
        for position in self._currency:
            codes = cells.to_series(position).drop_nulls().unique().head(100)
            self._file.currencies |= {code.strip() for code in codes} - {*NO_VALUE}

    def finish(self) -> None:
        """Puts the amounts into the file's figures, which are one for each block that was added."""
        marks = {column.mark for column in self._columns.values()} - {None}
        usual_mark = marks.pop() if len(marks) == 1 else None
        for name, kinds in self._kinds.items():
            self._file.columns.pop(name, None)
            try:
                position, blocks = self._first_with_figures(name, kinds, usual_mark)
            except _UnreadableError as cause:
                self._file.unreadable[name] = str(cause)
                continue
            header = self._file.columns[name] = self._header[position].strip()
            if name != "conversions":
                self._file.currencies |= {*self._columns[position].signs, currency_in(header)} - {
                    ""
                }
            for figures, values in zip(self._file.figures, blocks, strict=True):
                figures.amounts[name] = values

    def _first_with_figures(
        self, name: Amount, kinds: Sequence[Sequence[int]], usual_mark: str | None
    ) -> tuple[int, list[Floats]]:
        for first, *others in kinds:
            blocks = self._values(first, usual_mark)
            for other in others:
                pairs = zip(blocks, self._values(other, usual_mark), strict=True)
                if not all(np.allclose(a, b, rtol=0, atol=_CENT) for a, b in pairs):
                    both = " and ".join(quoted(self._header[c].strip()) for c in (first, other))
                    raise _UnreadableError(
                        f"{self._file.source.name} has both {both}, which differ. Remove one, or "
                        f"name one with {name}_column."
                    )
            if any(values.any() for values in blocks):
                return first, blocks
        raise _UnreadableError(
            f"{self._at(kinds[0][0])}: it is 0 in every row. If another column has the figures, "
            f"name it with {name}_column."
        )

    def _values(self, position: int, usual_mark: str | None) -> list[Floats]:
        column = self._columns[position]
        if column.damage and not column.readings:
            line, cause = column.damage
            raise _UnreadableError(f"{self._at(position, line)}: {cause}. Correct the cell.")
        if (blocks := column.values(usual_mark)) is None:
            raise _UnreadableError(
                f"{self._at(position)}: its marks could stand for thousands or for decimals. Write "
                "it with two or four decimals."
            )
        is_micros = "micros" in self._header[position].lower()
        return [values / 1e6 for values in blocks] if is_micros else blocks

    def _at(self, position: int, line: int | None = None) -> str:
        return self._file.source.at(line, self._header[position].strip())


def _columns_of(name: Amount, layout: Layout) -> list[list[int]]:
    """By kind, the best first. A wide table has amounts only as totals."""
    if layout.days or "clicks" not in layout.roles:
        return []
    if name in layout.roles:
        return [[layout.roles[name]]]
    kinds = defaultdict(list)
    for position, header in enumerate(layout.header):
        found = amount_of(header)
        if found and found[0] == name and position not in layout.roles.values():
            kinds[found[1]].append(position)
    return [kinds[rank] for rank in sorted(kinds)[:_KINDS_READ]]
