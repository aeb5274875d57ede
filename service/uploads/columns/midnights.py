"""Days that were written in another time zone, so that Berlin's 1 May is `04-30T22:00Z`."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta

import polars as pl

from service.errors import quoted
from service.uploads.columns.dates import moment_of, readings
from service.uploads.columns.known import KnownHeaders
from service.uploads.formats.source import Block, Table

_HOUR = timedelta(hours=1)
_FURTHEST_EAST = timedelta(hours=13, minutes=45)
_NOON = timedelta(hours=12)


def with_local_days(table: Table, known: KnownHeaders, remarks: dict[str, str]) -> Table:
    layout = known.match(table.header)
    days = _LocalDays(table, known.wanted.options.date_format, remarks)
    if "date" in layout.roles and not layout.missing:
        return replace(table, blocks=days.in_column(layout.roles["date"]))
    return table


class _LocalDays:
    """Every day must have one time, and all must be within daylight saving's hour of each other.

    Any other time of day is left in its cell, to be refused there.
    """

    def __init__(self, table: Table, date_format: str | None, remarks: dict[str, str]) -> None:
        self._table, self._date_format, self._remarks = table, date_format, remarks
        self._offsets: dict[date, timedelta] = {}  # how far the written time is before midnight
        self._distinct_offsets: set[timedelta] = set()

    def in_column(self, column: int) -> Iterator[Block]:
        first = None
        for block in self._table.blocks:
            texts = block.cells.to_series(column)
            if first is None and texts.null_count() < len(texts):
                moments = (text for text in texts.drop_nulls().head(1000) if text[:1].isdigit())
                first = next(moments, "")
            if first and moment_of(first):
                # A time that stands alone in its row is a footer.
                others = block.cells.drop(texts.name).select(pl.any_horizontal(pl.all() != ""))
                texts = pl.select(pl.when(others.to_series()).then(texts)).to_series()
                firsts = texts.arg_unique()
                distinct = zip(texts.gather(firsts), block.lines[firsts].tolist(), strict=True)
                days = {t: day for t, line in distinct if t and (day := self._day(t, line, column))}
                cells = block.cells.with_columns(pl.nth(column).replace(days))
                block = replace(block, cells=cells)
            yield block
        if self._distinct_offsets == {_NOON} and not self._date_format:
            raise self._table.source.refusal(
                f"{quoted(first)} may be noon of that day, or the next day's midnight in New "
                "Zealand. Write the dates without a time.",
                column=self._table.header[column],
            )

    def _day(self, text: str, line: int, column: int) -> str | None:
        """None for a cell that stays as it is."""
        moment = moment_of(text)
        if not moment or moment.minute % 15 or moment.second or moment.microsecond:
            return None
        day = (moment + _FURTHEST_EAST).date()
        offset = datetime.combine(day, time()) - moment
        place = self._table.source.at(line, self._table.header[column])
        if offset and readings(text, self._date_format):  # a format that spells the time out
            if day != moment.date():
                remark = f"{place}: {quoted(text)} was read as {moment.date()}, as date_format says"
                self._remarks.setdefault("dates_shifted", f"{remark}. Without it, it is {day}")
            return None
        self._distinct_offsets.add(offset)
        spread = max(self._distinct_offsets) - min(self._distinct_offsets)
        if self._offsets.setdefault(day, offset) != offset or spread > _HOUR:
            cause = f"{quoted(text)} has another time of day than the dates before it."
            raise self._table.source.refusal(
                f"{cause} Segment the report by day.", line, self._table.header[column]
            )
        if not offset:
            return None
        self._remarks.setdefault("dates_shifted", f"{place}: {quoted(text)} was read as {day}")
        spelled = self._date_format and "%" in self._date_format
        return day.strftime(self._date_format or "") if spelled else str(day)
