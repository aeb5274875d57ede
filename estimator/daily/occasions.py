"""The holidays and shopping days of a country, and which of them an event belongs to."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

from dateutil.easter import easter

from estimator.daily.spans import LONGEST_EVENT, Span
from estimator.periods import Window
from estimator.types import InvalidInputError

Offsets = tuple[int, int]
"""A first and a last day, counted from the occasion's own."""

_MONDAY, _THURSDAY, _FRIDAY, _SUNDAY = 0, 3, 4, 6
_YEARS = range(1950, 2100)
_SAME_FEAST = re.compile(r"(?<=Fitr|Adha) Holiday| \(estimated\)$")
_PLAIN_DAY_OFF = re.compile(r"^Day off|^Sunday$")


@dataclass(frozen=True)
class Occasion:
    name: str
    day: int  # from the window's first
    usual: tuple[Offsets, ...] = ((0, 0),)
    """The spans that are tested directly."""
    reach: Offsets = (-3, 3)
    """An event that goes beyond it is about something else."""

    def span(self, offsets: Offsets) -> Span:
        return self.day + offsets[0], self.day + offsets[1] + 1

    def offsets(self, span: Span) -> Offsets:
        return span[0] - self.day, span[1] - 1 - self.day

    def misfit(self, span: Span) -> int:
        """By how many days the worse end misses the nearest usual span."""
        first, last = self.offsets(span)
        return min(max(abs(first - a), abs(last - b)) for a, b in self.usual)

    def holds(self, span: Span) -> bool:
        first, last = self.offsets(span)
        # It must cover the day itself, or lead right up to it where that is usual.
        touches = first <= self.usual[0][1] and last >= min(0, *(end for _, end in self.usual))
        return touches and self.reach[0] <= first and last <= self.reach[1]


def occasion_of(span: Span, occasions: Sequence[Occasion]) -> Occasion | None:
    return min((o for o in occasions if o.holds(span)), key=lambda o: o.misfit(span), default=None)


def country_code(text: str) -> str:
    """ISO 3166's two letters, if the `holidays` package knows the country."""
    import holidays  # only a fit with a country needs it

    code = {"UK": "GB"}.get(text.upper(), text.upper())
    if not (re.fullmatch("[A-Z]{2}", code) and hasattr(holidays, code)):
        raise InvalidInputError("write a country as two letters, such as US or DE")
    return code


def occasions_in(country: str, window: Window, days_ahead: int) -> list[Occasion]:
    """Of two that fit an event equally well, the earlier in this list names it."""
    country, last = country_code(country), window.days + days_ahead
    years = [
        y for y in range(window.start.year - 1, window.start.year + last // 365 + 2) if y in _YEARS
    ]

    def index(day: date) -> int:
        return (day - window.start).days

    found = [
        Occasion(name, index(rule(year)), usual, reach)
        for name, rule, usual, reach in _shopping_days(country)
        for year in years
    ]
    names = {occasion.name for occasion in found}
    for name, first, length in _public_holidays(country, years):
        if name not in names:
            found.append(Occasion(name, index(first), *_holiday_shape(name, first, length)))
    found += (Occasion("Singles' Day", index(date(y, 11, 11)), reach=(-10, 3)) for y in years)
    return [occasion for occasion in found if -LONGEST_EVENT < occasion.day < last + LONGEST_EVENT]


def _public_holidays(country: str, years: Sequence[int]) -> Iterator[tuple[str, date, int]]:
    """Each with its name in English, its first day and its length."""
    import holidays

    calendar = holidays.country_holidays(country, years=years, observed=False, language="en_US")
    days = {
        (_SAME_FEAST.sub("", name), day)
        for day in calendar
        for name in calendar.get_list(day)
        if not _PLAIN_DAY_OFF.search(name)
    }
    for name, day in sorted(days):
        if (name, day - timedelta(1)) not in days:
            yield (
                name,
                day,
                next(n for n in range(1, 400) if (name, day + timedelta(n)) not in days),
            )


def _holiday_shape(name: str, first: date, length: int) -> tuple[tuple[Offsets, ...], Offsets]:
    if name == "Christmas Day":
        return ((0, 0), (-1, 0), (0, 1), (-1, 1), (-1, 7)), (-13, 13)
    if name == "Good Friday":
        return ((0, 0), (0, 3)), (-6, 5)
    own = 0, min(length, LONGEST_EVENT) - 1
    long_weekend = {_MONDAY: [(-2, own[1])], _FRIDAY: [(0, max(own[1], 2))]}
    return (own, *long_weekend.get(first.weekday(), [])), (-3, own[1] + 3)


Rule = Callable[[int], date]


def _on(month: int, day: int) -> Rule:
    return partial(date, month=month, day=day)


def _first(weekday: int, month: int, from_day: int, then: int = 0) -> Rule:
    """The first such weekday from that day on, and `then` more days."""

    def rule(year: int) -> date:
        start = date(year, month, from_day)
        return start + timedelta((weekday - start.weekday()) % 7 + then)

    return rule


def _french_mothers_day(year: int) -> date:
    day = _first(_SUNDAY, 5, 25)(year)
    return day + timedelta(7) if day == easter(year) + timedelta(49) else day


_MOTHERS_DAYS: dict[str, Rule] = {
    "US CA AU NZ DE AT CH IT NL BE DK FI EE LV CZ SK GR HR TR UA JP CN TW HK SG MY IN PH "
    "BR CL CO PE EC UY VE ZA": _first(_SUNDAY, 5, 8),
    "GB IE": lambda year: easter(year) - timedelta(21),
    "ES PT HU LT RO": _first(_SUNDAY, 5, 1),
    "FR": _french_mothers_day,
    "SE": _first(_SUNDAY, 5, 25),
    "NO": _first(_SUNDAY, 2, 8),
    "AR": _first(_SUNDAY, 10, 15),
    "MX GT SV": _on(5, 10),
    "PL": _on(5, 26),
    "EG SA AE JO LB KW QA": _on(3, 21),
}


def _shopping_days(country: str) -> Iterator[tuple[str, Rule, tuple[Offsets, ...], Offsets]]:
    black_friday = ((0, 0), (0, 2), (0, 3), (-1, 3), (-4, 3))
    presents = ((0, 0), (-3, -1), (-7, -1)), (-14, 1)  # they are bought beforehand
    yield "Black Friday", _first(_THURSDAY, 11, 22, then=1), black_friday, (-13, 13)
    yield "Cyber Monday", _first(_THURSDAY, 11, 22, then=4), ((0, 0),), (-2, 6)
    yield "Valentine's Day", _on(6, 12) if country == "BR" else _on(2, 14), *presents
    yield "Christmas Eve", _on(12, 24), ((0, 0),), (-3, 0)
    yield "New Year's Eve", _on(12, 31), ((0, 0), (0, 1)), (-3, 1)
    for countries, rule in _MOTHERS_DAYS.items():
        if country in countries.split():
            yield "Mother's Day", rule, *presents
