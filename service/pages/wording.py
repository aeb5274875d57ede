"""Dates and numbers as people read them, the same in every locale."""

from collections.abc import Iterable
from datetime import date

from estimator.periods import MONTH_NAMES

_LARGE_UNITS = (1e9, "B"), (1e6, "M"), (1e3, "k")
_SMALL_NUMBERS = ("No", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")


def day(when: date) -> str:
    return f"{when.day} {month(when)}"


def short_day(when: date) -> str:
    return f"{when.day} {short_month(when)}"


def days(first: date, last: date) -> str:
    """15 to 19 June 2012: what both ends share is said once."""
    if first == last:
        return day(first)
    start = day(first).split()
    parts = 3 if first.year != last.year else 2 if first.month != last.month else 1
    return f"{' '.join(start[:parts])} to {day(last)}"


def named_days(name: str | None, first: date, last: date) -> str:
    return ", ".join(filter(None, (name, days(first, last))))


def month(when: date) -> str:
    return f"{MONTH_NAMES[when.month - 1]} {when.year}"


def short_month(when: date) -> str:
    return MONTH_NAMES[when.month - 1][:3]


def signed(number: float, decimals: int = 4) -> str:
    return f"{number:+z.{decimals}f}".replace("-", "−")


def percent(lift: float) -> str:
    return f"{signed(100 * lift, int(abs(lift) < 0.0995))}%"


def limits(lower: float, upper: float) -> str:
    """With a decimal where they are small or close, or where one would read as zero."""
    near, far = sorted((abs(lower), abs(upper)))
    decimals = int(far < 0.1 or near < 0.005 or upper - lower < 0.02)
    return " to ".join(f"{signed(100 * end, decimals)}%" for end in (lower, upper))


def more_or(fewer: str, lift: float) -> str:
    decimals = 0 if abs(lift) >= 0.05 else 1 if abs(lift) >= 0.01 else 2
    return f"{abs(lift):,.{decimals}%} {'more' if lift >= 0 else fewer}"


def clicks_against(other: str, lift: float) -> str:
    """From twice as many on, people say “times”."""
    if lift < 0.995:
        return f"{more_or('fewer', lift)} clicks than {other}"
    times = rounded(1 + lift, 2, decimals=1)
    return f"{'twice' if times == '2' else f'{times} times'} the clicks of {other}"


def rounded(number: float, digits: int, decimals: int = 0) -> str:
    """To so many significant digits, so that it looks no surer than it is."""
    kept = float(f"{number:.{digits}g}")
    return f"{kept:,.{decimals or int(0 < kept < 0.95)}f}".removesuffix(".0")


def compact(number: float) -> str:
    """420k."""
    kept = float(f"{number:.2g}")
    size, letter = next((unit for unit in _LARGE_UNITS if kept >= unit[0]), (1, ""))
    return f"{kept / size:g}{letter}"


def span(lower: float, upper: float) -> str:
    """With digits enough to part the two."""
    if lower >= 10_000 and upper > 1.25 * lower:
        return f"{compact(round(lower))}–{compact(upper)}"
    digits = 2 if upper > 1.25 * lower else 3
    return f"{rounded(round(lower), digits)}–{rounded(round(upper), digits)}"


def exact(number: float) -> str:
    return f"{number:,.2f}".removesuffix(".00")


def receipt(totals: Iterable[tuple[str, float | None]]) -> str:
    read = (f"{measure} {exact(total)}" for measure, total in totals if total is not None)
    return f"Read in all: {'; '.join(read)}."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun.replace('_', ' ') if count == 1 else plural(noun)}"


def plural(noun: str) -> str:
    return f"{noun.replace('_', ' ')}s"


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def share(part: float) -> str:
    return f"{part:.0%}"


def spelled(count: int) -> str:
    return _SMALL_NUMBERS[count] if count < len(_SMALL_NUMBERS) else str(count)
