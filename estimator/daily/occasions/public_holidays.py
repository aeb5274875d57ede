"""A country's public holidays, read from the `holidays` package.

The package lists single days, under labels such as "Christmas Day (observed)". This module
normalises the labels and groups the days, so that each holiday appears once a year with all of
its days off. The package is imported inside the functions, because only a fit with a country
needs it.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import IntEnum
from itertools import pairwise

from estimator.daily.occasions.rules import SUNDAY
from estimator.daily.occasions.table import ALIASES, EXTRA_SOURCES, WESTERN_DATES, Source
from estimator.periods import MONTH_NAMES
from estimator.types import InvalidInputError

_MAX_DAYS_APART = 7
"""A day off joins a holiday only if it is within a week of one of that holiday's days."""

_SHORTEST_YEAR = 300
"""Days. Two holidays of one name that are closer than this are different holidays. A lunar year
has 354 days, and a holiday that is moved by decree can come some weeks sooner still."""

_FEWEST_YEARS_ON_A_DATE = 3
"""A holiday has a fixed date if it falls on that date in this many years, and never on another."""

_REMARK = re.compile(r" \(estimated\)|, estimated| / .*")
"""The parts of a label that are no part of the holiday's name."""

_EXTRA_DAY_MARKER = re.compile(
    r" \((observed|in lieu|substitute day|additional holiday|Second Day)\)"
    r"| Joint Holiday| Second Day$"
    r"|(?:(?<=Fitr)|(?<=Adha)) Holiday|(?<=Carnival) Tuesday"
    r"|^(Alternative holiday for|Monday following|The day (preceding|following)( the)?) "
    r"|^Day after the (?=Eid)"
    r"|^(The )?(second|third|fourth|fifth) day of (?!Christmas)",
    re.IGNORECASE,
)
"""The words that mark an extra day off for a holiday. The rest of the label is its name."""

_UNNAMED_DAY_OFF = re.compile(r"Day off.*|(Substitute|Bridge Public|Bank) Holiday")
"""The labels that do not say to which holiday a day off belongs."""

_CHRISTMAS = re.compile("Christmas|Nativity|Family")
"""The names that countries give to Christmas. The date alone is not enough to recognise it,
because Taiwan has a different holiday on 25 December."""


class _DayKind(IntEnum):
    """The kinds of listed day, in the order in which they are grouped into holidays."""

    MAIN = 0  # the holiday itself
    EXTRA = 1  # an observed or further day that names its holiday
    UNNAMED = 2  # a day off that names no holiday


_ListedDay = tuple[_DayKind, date, str]
"""The kind, date and English holiday name of a day off. An unnamed day has the name ""."""


@dataclass
class Holiday:
    """A holiday or shopping day in one year, with the days off that it brings, if any."""

    name: str
    day: date
    days_off: set[date] = field(default_factory=set)

    def distance(self, day: date) -> int:
        """Return the number of days from `day` to the holiday's date or its nearest day off."""
        return min(abs((day - holiday).days) for holiday in {self.day, *self.days_off})


def country_code(text: str) -> str:
    """Return a country's ISO 3166 alpha-2 code. Lower case is accepted, and so is UK for GB.

    Raises `InvalidInputError` if the `holidays` package does not know the country.
    """
    import holidays

    code = {"UK": "GB"}.get(text.upper(), text.upper())
    if not (re.fullmatch("[A-Z]{2}", code) and hasattr(holidays, code)):
        raise InvalidInputError("write a country as two letters, such as US or DE")
    return code


def weekend_rule(country: str) -> Callable[[date], bool]:
    """Return a function that tells whether a date is on the country's weekend.

    It depends on the date because countries change their weekend, as the UAE did in 2022.
    """
    import holidays

    return holidays.country_holidays(country, expand=False).is_weekend


