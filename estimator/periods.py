"""Date ranges, and the conversion between dates and the day indices that the models use.

A `Window` is the range of days that a fit covers, and its days are numbered from 0. A `Period` is
any named range of days, such as a month that a user asks about.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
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

# A month's name may be abbreviated to three letters. Two would not tell June from July.
_MIN_MONTH_LETTERS = 3
# The most characters of a user's text that an error message repeats.
_MAX_QUOTED_CHARACTERS = 40


@dataclass(frozen=True)
class Period:
    """A named range of consecutive days."""

    name: str
    start: date
    end: date  # inclusive

    def __post_init__(self) -> None:
        require_date("the first day", self.start)
        require_date("the last day", self.end)

    @classmethod
    def of(cls, start: date, end: date) -> "Period":
        """Return the period named after its dates: `2024-05-22`, or `2024-05-22/2024-05-30`."""
        return cls(str(start) if start == end else f"{start}/{end}", start, end)

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    def touches(self, other: "Period") -> bool:
        """Return whether the two periods have a day in common."""
        return self.start <= other.end and other.start <= self.end


@dataclass(frozen=True)
class Window:
    """The consecutive days that a fit covers. Day index 0 is `start`."""

    start: date
    days: int  # the number of days

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"

    @property
    def end(self) -> date:
        """The last day that the window includes."""
        return self.date_at(self.days - 1)

    @property
    def dates(self) -> list[date]:
        return [self.date_at(index) for index in range(self.days)]

    def date_at(self, index: int) -> date:
        """Return the date of a day index, which may lie outside the window."""
        return self.start + timedelta(days=int(index))

    def index_of(self, day: date) -> int:
        """Return the day index of a date. A date outside the window raises an error."""
        require_date("the day", day)
        if not self.start <= day <= self.end:
            raise self._outside_error(str(day))
        return (day - self.start).days

    def slice_of(self, period: Period) -> slice:
        """Return the day indices of a period, which must lie wholly inside the window."""
        return slice(self.index_of(period.start), self.index_of(period.end) + 1)

    def mask_of(self, periods: Iterable[Period]) -> Mask:
        """Mark the window's days that lie in any of the periods, which may extend beyond it."""
        mask = np.zeros(self.days, dtype=bool)
        for period in periods:
            first = (period.start - self.start).days
            last = (period.end - self.start).days
            mask[max(first, 0) : max(last + 1, 0)] = True
        return mask

    def split(self, unit: Unit) -> list[Period]:
        """Split the window into months, ISO weeks or days. The first and last may be partial."""
        periods = []
        for name, group in groupby(self.dates, _PERIOD_NAME_OF_DAY[unit]):
            days = list(group)
            periods.append(Period(name, days[0], days[-1]))
        return periods

    def between(self, start: date | None, end: date | None) -> Period:
        """Clip a date range to the window. None stands for the window's own start or end."""
        for name, day in (("start", start), ("end", end)):
            if day is not None:
                require_date(name, day)
        if start and end and start > end:
            raise InvalidInputError(f"start_date {start} is after end_date {end}. Swap them.")
        first = max(start or self.start, self.start)
        last = min(end or self.end, self.end)
        if first > last:
            distinct_dates = dict.fromkeys(str(day) for day in (start, end) if day)
            raise self._outside_error(" to ".join(distinct_dates))
        return Period.of(first, last)

    def months(self, text: str) -> list[Period]:
        """Return the months that match `August`, `aug`, `8` or `2012-08`, clipped to the window.

        Text without a year matches that month in every year of the window.
        """
        wanted_year, month = _parse_month(text)
        first_month = (self.start.year, self.start.month)
        last_month = (self.end.year, self.end.month)
        periods = []
        for year in range(self.start.year, self.end.year + 1):
            if wanted_year in (None, year) and first_month <= (year, month) <= last_month:
                clipped = self.between(date(year, month, 1), _last_day_of_month(year, month))
                name = _PERIOD_NAME_OF_DAY["month"](clipped.start)
                periods.append(Period(name, clipped.start, clipped.end))
        if not periods:
            raise self._outside_error(text)
        return periods

    def _outside_error(self, what: str) -> InvalidInputError:
        return InvalidInputError(f"{what} is outside the window, {self}. Ask for days inside it.")


def require_date(name: str, value: object) -> None:
    """Raise unless the value is a date. A datetime is none, as it cannot be compared with one."""
    if not isinstance(value, date) or isinstance(value, datetime):
        raise InvalidInputError(f"{name} must be a datetime.date, not {value!r}")


def parse_period(text: str) -> Period:
    """Parse an ISO 8601 date, or two with a slash between them for the first and last day."""
    first, slash, last = text.partition("/")
    start = _parse_date(first.strip())
    end = _parse_date(last.strip()) if slash else start
    if start > end:
        raise InvalidInputError(f"{start} is after {end}. Swap them")
    return Period.of(start, end)


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
            raise InvalidInputError(f"the date {text} does not exist") from None
        raise InvalidInputError(
            "write a day as 2025-01-07, and a range as 2024-05-22/2024-05-30"
        ) from None


# For each unit, a function that names the period containing a day: 2024-05, 2024-W21 or 2024-05-22.
_PERIOD_NAME_OF_DAY: dict[Unit, Callable[[date], str]] = {
    "month": lambda day: f"{day.year:04}-{day.month:02}",
    "week": lambda day: "{:04}-W{:02}".format(*day.isocalendar()[:2]),
    "day": date.isoformat,
}


def _last_day_of_month(year: int, month: int) -> date:
    return date(year, 12, 31) if month == 12 else date(year, month + 1, 1) - timedelta(days=1)


def _parse_month(text: str) -> tuple[int | None, int]:
    """Return the year, or None if the text gives none, and the month's number."""
    text = str(text)  # in Python, a month may be given as the number 8
    cleaned = text.strip().lower()
    if numeric := re.fullmatch(r"(?:([0-9]{4})-)?(0?[1-9]|1[0-2])", cleaned):
        year = int(numeric[1]) if numeric[1] else None
        return year, int(numeric[2])
    for number, name in enumerate(MONTH_NAMES, 1):
        if len(cleaned) >= _MIN_MONTH_LETTERS and name.lower().startswith(cleaned):
            return None, number
    excerpt = text[:_MAX_QUOTED_CHARACTERS]
    raise InvalidInputError(f"{excerpt!r} is not a month. Write August, aug, 8 or 2012-08.")
