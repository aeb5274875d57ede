"""Dates and numbers as people read them, the same in every locale."""

from datetime import date

from estimator.periods import MONTH_NAMES

_SMALL_NUMBERS = ("No", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")


def day(when: date) -> str:
    return f"{when.day} {month(when)}"


def short_day(when: date) -> str:
    return f"{when.day} {short_month(when)}"


def month(when: date) -> str:
    return f"{MONTH_NAMES[when.month - 1]} {when.year}"


def short_month(when: date) -> str:
    return MONTH_NAMES[when.month - 1][:3]


def signed(number: float, decimals: int = 4) -> str:
    return f"{number:+z.{decimals}f}".replace("-", "−")


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def share(part: float) -> str:
    return f"{part:.0%}"


def spelled(count: int) -> str:
    return _SMALL_NUMBERS[count] if count < len(_SMALL_NUMBERS) else str(count)
