"""Finds the days that an upload covers, and validates the window that a fit selects from them.

The "span" runs from the first to the last day of the data. The "window" is the part of the span
that remains after the options `start_date` and `end_date`.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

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

# Most reports cover less than five years. A longer span may be due to a stray date or to reading
# the day as the year, so it is checked for both.
_USUAL_MAX_DAYS = 1830
# Dates are stray if they are fewer than a fit needs, and more than a year from all the others.
_MAX_STRAY_DATES = 13
_MAX_GAP_DAYS = 366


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
    """The cell in which a day first appears, so that an error can point at a stray date. It is
    empty unless the span is unusually long, and may hold only the days beside a long gap."""
    totals: list[UndatedClicks]
    """The files that give total clicks instead of clicks by day."""

    @property
    def span(self) -> Window:
        return _window_between(min(self.rows), max(self.rows))

    def window(self, span: Window, start: date | None, end: date | None, max_days: int) -> Window:
        """Return the part of `span` from `start` to `end`, either of which may be left open.

        `span` is that of the selected keywords, and may be shorter than the whole upload's. It is
        an error if the window has no data, is stretched by a stray date, exceeds `max_days`, or
        cuts through a total of clicks.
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
        if window.days > _usual_days(max_days):
            self._refuse_stray_date(days_with_data, window, max_days)
        if window.days > max_days:
            raise InvalidUploadError(
                f"The data covers {window.days:,} days ({window}), and the limit is {max_days:,} "
                f"(PESES_MAX_DAYS). {_advice_to_shorten(days_with_data, window, max_days)}"
            )
        for undated in self.totals:
            if undated.start < first or last < undated.end:
                raise InvalidUploadError(
                    f"{undated.file}: its clicks are totals for all of its days, so they cannot "
                    f"be limited to {window}. Send clicks by day, or leave out start_date and "
                    "end_date."
                )
        return window

    def rows_outside(self, window: Window) -> int:
        """Return the number of rows whose day is outside the window."""
        start, end = window.start, window.end
        return sum(count for day, count in self.rows.items() if not start <= day <= end)

    def _refuse_stray_date(self, days: Sequence[date], window: Window, max_days: int) -> None:
        """Raise if a long gap separates a few of the sorted `days` from all the others."""
        for before, after in _long_gaps(days, max_days):
            count_before = days.index(after)
            count_after = len(days) - count_before
            if min(count_before, count_after) > _MAX_STRAY_DATES:
                continue
            if count_before <= count_after:
                stray, option = before, f"start_date={after}"
            else:
                stray, option = after, f"end_date={before}"
            raise InvalidUploadError(
                f"{self.cells.get(stray, stray)} stretches the data to {window.days:,} days "
                f"({window}), with no rows between {before} and {after}. Correct the date, or "
                f"give {option}."
            )


def build_timeline(files: Sequence[ParsedFile], max_days: int) -> Timeline:
    """Resolve the dates of all files, and return the timeline of the upload.

    The files are resolved together, because one file may show whether another's "03/04" has the day
    or the month first. This also sets each file's `ordinals`, the `date.toordinal` of its dates.
    """
    days_by_file = resolve_date_order([file.dates for file in files], _usual_days(max_days))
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

    is_unusually_long = (max(first_cells) - min(first_cells)).days >= _usual_days(max_days)
    gaps = _long_gaps(sorted(first_cells), max_days) if is_unusually_long else []
    return Timeline(
        rows=dict(sorted(row_counts.items())),
        cells={day: str(first_cells[day]) for gap in gaps for day in gap},
        totals=[
            UndatedClicks(file=file.source.name, start=min(days), end=max(days))
            for file, days in zip(files, days_by_file, strict=True)
            if file.keywords_with_total_clicks
        ],
    )


def _usual_days(max_days: int) -> int:
    """Return the longest span that raises no doubt about its dates."""
    return min(max_days, _USUAL_MAX_DAYS)


def _long_gaps(days: Sequence[date], max_days: int) -> list[tuple[date, date]]:
    """Return the neighbours among the sorted `days` that are over a year, or `max_days`, apart."""
    longest = min(_MAX_GAP_DAYS, max_days)
    return [(before, after) for before, after in pairwise(days) if (after - before).days > longest]


def _advice_to_shorten(days: Sequence[date], window: Window, max_days: int) -> str:
    """Name the options that keep the most of the sorted `days`, and the latest ones in a tie."""
    ordinals = np.array([day.toordinal() for day in days])
    firsts = ordinals.searchsorted(ordinals - max_days, side="right")  # for each possible last day
    last = max(range(len(days)), key=lambda index: (index - firsts[index], index))
    start, end = days[firsts[last]], days[last]
    if end == window.end:
        return f"Give start_date={start}, or a later one, to fit the latest days."
    return f"Give start_date={start} and end_date={end}, or a shorter range."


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
