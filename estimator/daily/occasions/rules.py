"""Date rules: functions that give the date of a holiday or shopping day in any year."""

from collections.abc import Callable
from datetime import date, timedelta

from dateutil.easter import easter

DateRule = Callable[[int], date]
"""A function from a year to a date."""

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = range(7)

_EASTER_TO_PENTECOST = timedelta(days=49)


def on(month: int, day: int) -> DateRule:
    """Return the rule for a fixed date."""
    return lambda year: date(year, month, day)


def first(weekday: int, month: int, from_day: int, plus_days: int = 0) -> DateRule:
    """Return the rule "the first `weekday` on or after `from_day` of `month`, plus some days".

    `first(SUNDAY, 5, 8)` is the second Sunday of May, and `first(SUNDAY, 5, 15)` is the third.
    """

    def rule(year: int) -> date:
        start = date(year, month, from_day)
        days_to_weekday = (weekday - start.weekday()) % 7
        return start + timedelta(days_to_weekday + plus_days)

    return rule


def from_easter(days: int) -> DateRule:
    """Return the rule for a date this many days after Western Easter Sunday."""
    return lambda year: easter(year) + timedelta(days)


def week_later_if_pentecost(rule: DateRule) -> DateRule:
    """Return `rule`, postponed by a week in the years when it falls on Pentecost."""

    def postponed(year: int) -> date:
        day = rule(year)
        is_pentecost = day == easter(year) + _EASTER_TO_PENTECOST
        return day + timedelta(weeks=1) if is_pentecost else day

    return postponed
