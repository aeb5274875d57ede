"""A country's public holidays, read from the `holidays` package.

The package lists single days, under labels such as "Christmas Day (observed)". This module
normalises the labels and groups the days, so that each holiday appears once a year with all of
its days off. The package is imported inside the functions, because only a fit with a country
needs it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from enum import IntEnum

from estimator.daily.occasions.table import ALIASES, EXTRA_SOURCES, Source
from estimator.types import InvalidInputError

_MAX_DAYS_APART = 7
"""A day off joins a holiday only if it is within a week of one of that holiday's days."""

_REMARK = re.compile(r" \(estimated\)|, estimated| / .*")
"""The parts of a label that are no part of the holiday's name."""

_EXTRA_DAY_MARKER = re.compile(
    r" \((observed|in lieu|additional holiday|Second Day)\)| Joint Holiday| Second Day$"
    r"|(?:(?<=Fitr)|(?<=Adha)) Holiday|(?<=Carnival) Tuesday"
    r"|^(Alternative holiday for|Monday following|The day (preceding|following)( the)?) "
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


@dataclass
class Holiday:
    """A holiday or shopping day in one year, with the days off that it brings, if any."""

    name: str
    day: date
    days_off: set[date] = field(default_factory=set)

    def distance(self, day: date) -> int:
        """Return the number of days from `day` to the holiday's date or its nearest day off."""
        return min(abs((day - own).days) for own in {self.day, *self.days_off})


def country_code(text: str) -> str:
    """Return a country's ISO 3166 alpha-2 code. Lower case is accepted, and so is UK for GB.

    Raises `InvalidInputError` if the `holidays` package does not know the country.
    """
    import holidays

    code = {"UK": "GB"}.get(text.upper(), text.upper())
    if not (re.fullmatch("[A-Z]{2}", code) and hasattr(holidays, code)):
        raise InvalidInputError("write a country as two letters, such as US or DE")
    return code


def weekend_of(country: str) -> set[int]:
    """Return the weekdays of the country's weekend, where Monday is 0."""
    import holidays

    return holidays.country_holidays(country).weekend


def public_holidays(country: str, years: range) -> list[Holiday]:
    """Return the country's public holidays in date order, each with all of its days off."""
    sources = [Source()]
    if country in EXTRA_SOURCES:
        sources.append(EXTRA_SOURCES[country])
    listed = {entry for source in sources for entry in _listed_days(country, source, years)}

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
    return sorted(found_so_far(), key=lambda holiday: (holiday.day, holiday.name))


def _listed_days(
    country: str, source: Source, years: range
) -> Iterator[tuple[_DayKind, date, str]]:
    """Yield the kind, date and English holiday name of each day off. An unnamed day has ""."""
    import holidays

    calendar = holidays.country_holidays(
        country, source.subdivision, years, language="en_US", categories=source.category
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
