"""Public holidays from the `holidays` package, which lists days: here they become feasts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from estimator.daily.occasions.table import ALIASES, SOURCES, Source
from estimator.types import InvalidInputError

_FURTHEST_DAY_OFF = 7  # from its feast

_ASIDE = re.compile(r" \(estimated\)|, estimated| / .*")
_FURTHER_DAY = re.compile(
    r" \((observed|in lieu|additional holiday|Second Day)\)| Joint Holiday| Second Day$"
    r"|(?:(?<=Fitr)|(?<=Adha)) Holiday|(?<=Carnival) Tuesday"
    r"|^(Alternative holiday for|Monday following|The day (preceding|following)( the)?) "
    r"|^(The )?(second|third|fourth|fifth) day of (?!Christmas)",
    re.IGNORECASE,
)
_NAMELESS = re.compile(r"Day off.*|(Substitute|Bridge Public|Bank) Holiday")
_CHRISTMAS = re.compile("Christmas|Nativity|Family")  # Taiwan's 25 December is something else


@dataclass
class Feast:
    name: str
    day: date
    days_off: set[date] = field(default_factory=set)

    def distance(self, day: date) -> int:
        return min(abs((day - own).days) for own in {self.day, *self.days_off})


def country_code(text: str) -> str:
    """ISO 3166's two letters, if the `holidays` package knows the country."""
    import holidays  # only a fit with a country needs it

    code = {"UK": "GB"}.get(text.upper(), text.upper())
    if not (re.fullmatch("[A-Z]{2}", code) and hasattr(holidays, code)):
        raise InvalidInputError("write a country as two letters, such as US or DE")
    return code


def weekend_of(country: str) -> set[int]:
    import holidays

    return holidays.country_holidays(country).weekend


def public_holidays(country: str, years: range) -> list[Feast]:
    """In date order. Further days, such as an observed one, join the feast that they are for."""
    sources = [Source(), *([SOURCES[country]] if country in SOURCES else [])]
    listed = {entry for source in sources for entry in _listed(country, source, years)}
    feasts: dict[str, list[Feast]] = {}
    for _, day, name in sorted(listed):
        namesakes = feasts.setdefault(name, [])
        others = [f for named in feasts.values() for f in named] if not name else namesakes
        nearest = min(others, key=lambda feast: feast.distance(day), default=None)
        if nearest and nearest.distance(day) <= _FURTHEST_DAY_OFF:
            nearest.days_off.add(day)
        elif name:
            namesakes.append(Feast(name, day, {day}))
    return sorted((f for named in feasts.values() for f in named), key=lambda f: (f.day, f.name))


def _listed(country: str, source: Source, years: range) -> Iterator[tuple[int, date, str]]:
    """Each day off with its feast's name in English, ranked: the feast itself, a further day
    of it, or a day off that names no feast."""
    import holidays

    calendar = holidays.country_holidays(
        country, source.subdivision, years, language="en_US", categories=source.category
    )
    for day in calendar:
        for label in (_ASIDE.sub("", label) for label in calendar.get_list(day)):
            name, further = _FURTHER_DAY.subn("", label)
            name = ALIASES.get(name, name)
            if (day.month, day.day) == (12, 25) and not further and _CHRISTMAS.search(name):
                name = "Christmas Day"
            if _NAMELESS.fullmatch(name):
                yield 2, day, ""
            elif name != "Sunday" and (name in source.only or not source.only):
                yield bool(further), day, name
