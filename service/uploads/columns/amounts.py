"""Reads the columns of one table that hold conversions, value or cost.

A file may have several columns for a measure, such as `Conversions` and `All conv.`. This module
returns them as ranked candidates. One is chosen later, when every file has been read. A column
that cannot be parsed gets an error message, but does not cause the file to be refused.
"""

import re

import polars as pl

from estimator.campaign import AMOUNTS, Amount
from estimator.types import Floats, Integers
from service.uploads.columns.amount_candidates import reconcile_candidates
from service.uploads.columns.decimals import DecimalColumn
from service.uploads.columns.layout import Layout
from service.uploads.columns.parsed import AmountColumn, ParsedFile
from service.uploads.columns.vocabulary import (
    EMPTY_CELLS,
    AmountHeader,
    amount_of,
    auxiliary_type_of,
    currency_in,
    says_converted_currency,
)

MICROS = 1e6
"""The number of micros in one unit of a currency. The Google Ads API gives costs in micros."""
IN_MICROS = re.compile(r"micro(?!soft|\W?conv)", re.IGNORECASE)
"""Matches a header such as `cost_micros`, but not "Microsoft" or "micro conversions"."""

_RANKS_READ = 2  # for each measure: the preferred columns, and the next best as a fallback
_MAX_CURRENCIES_PER_BLOCK = 100  # bounds the work if a "Currency" column holds something else
# Under a header that names micros, a value above this (0.1 units) is taken to be in micros even
# if the column has fractions. It is a judgement call.
_CLEARLY_MICROS = MICROS / 10


class AmountReader:
    """Parses the candidate columns for conversions, value and cost, block by block."""

    def __init__(self, file: ParsedFile, layout: Layout) -> None:
        self._file = file
        # Amounts are needed by day and beside clicks. A wide table has them only as totals.
        measures = AMOUNTS if "clicks" in layout.roles and not layout.is_wide else ()
        self._meanings: dict[int, AmountHeader] = {}  # by the column's position
        for measure in measures:
            self._meanings |= _find_candidates(measure, layout)
        found = {meaning.measure for meaning in self._meanings.values()}
        self.missing_measures = {measure for measure in measures if measure not in found}
        self._parsers = {position: DecimalColumn() for position in self._meanings}

        # The first "currency" and "converted_currency" columns, and the codes found in each.
        self._currency_columns: dict[str, int] = {}
        for position in layout.unassigned_columns:
            column_type = auxiliary_type_of(file.header[position])
            if column_type in ("currency", "converted_currency"):
                self._currency_columns.setdefault(column_type, position)
        self._currency_codes = {"currency": set[str](), "converted_currency": set[str]()}

    def add(self, cells: pl.DataFrame, lines: Integers) -> None:
        """Parse the next block. `lines` has the line number of each row."""
        for position, parser in self._parsers.items():
            parser.add(cells.to_series(position), lines)
        for column_type, position in self._currency_columns.items():
            texts = cells.to_series(position).drop_nulls().unique().head(_MAX_CURRENCIES_PER_BLOCK)
            self._currency_codes[column_type] |= {text.strip() for text in texts} - set(EMPTY_CELLS)

    def finish(self) -> dict[Amount, list[AmountColumn]]:
        """Return the candidate columns of each measure, the preferred one first."""
        # A column whose decimal separator is ambiguous follows the others, if they agree.
        separators = {parser.separator for parser in self._parsers.values()} - {None}
        default_separator = separators.pop() if len(separators) == 1 else None
        candidates = [
            (meaning.measure, self._build_column(position, default_separator))
            for position, meaning in self._meanings.items()
        ]
        self._parsers.clear()  # frees their copies of the numbers
        return reconcile_candidates(candidates, self._file.blocks)

    def _build_column(self, position: int, default_separator: str | None) -> AmountColumn:
        source = self._file.source
        header = self._file.header[position]
        parser = self._parsers[position]
        measure, kind, rank = self._meanings[position]
        column = AmountColumn(header, source.location(column=header), kind=kind, rank=rank)
        if not parser.is_valid:
            line, cause = parser.error
            column.error = f"{source.location(line, header)}: {cause}. Correct the cell."
        elif (values := parser.values(default_separator)) is None:
            cause = (
                "the point or comma in its numbers could separate either thousands or decimals, "
                "as in 1,234."
            )
            column.error = f"{column.place}: {cause} Write the numbers with two or four decimals."
        else:
            column.values = values / MICROS if _is_in_micros(header, values) else values
        if measure != "conversions":
            column.is_converted = self._is_in_common_currency(header, measure)
            stated = self._stated_currencies(header, column.is_converted)
            column.currencies = parser.currencies | stated
        return column

    def _is_in_common_currency(self, header: str, measure: str) -> bool:
        """Return whether the column is in one currency, whatever each account's own currency is.

        That holds if its header says "converted" or names a currency. It is also assumed if the
        user named an unknown column although the file has a standard one for the measure.
        """
        meanings = filter(None, map(amount_of, self._file.header))
        has_standard_column = any(meaning.measure == measure for meaning in meanings)
        replaces_standard_column = has_standard_column and not amount_of(header)
        return (
            says_converted_currency(header) or bool(currency_in(header)) or replaces_standard_column
        )

    def _stated_currencies(self, header: str, converted: bool) -> set[str]:
        """Return the currency in the header, or else those in the matching currency column."""
        if currency := currency_in(header):
            return {currency}
        return self._currency_codes["converted_currency" if converted else "currency"]


def _find_candidates(measure: Amount, layout: Layout) -> dict[int, AmountHeader]:
    """Return the columns to read for a measure by position, the preferred ones first."""
    if measure in layout.roles:  # an option names the column
        return {layout.roles[measure]: AmountHeader(measure, kind=measure, rank=0)}
    recognized = {}
    for position in layout.unassigned_columns:
        meaning = amount_of(layout.header[position])
        if meaning and meaning.measure == measure:
            recognized[position] = meaning
    best_ranks = sorted({meaning.rank for meaning in recognized.values()})[:_RANKS_READ]
    by_rank = sorted(recognized.items(), key=lambda item: item[1].rank)
    return {position: meaning for position, meaning in by_rank if meaning.rank in best_ranks}


def _is_in_micros(header: str, values: Floats) -> bool:
    """Return whether the header names micros, and the values are large or all whole numbers.

    The header alone is not enough, because a data warehouse may divide the values and keep it.
    """
    if not IN_MICROS.search(header):
        return False
    return bool((values > _CLEARLY_MICROS).any() or not (values % 1 > 0).any())
