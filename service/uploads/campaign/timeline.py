"""Which days an upload covers, and which of them are the window."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from estimator.periods import Window
from estimator.types import Integers
from service.errors import InvalidUploadError
from service.uploads.columns.dates import settle_order
from service.uploads.columns.parsed import ParsedFile

_WEEKLY_GAP, _MONTHLY_GAP = 6, 28


class Timeline:
    def __init__(self, reports: Sequence[ParsedFile], max_days: int) -> None:
        self._max_days = max_days
        settled = settle_order([report.dates for report in reports], max_days)
        self.ordinals = [np.array([day.toordinal() for day in days], dtype=int) for days in settled]
        """For each report, the day of each of its `dates`."""
        self._cells = {
            int(ordinals[position]): report.dates[position]
            for report, ordinals in zip(reports, self.ordinals, strict=True)
            for position in _used_dates(report)
        }
        self._days = np.array(sorted(self._cells))
        names = reports[0].source.name if len(reports) == 1 else "The upload"
        if not self._cells:
            raise InvalidUploadError(
                f"{names} has no rows of keywords. Check the report's filters."
            )
        if len(self._days) > 2 and (gap := np.median(np.diff(self._days))) >= _WEEKLY_GAP:
            kind = "monthly" if gap >= _MONTHLY_GAP else "weekly"
            raise self._cells[self._days[1]].refusal(
                f"is {self._days[1] - self._days[0]} days after the "
                f"date before it, and the rows look {kind}. Segment the report by day."
            )

    @property
    def span(self) -> Window:
        return _between(self._days[0], self._days[-1])

    def window(self, start: date | None, end: date | None) -> Window:
        """The part of the data's span that is asked for."""
        span = self.span
        first = max(start or span.start, span.start).toordinal()
        last = min(end or span.end, span.end).toordinal()
        inside = self._days[(first <= self._days) & (self._days <= last)]
        if not len(inside):
            raise InvalidUploadError(
                f"The data covers {span}, and has no day from start_date {start or span.start} to "
                f"end_date {end or span.end}. Change or leave out those options."
            )
        window = _between(first, last)
        if window.days > self._max_days:
            stray = inside[np.abs(inside - np.median(inside)).argmax()]
            raise self._cells[stray].refusal(
                f"stretches the data to {window.days:,} days ({window}), and "
                f"the limit is {self._max_days:,} (PESES_MAX_DAYS). Correct the date, or give "
                "start_date and end_date."
            )
        return window


def _used_dates(report: ParsedFile) -> Integers:
    """A date may occur only in rows of totals."""
    used = np.zeros(len(report.dates), dtype=bool)
    for figures in report.figures:
        used[figures.dates] = True
    return np.flatnonzero(used)


def _between(first: int, last: int) -> Window:
    return Window(date.fromordinal(first), int(last - first) + 1)
