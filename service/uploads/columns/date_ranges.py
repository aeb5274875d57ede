"""Refuses reports whose rows cover several days, given by a start column and an end column.

A weekly report with the columns `Start date` and `End date` must not be read as daily data.
"""

import re
from datetime import timedelta

import polars as pl

from estimator.types import Integers
from service.errors import quoted
from service.uploads.columns.dates import parse_timestamp
from service.uploads.columns.layout import Layout, NoTableError
from service.uploads.columns.vocabulary import auxiliary_type_of, is_technical_column, role_of
from service.uploads.formats.source import Block, Source

_DAY = timedelta(days=1)
LONGEST_DAY = timedelta(hours=25)  # when daylight saving time ends
# Reports add up a quarter at most (a judgement call). If a suspected column is further from the
# date than that, it holds some other date, such as the campaign's end.
_LONGEST_REPORTING_PERIOD = timedelta(days=92)
_END_WORDS = re.compile("end(?!ar)|stop|until|through|last.?day", re.IGNORECASE)  # not "calendar"


class DateRangeCheck:
    """Compares a table's date column with any column that may hold the other end of a range.

    If the headers are a known pair of start and end, every block is checked. Columns that are
    only suspected are checked in the first block.
    """

    def __init__(self, source: Source, layout: Layout, date_format: str | None) -> None:
        self._source = source
        self._layout = layout
        self._date_format = date_format
        self._date_column = layout.roles.get("date", 0)
        self._paired_column: int | None = None
        self._suspected_columns: list[int] = []
        if not layout.is_wide:
            self._find_range_columns()

    def _find_range_columns(self) -> None:
        date_header = self._layout.header[self._date_column]
        date_type = auxiliary_type_of(date_header)
        # If the user had to name the date column, its partner may have an unknown header too.
        date_is_unknown = role_of(date_header) is None
        for column in self._layout.unassigned_columns:
            name = self._layout.header[column]
            column_type = auxiliary_type_of(name)
            if self._paired_column is None and {date_type, column_type} == {"start", "end"}:
                self._paired_column = column
            is_suspected = (
                column_type in ("start", "end")
                or (column_type is None and date_is_unknown)
                or _END_WORDS.search(name)
            )
            if is_suspected and not is_technical_column(name):
                self._suspected_columns.append(column)

    def check(self, block: Block, keywords: Integers) -> None:
        """Raise `NoTableError` if a row covers several days. `keywords` has each row's keyword."""
        if self._paired_column is not None:
            self._check_column(block, self._paired_column)
            return
        for column in self._suspected_columns:
            if self._changes_with_date(block, keywords, column):
                self._check_column(block, column)
        self._suspected_columns = []

    def _check_column(self, block: Block, column: int) -> None:
        pairs = block.cells.select(
            date=pl.nth(self._date_column), other=pl.nth(column), line=block.lines
        ).fill_null("")
        distinct_pairs = pairs.unique(["date", "other"], keep="first", maintain_order=True).rows()
        lengths = [
            time_between(date, other, self._date_format) for date, other, _ in distinct_pairs
        ]
        is_suspected = self._paired_column is None
        if is_suspected and max(lengths) > _LONGEST_REPORTING_PERIOD:
            return
        # A single day may be written as ending at the next midnight, but then every day is.
        longest_allowed = LONGEST_DAY if all(lengths) else _DAY - timedelta.resolution
        for length, (date, other, line) in zip(lengths, distinct_pairs, strict=True):
            if length > longest_allowed:
                raise NoTableError(
                    f"{self._source.location(line, self._layout.header[column])}: the row covers a "
                    f"range of several days, between {quoted(date)} and {quoted(other)}. Segment "
                    "the report by day.",
                    self._layout.recognized,
                )

    def _changes_with_date(self, block: Block, keywords: Integers, column: int) -> bool:
        """Return whether the column holds dates, and as many for each keyword as the date column.

        That is true of the end of a reporting period, but not of a campaign's end date.
        """
        if not parse_timestamp(block.cells[0, column] or "", self._date_format).readings:
            return False
        rows = block.cells.select(
            keyword=keywords, date=pl.nth(self._date_column), other=pl.nth(column)
        )
        keyword_dates = rows.n_unique(["keyword", "date"])
        keyword_others = rows.n_unique(["keyword", "other"])
        return keyword_dates == keyword_others and keyword_others > rows.n_unique("keyword")


def time_between(first_text: str, second_text: str, date_format: str | None) -> timedelta:
    """Return the shortest time that two texts can be apart, or zero if one is not a date."""
    first = parse_timestamp(first_text, date_format)
    second = parse_timestamp(second_text, date_format)
    time_difference = second.time_of_day - first.time_of_day
    lengths = (
        abs(second.readings[order] - first.readings[order] + time_difference)
        for order in first.readings.keys() & second.readings.keys()
    )
    return min(lengths, default=timedelta())