def public_holidays(country: str, years: range) -> list[Holiday]:
    """Return the country's public holidays in date order, each with all of its days off."""
    listed = set(_listed_days(country, Source(), years))
    if extra := EXTRA_SOURCES.get(country):
        redated = extra.only if extra.country else ()
        listed = {(_DayKind.EXTRA if n in redated else kind, day, n) for kind, day, n in listed}
        listed.update(_listed_days(country, extra, years))
    listed |= set(_omitted_sundays(listed, years))

    # Main days sort first, so a holiday exists by the time that its extra days look for it.
    by_name: dict[str, list[Holiday]] = {}

    def found_so_far() -> list[Holiday]:
        return [holiday for same_name in by_name.values() for holiday in same_name]

    for _, day, name in sorted(listed):
        same_name = by_name.setdefault(name, [])
        candidates = same_name if name else found_so_far()
        nearest = min(candidates, key=lambda holiday: holiday.distance(day), default=None)
        if nearest and nearest.distance(day) <= _MAX_DAYS_APART:
            nearest.days_off.add(day)
        elif name:
            same_name.append(Holiday(name, day, {day}))
    for name, same_name in by_name.items():
        main_days = [h for h in same_name if (_DayKind.MAIN, h.day, name) in listed]
        _rename_namesakes(main_days)
        _rename_postponed_days(same_name, main_days)
    return sorted(found_so_far(), key=lambda holiday: (holiday.day, holiday.name))


def _omitted_sundays(listed: set[_ListedDay], years: range) -> Iterator[_ListedDay]:
    """Yield the holidays with a fixed date that the package omits when they fall on a Sunday.

    Spain's official calendar, for example, lists only the holidays that free a working day.
    """
    dates_by_name = defaultdict(list)
    for kind, day, name in listed:
        if kind == _DayKind.MAIN:
            dates_by_name[name].append(day)

    for name, dates in dates_by_name.items():
        if len(dates) < _FEWEST_YEARS_ON_A_DATE or len({(d.month, d.day) for d in dates}) > 1:
            continue
        first, last = min(dates).year, max(dates).year
        # An omitted Sunday may also be in the first or the last of the years that were asked for.
        first -= first == years[1]
        last += last == years[-2]
        expected = {dates[0].replace(year=year) for year in range(first, last + 1)}
        omitted = expected.difference(dates)
        if all(day.weekday() == SUNDAY for day in omitted):
            yield from ((_DayKind.MAIN, day, name) for day in omitted)


def _rename_namesakes(same_name: Sequence[Holiday]) -> None:
    """Give distinct names to different holidays that share one, so that each has its own effect.

    Hungary's two become "National Day (15 March)" and "National Day (23 October)".
    """
    clashing_dates = {
        (day.month, day.day)
        for earlier, later in pairwise(sorted(holiday.day for holiday in same_name))
        if (later - earlier).days < _SHORTEST_YEAR
        for day in (earlier, later)
    }
    if not clashing_dates:
        return
    for holiday in same_name:
        day = holiday.day
        if western_date := WESTERN_DATES.get(holiday.name):
            if day != western_date(day.year):
                holiday.name = f"Orthodox {holiday.name}"
        elif (day.month, day.day) in clashing_dates:
            holiday.name = _name_with_date(holiday)


def _rename_postponed_days(same_name: Sequence[Holiday], main_days: Sequence[Holiday]) -> None:
    """Give a name of its own to an extra day off that was moved far from its holiday's date."""
    for holiday in same_name:
        distances = [abs((holiday.day - main.day).days) for main in main_days]
        if 0 < min(distances, default=0) < _SHORTEST_YEAR:
            holiday.name = _name_with_date(holiday)


def _name_with_date(holiday: Holiday) -> str:
    return f"{holiday.name} ({holiday.day.day} {MONTH_NAMES[holiday.day.month - 1]})"


def _listed_days(country: str, source: Source, years: range) -> Iterator[_ListedDay]:
    """Yield each day off that the package lists for this source."""
    import holidays

    calendar = holidays.country_holidays(
        source.country or country,
        source.subdivision,
        years,
        language="en_US",
        categories=source.category,
    )
    for day in calendar:
        for label in calendar.get_list(day):
            name, markers = _EXTRA_DAY_MARKER.subn("", _REMARK.sub("", label))
            kind = _DayKind.EXTRA if markers else _DayKind.MAIN
            name = ALIASES.get(name, name)
            if (day.month, day.day) == (12, 25) and not markers and _CHRISTMAS.search(name):
                name = "Christmas Day"

            is_wanted = not source.only or name in source.only
            if _UNNAMED_DAY_OFF.fullmatch(name):
                yield _DayKind.UNNAMED, day, ""
            elif is_wanted and name != "Sunday":  # some countries list every Sunday as a holiday
                yield kind, day, name
