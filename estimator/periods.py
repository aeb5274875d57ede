"""Days, weeks and months inside a window, which is the grid of the model."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from typing import Literal

import numpy as np

from estimator.types import InvalidInputError, Mask

Unit = Literal["month", "week", "day"]

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
WEEKDAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class Period:
    name: str
    start: date
    end: date  # inclusive

    @classmethod
    def of(cls, start: date, end: date) -> "Period":
        return cls(str(start) if start == end else f"{start}/{end}", start, end)

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    def touches(self, other: "Period") -> bool:
        return self.start <= other.end and other.start <= self.end


@dataclass(frozen=True)
class Window:
    start: date
    days: int

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"

    @property
    def end(self) -> date:
        return self.date_at(self.days - 1)

    @property
    def dates(self) -> list[date]:
        return [self.date_at(index) for index in range(self.days)]

    def date_at(self, index: int) -> date:
        return self.start + timedelta(days=int(index))

    def index_of(self, day: date) -> int:
        if not self.start <= day <= self.end:
            raise self._outside(str(day))
        return (day - self.start).days

    def slice_of(self, period: Period) -> slice:
        return slice(self.index_of(period.start), self.index_of(period.end) + 1)

    def mask_of(self, periods: Iterable[Period]) -> Mask:
        """Their days, as far as they lie inside the window."""
        days = np.zeros(self.days, dtype=bool)
        for period in periods:
            first, last = ((day - self.start).days for day in (period.start, period.end))
            days[max(first, 0) : max(last + 1, 0)] = True
        return days

    def split(self, unit: Unit) -> list[Period]:
        """Calendar months, ISO weeks or days. Those at the edges hold the days that they have."""
        groups = ((name, list(days)) for name, days in groupby(self.dates, _NAMES[unit]))
        return [Period(name, days[0], days[-1]) for name, days in groups]

    def between(self, start: date | None, end: date | None) -> Period:
        """The part of a range that is inside the window. A missing end is the window's."""
        if start and end and start > end:
            raise InvalidInputError(f"start_date {start} is after end_date {end}. Swap them.")
        first, last = max(start or self.start, self.start), min(end or self.end, self.end)
        if first > last:
            raise self._outside(" to ".join(dict.fromkeys(str(day) for day in (start, end) if day)))
        return Period.of(first, last)

    def months(self, text: str) -> list[Period]:
        """Each month of the window that `August`, `aug`, `8` or `2012-08` names."""
        year, month = _parse_month(text)
        periods = [
            self.between(date(y, month, 1), _last_day(y, month))
            for y in range(self.start.year, self.end.year + 1)
            if year in (None, y)
            and (self.start.year, self.start.month) <= (y, month) <= (self.end.year, self.end.month)
        ]
        if not periods:
            raise self._outside(text)
        return [
            Period(_NAMES["month"](period.start), period.start, period.end) for period in periods
        ]

    def _outside(self, what: str) -> InvalidInputError:
        return InvalidInputError(f"{what} is outside the window, {self}. Ask for days inside it.")


def parse_period(text: str) -> Period:
    """A day, or a first and a last day with a slash between them, as in ISO 8601."""
    first, slash, last = text.partition("/")
    try:
        start, end = (date.fromisoformat(day.strip()) for day in (first, last if slash else first))
    except ValueError:
        raise InvalidInputError(
            "write a day as 2025-01-07, and a range as 2024-05-22/2024-05-30"
        ) from None
    if start > end:
        raise InvalidInputError(f"{start} is after {end}. Swap them")
    return Period.of(start, end)


_NAMES: dict[Unit, Callable[[date], str]] = {
    "month": lambda day: f"{day.year:04}-{day.month:02}",
    "week": lambda day: "{:04}-W{:02}".format(*day.isocalendar()[:2]),
    "day": date.isoformat,
}


def _last_day(year: int, month: int) -> date:
    return date(year, 12, 31) if month == 12 else date(year, month + 1, 1) - timedelta(days=1)


def _parse_month(text: str) -> tuple[int | None, int]:
    cleaned = text.strip().lower()
    if numeric := re.fullmatch(r"(?:([0-9]{4})-)?(0?[1-9]|1[0-2])", cleaned):
        return int(numeric[1]) if numeric[1] else None, int(numeric[2])
    for number, name in enumerate(MONTH_NAMES, 1):
        if len(cleaned) >= 3 and name.lower().startswith(cleaned):
            return None, number
    raise InvalidInputError(f"{text[:40]!r} is not a month. Write August, aug, 8 or 2012-08.")
