"""The columns of one file that hold conversions, value or cost. Which of them are used is settled
once every file has been read."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import polars as pl

from estimator.campaign import AMOUNTS, Amount
from estimator.types import Floats, Integers, Mask
from service.errors import quoted
from service.uploads.columns.decimals import DecimalColumn
from service.uploads.columns.layout import Layout
from service.uploads.columns.parsed import AmountColumn, ParsedFile
from service.uploads.columns.vocabulary import (
    EMPTY_CELLS,
    AmountHeader,
    amount_of,
    aside_of,
    currency_in,
    is_converted,
)

MICROS, IN_MICROS = 1e6, re.compile(r"micro(?!soft|\W?conv)", re.IGNORECASE)

_RANKS_READ = 2  # the best, and one to fall back on
_FEWEST_MISSED = 15  # figures in a row, which do not all fail to come by chance
_ROUNDING = {"conversions": 0.999, "value": 0.0101, "cost": 0.0101}


class AmountReader:
    def __init__(self, file: ParsedFile, layout: Layout) -> None:
        self._file, self._source, self._header = file, file.source, file.header
        # A wide table has amounts only as totals.
        has_amounts = not layout.days and "clicks" in layout.roles
        self._meanings = {c: h for m in AMOUNTS if has_amounts for c, h in _columns_of(m, layout)}
        found = {header.measure for header in self._meanings.values()}
        self.absent = {name for name in AMOUNTS if has_amounts and name not in found}
        self._columns = {column: DecimalColumn() for column in self._meanings}
        self._codes = {
            aside: (column, set[str]())
            for column in reversed(layout.free)
            if (aside := aside_of(self._header[column])) in ("currency", "converted_currency")
        }

    def add(self, cells: pl.DataFrame, lines: Integers) -> None:
        for position, column in self._columns.items():
            column.add(cells.to_series(position), lines)
        for position, codes in self._codes.values():
            texts = cells.to_series(position).drop_nulls().unique().head(100)
            codes |= {code.strip() for code in texts} - {*EMPTY_CELLS}

    def finish(self) -> dict[Amount, list[AmountColumn]]:
        """For each measure one column of each kind and currency, the best first."""
        marks = {column.mark for column in self._columns.values()} - {None}
        usual_mark = marks.pop() if len(marks) == 1 else None
        alike = defaultdict(list)
        for position, (name, kind, _) in self._meanings.items():
            column = self._column(position, usual_mark)
            alike[name, kind, column.is_converted].append(column)
        self._columns.clear()
        united = {key: self._united(key[0], columns) for key, columns in alike.items()}
        # Two rates of exchange show two currencies, where no column names them.
        is_mixed = any(
            _rates_differ(column, united.get((name, kind, False), column))
            for (name, kind, _), column in united.items()
        )
        found = defaultdict[str, list[AmountColumn]](list)
        for (name, *_), column in sorted(united.items(), key=lambda x: (x[1].rank, x[0][2])):
            if is_mixed and name != "conversions" and not column.is_converted:
                column.currencies = column.currencies or {"one account's", "another's"}
            for better in found[name]:
                if better.kind != column.kind and better.has_figures:
                    self._check_gaps(better, column, name)
            found[name].append(column)
        return {name: found[name] for name in AMOUNTS if name in found}

    def _column(self, position: int, usual_mark: str | None) -> AmountColumn:
        header, cells = self._header[position], self._columns[position]
        name, kind, rank = self._meanings[position]
        column = AmountColumn(header, self._source.at(column=header), kind=kind, rank=rank)
        if not cells.readings:
            line, cause = cells.damage
            column.fault = f"{self._source.at(line, header)}: {cause}. Correct the cell."
        elif (values := cells.values(usual_mark)) is None:
            cause = "its marks could stand for thousands or for decimals."
            column.fault = f"{column.place}: {cause} Write it with two or four decimals."
        else:
            column.values = values / MICROS if _are_micros(header, values) else values
        if name != "conversions":
            column.is_converted = self._is_converted(position, name)
            _, codes = self._codes.get("converted_" * column.is_converted + "currency", (0, set()))
            column.currencies = cells.signs | ({currency_in(header)} - {""} or codes)
        return column

    def _is_converted(self, position: int, name: str) -> bool:
        """Its header says so or names a currency, or it was chosen over the usual column."""
        header, usual = self._header[position], map(amount_of, self._header)
        is_chosen = not amount_of(header) and any(h and h.measure == name for h in usual)
        return is_converted(header) or bool(currency_in(header)) or is_chosen

    def _united(self, name: str, columns: Sequence[AmountColumn]) -> AmountColumn:
        """Columns of one kind fill each other's gaps, if they agree wherever both have a figure."""
        first, *others = columns
        for other in others:
            is_rival = other.rank == first.rank
            if not first.has_figures or (other.fault and is_rival and not first.fault):
                first = other if other.has_figures else first
            elif not first.fault and not other.fault:
                own, theirs = np.nan_to_num(first.values), np.nan_to_num(other.values)
                if not ((abs(own - theirs) > _ROUNDING[name]) & (own * theirs != 0)).any():
                    is_gap = (own == 0) & ~np.isnan(other.values)
                    first.values = np.where(is_gap, other.values, first.values)
                elif is_rival:
                    cause = f"{first.place}: it differs from {quoted(other.header)}."
                    first.fault = f"{cause} Remove one, or name one with {name}_column."
                else:
                    self._check_gaps(first, other, name)
        return first

    def _check_gaps(self, column: AmountColumn, other: AmountColumn, name: str) -> None:
        """An empty cell is not 0 in a column that writes 0, if another has a figure there."""
        if column.fault or other.fault:
            return
        shown = other.values > 0
        where = f"in which {quoted(other.header)} has figures. Fill it in, or name one with"
        if (column.values == 0).any() and (gaps := np.isnan(column.values[shown]).sum()):
            column.fault = f"{column.place}: it is empty in {gaps:,} rows {where} {name}_column."
        else:
            keys = zip(*((part.dates, part.keywords) for part in self._file.figures), strict=True)
            # A keyword may have only actions that count among all conversions.
            chosen = [*keys][: 1 if other.kind == "all" else 2]
            orders = (np.concatenate(key)[shown].argsort(kind="stable") for key in chosen)
            if any(_stops(column.values[shown][order] > 0) for order in orders):
                cause = f"it has nothing for whole keywords or weeks {where} {name}_column."
                column.doubt = f"{column.place}: {cause}"


