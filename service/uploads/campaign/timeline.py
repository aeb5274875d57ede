"""Which days an upload covers, and which of them are the window."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np
from pydantic import BaseModel

from estimator.periods import Window
from service.errors import InvalidUploadError
from service.uploads.columns.dates import DateCell, settle_order
from service.uploads.columns.parsed import ParsedFile

_WEEKLY_GAP, _MONTHLY_GAP = 6, 28


class Totals(BaseModel):
    """The days of a file that gives its clicks for all of them at once."""

    file: str
    start: date
    end: date


class Timeline(BaseModel):
    """It is stored as JSON: add, but never rename."""

    rows: dict[date, int]
    """Every day of the data, in order, with the number of rows that are of that day alone."""
    cells: dict[date, str]
    """Where each day first stands, if the span is too long for one window."""
    totals: list[Totals]

    @property
    def span(self) -> Window:
        return _between(min(self.rows), max(self.rows))

    def window(self, span: Window, start: date | None, end: date | None, max_days: int) -> Window:
        """The part of a span that is asked for."""
        first, last = max(start or span.start, span.start), min(end or span.end, span.end)
        if not (inside := [day for day in self.rows if first <= day <= last]):
            raise InvalidUploadError(
                f"The data covers {span}, and has no day from start_date {start or span.start} to "
                f"end_date {end or span.end}. Change or leave out those options."
            )
        window = _between(first, last)
        if window.days > max_days:
            stray = max(inside, key=lambda day: abs(day - inside[len(inside) // 2]))
            raise InvalidUploadError(
                f"{self.cells.get(stray, stray)} stretches the data to {window.days:,} days "
                f"({window}), and the limit is {max_days:,} (PESES_MAX_DAYS). Correct the date, "
                "or give start_date and end_date."
            )
        for totals in self.totals:
            if totals.start < first or last < totals.end:
                raise InvalidUploadError(
                    f"{totals.file}: its clicks are totals for all of its days, so they cannot be "
                    f"cut to {window}. Send clicks by day, or leave out start_date and end_date."
                )
        return window

    def rows_outside(self, window: Window) -> int:
        start, end = window.start, window.end
        return sum(rows for day, rows in self.rows.items() if not start <= day <= end)


def settle_timeline(files: Sequence[ParsedFile], max_days: int) -> Timeline:
    """Also gives each file its `ordinals`."""
    settled = settle_order([file.dates for file in files], max_days)
    cells: dict[date, DateCell] = {}
    rows: Counter[date] = Counter()
    for file, days in zip(files, settled, strict=True):
        file.ordinals = np.array([day.toordinal() for day in days], dtype=np.int32)
        for day, cell, count in zip(days, file.dates, file.rows_by_date(), strict=True):
            if count:  # a date may occur only in rows of totals
                cells.setdefault(day, cell)
                rows[day] += 0 if file.lists_every_day else count
    if not cells:
        names = files[0].source.name if len(files) == 1 else "The upload"
        raise InvalidUploadError(f"{names} has no rows of keywords. Check the report's filters.")
    _require_daily_rows(cells)

    is_long = (max(cells) - min(cells)).days >= max_days
    return Timeline(
        rows=dict(sorted(rows.items())),
        cells={day: str(cell) for day, cell in cells.items()} if is_long else {},
        totals=[
            Totals(file=file.source.name, start=min(days), end=max(days))
            for file, days in zip(files, settled, strict=True)
            if file.undated
        ],
    )


def _require_daily_rows(cells: dict[date, DateCell]) -> None:
    days = sorted(cells)
    gaps = np.diff([day.toordinal() for day in days])
    if len(days) > 2 and (gap := np.median(gaps)) >= _WEEKLY_GAP:
        kind = "monthly" if gap >= _MONTHLY_GAP else "weekly"
        raise cells[days[1]].refusal(
            f"is {gaps[0]} days after the date before it, and the rows look {kind}. Segment the "
            "report by day."
        )


def _between(first: date, last: date) -> Window:
    return Window(first, (last - first).days + 1)
