"""Finds the days that an upload covers, and validates the window that a fit selects from them.

The "span" runs from the first to the last day of the data. The "window" is the part of the span
that remains after the options `start_date` and `end_date`.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np
from pydantic import BaseModel

from estimator.periods import Window
from service.errors import InvalidUploadError
from service.uploads.columns.date_order import resolve_date_order
from service.uploads.columns.dates import DateCell
from service.uploads.columns.parsed import ParsedFile

# A report is taken to be weekly or monthly if the median step between its dates is at least this
# many days. The first is just under a week, and the second is the shortest month.
_MIN_WEEKLY_STEP = 6
_MIN_MONTHLY_STEP = 28
# Two dates have only one step between them, which says nothing about the report's frequency.
_MIN_DATES_FOR_FREQUENCY = 3


class UndatedClicks(BaseModel):
    """The dates of a file that gives clicks as one total for all of its days."""

    file: str
    start: date
    end: date


class Timeline(BaseModel):
    """The days of an upload. It is stored as JSON, so fields may be added but never renamed."""

    rows: dict[date, int]
    """The number of rows for each day of the data, in order. A row that lists all days of a keyword
    counts towards none of them."""
    cells: dict[date, str]
    """The cell in which each day first appears, so that an error can point at a stray date. It is
    empty unless the span is longer than a window may be."""
    totals: list[UndatedClicks]
    """The files that give total clicks instead of clicks by day."""

    @property
    def span(self) -> Window:
        return _window_between(min(self.rows), max(self.rows))

    def window(self, span: Window, start: date | None, end: date | None, max_days: int) -> Window:
        """Return the part of `span` from `start` to `end`, either of which may be left open.

        `span` is that of the selected keywords, and may be shorter than the whole upload's. It is
        an error if the window has no data, exceeds `max_days`, or cuts through a total of clicks.
        """
        first = max(start or span.start, span.start)
        last = min(end or span.end, span.end)
        days_with_data = [day for day in self.rows if first <= day <= last]
        if not days_with_data:
            raise InvalidUploadError(
                f"The data covers {span}, and has no day from start_date {start or span.start} to "
                f"end_date {end or span.end}. Change or leave out those options."
            )
        window = _window_between(first, last)
        if window.days > max_days:
            # The day farthest from the median is the one most likely to be mistyped.
            median_day = days_with_data[len(days_with_data) // 2]
            outlier = max(days_with_data, key=lambda day: abs(day - median_day))
            raise InvalidUploadError(
                f"{self.cells.get(outlier, outlier)} stretches the data to {window.days:,} days "
                f"({window}), and the limit is {max_days:,} (PESES_MAX_DAYS). Correct the date, "
                "or give start_date and end_date."
            )
        for undated in self.totals:
            if undated.start < first or last < undated.end:
                raise InvalidUploadError(
                    f"{undated.file}: its clicks are totals for all of its days, so they cannot be "
                    f"cut to {window}. Send clicks by day, or leave out start_date and end_date."
                )
        return window

    def rows_outside(self, window: Window) -> int:
        """Return the number of rows whose day is outside the window."""
        start, end = window.start, window.end
        return sum(count for day, count in self.rows.items() if not start <= day <= end)


def build_timeline(files: Sequence[ParsedFile], max_days: int) -> Timeline:
    """Resolve the dates of all files, and return the timeline of the upload.

    The files are resolved together, because one file may show whether another's "03/04" has the day
    or the month first. This also sets each file's `ordinals`, the `date.toordinal` of its dates.
    """
    days_by_file = resolve_date_order([file.dates for file in files], max_days)
    first_cells: dict[date, DateCell] = {}
    row_counts: Counter[date] = Counter()
    for file, days in zip(files, days_by_file, strict=True):
        file.ordinals = np.array([day.toordinal() for day in days], dtype=np.int32)
        for day, cell, count in zip(days, file.dates, file.rows_by_date(), strict=True):
            if not count:  # the date occurs only in rows of totals
                continue
            first_cells.setdefault(day, cell)
            row_counts[day] += 0 if file.lists_every_day else count
    if not first_cells:
        subject = files[0].source.name if len(files) == 1 else "The upload"
        raise InvalidUploadError(f"{subject} has no rows of keywords. Check the report's filters.")
    _require_daily_frequency(first_cells)

    is_too_long = (max(first_cells) - min(first_cells)).days >= max_days
    return Timeline(
        rows=dict(sorted(row_counts.items())),
        cells={day: str(cell) for day, cell in first_cells.items()} if is_too_long else {},
        totals=[
            UndatedClicks(file=file.source.name, start=min(days), end=max(days))
            for file, days in zip(files, days_by_file, strict=True)
            if file.keywords_with_total_clicks
        ],
    )


def _require_daily_frequency(first_cells: dict[date, DateCell]) -> None:
    """Reject a report by week or by month, whose other days would be read as having no traffic."""
    days = sorted(first_cells)
    if len(days) < _MIN_DATES_FOR_FREQUENCY:
        return
    steps = np.diff([day.toordinal() for day in days])
    median_step = np.median(steps)
    if median_step >= _MIN_WEEKLY_STEP:
        frequency = "monthly" if median_step >= _MIN_MONTHLY_STEP else "weekly"
        raise first_cells[days[1]].error(
            f"is {steps[0]} days after the date before it, and the rows look {frequency}. Segment "
            "the report by day."
        )


def _window_between(first: date, last: date) -> Window:
    return Window(first, (last - first).days + 1)