def _stops(has_figure: Mask) -> bool:
    """Whether the longest stretch without a figure would have had many, at the rate of the rest."""
    longest = np.diff(np.flatnonzero(np.r_[True, has_figure, True])).max() - 1
    return bool(longest * (has_figure.sum() + 1) / (len(has_figure) - longest + 1) > _FEWEST_MISSED)


def _columns_of(name: Amount, layout: Layout) -> list[tuple[int, AmountHeader]]:
    if name in layout.roles:
        return [(layout.roles[name], AmountHeader(name, name, 0))]
    known = [(c, h) for c in layout.free if (h := amount_of(layout.header[c])) and h[0] == name]
    ranks = sorted({header.rank for _, header in known})[:_RANKS_READ]
    return [(column, header) for rank in ranks for column, header in known if header.rank == rank]


def _are_micros(header: str, values: Floats) -> bool:
    """A warehouse may have divided them, and kept the name."""
    says_so = IN_MICROS.search(header)
    return bool(says_so and ((values > MICROS / 10).any() or not (values % 1 > 0).any()))


def _rates_differ(converted: AmountColumn, own: AmountColumn) -> bool:
    if converted is own or converted.fault or own.fault or converted.rank != own.rank:
        return False
    both = (converted.values > 1) & (own.values > 1)
    rates = converted.values[both] / own.values[both]
    return bool(both.any() and rates.max() > 1.05 * rates.min())
