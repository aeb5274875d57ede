"""Ways to say on which day of a year something falls."""

from collections.abc import Callable
from datetime import date, timedelta

from dateutil.easter import easter

Rule = Callable[[int], date]

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = range(7)


def on(month: int, day: int) -> Rule:
    return lambda year: date(year, month, day)


def first(weekday: int, month: int, from_day: int, then: int = 0) -> Rule:
    """The first such weekday from that day on, and `then` more days. From the 8th it is the
    month's second, and from the 15th its third."""

    def rule(year: int) -> date:
        start = date(year, month, from_day)
        return start + timedelta((weekday - start.weekday()) % 7 + then)

    return rule


def from_easter(days: int) -> Rule:
    return lambda year: easter(year) + timedelta(days)


def unless_pentecost(rule: Rule) -> Rule:
    """Then it is a week later."""
    return lambda year: rule(year) + timedelta(7 if rule(year) == from_easter(49)(year) else 0)
