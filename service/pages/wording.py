"""Formatting of dates and numbers for reports and the terminal, independent of the locale.

A lift is a relative change: 0.19 means 19% more. The thresholds that choose the number of digits
are matters of taste, and aim at about two significant digits.
"""

from collections.abc import Iterable
from datetime import date

from estimator.periods import MONTH_NAMES

_LARGE_UNITS = (1e9, "B"), (1e6, "M"), (1e3, "k")
_SMALL_NUMBERS = ("No", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")

_ROUNDS_TO_ZERO_PERCENT = 0.005  # A smaller lift is "0%" without a decimal.
_ROUNDS_TO_TEN_PERCENT = 0.0995  # From here on, a lift with one decimal is "10.0%" or more.
_ROUNDS_TO_DOUBLE = 0.995  # From here on, a lift is "100% more".
_ROUNDS_TO_ONE = 0.95  # From here on, a number with one decimal is "1.0".
_SMALL_LIFT = 0.1  # An interval that lies within ±10% gets a decimal,
_NARROW_INTERVAL = 0.02  # and so does one whose ends might round to the same percentage.
_WIDE_RANGE_RATIO = 1.25  # Ends this far apart differ even when rounded to two digits.
_MIN_ABBREVIATED = 10_000  # From here on, "12k" loses nothing at two digits, and needs no decimal.
_MIN_PRINTED_P = 0.001  # A smaller p-value is printed only as being below this.
_MIN_LIFT_WITHOUT_DECIMALS = 0.05  # Below this, whole percentages would be too coarse,
_MIN_LIFT_WITH_ONE_DECIMAL = 0.01  # and below this, so would one decimal.


def day(when: date) -> str:
    """Format a date as "15 June 2012"."""
    return f"{when.day} {month(when)}"


def short_day(when: date) -> str:
    """Format a date as "15 Jun"."""
    return f"{when.day} {short_month(when)}"


def days(first: date, last: date) -> str:
    """Format a range as "15 to 19 June 2012". A shared month or year is given only once."""
    if first == last:
        return day(first)
    if first.year != last.year:
        start = day(first)
    elif first.month != last.month:
        start = f"{first.day} {MONTH_NAMES[first.month - 1]}"
    else:
        start = str(first.day)
    return f"{start} to {day(last)}"


def named_days(name: str | None, first: date, last: date) -> str:
    """Format a range after its name, if it has one: "Black Friday, 27 to 30 November 2026"."""
    return f"{name}, {days(first, last)}" if name else days(first, last)


def month(when: date) -> str:
    """Format a date's month as "June 2012"."""
    return f"{MONTH_NAMES[when.month - 1]} {when.year}"


def short_month(when: date) -> str:
    """Format a date's month as "Jun"."""
    return MONTH_NAMES[when.month - 1][:3]


def signed(number: float, decimals: int = 4) -> str:
    """Format a number with a plus or a typographic minus sign. Zero is never negative."""
    return f"{number:+z.{decimals}f}".replace("-", "−")


def four_decimals(number: float | None) -> str:
    """Format a number for a terminal's table, as "-0.1726". None gives an empty cell."""
    return "" if number is None else f"{number:z.4f}"


def percent(lift: float) -> str:
    """Format a lift as "+19%" or "−4.2%"."""
    decimals = 1 if abs(lift) < _ROUNDS_TO_TEN_PERCENT else 0
    return f"{signed(100 * lift, decimals)}%"


def interval(lower: float, upper: float) -> str:
    """Format the confidence interval of a lift as "+10% to +28%"."""
    nearer_zero, further_from_zero = sorted((abs(lower), abs(upper)))
    needs_decimal = (
        further_from_zero < _SMALL_LIFT
        or nearer_zero < _ROUNDS_TO_ZERO_PERCENT
        or upper - lower < _NARROW_INTERVAL
    )
    decimals = 1 if needs_decimal else 0
    return f"{signed(100 * lower, decimals)}% to {signed(100 * upper, decimals)}%"


def more_or_fewer(fewer: str, lift: float) -> str:
    """Format a lift as "19% more". `fewer` is the word for a fall: "fewer" or "less"."""
    size = abs(lift)
    if size >= _MIN_LIFT_WITHOUT_DECIMALS:
        decimals = 0
    elif size >= _MIN_LIFT_WITH_ONE_DECIMAL:
        decimals = 1
    else:
        decimals = 2
    return f"{size:,.{decimals}%} {'more' if lift >= 0 else fewer}"


def clicks_against(reference: str, lift: float) -> str:
    """Format a lift as "19% more clicks than …", or from double on "2.5 times the clicks of …"."""
    if lift < _ROUNDS_TO_DOUBLE:
        return f"{more_or_fewer('fewer', lift)} clicks than {reference}"
    factor = rounded(1 + lift, 2, decimals=1)
    multiple = "twice" if factor == "2" else f"{factor} times"
    return f"{multiple} the clicks of {reference}"


def rose_or_fell(lift: float) -> str:
    """Format a lift as "fell by 85%" or "rose by 60%", or from double on "rose 2.5-fold"."""
    if lift >= _ROUNDS_TO_DOUBLE:
        factor = rounded(1 + lift, 2, decimals=1)
        return "doubled" if factor == "2" else f"rose {factor}-fold"
    if lift <= -_ROUNDS_TO_DOUBLE:
        return "fell by over 99%"
    return f"{'rose' if lift > 0 else 'fell'} by {abs(lift):.0%}"


def rounded(number: float, digits: int, decimals: int = 0) -> str:
    """Format a number to `digits` significant digits, so that it looks no more precise than it is.

    At most `decimals` decimals are shown, but a positive number below 1 always gets one.
    """
    value = float(f"{number:.{digits}g}")
    if decimals == 0 and 0 < value < _ROUNDS_TO_ONE:
        decimals = 1
    return f"{value:,.{decimals}f}".removesuffix(".0")


def compact(number: float) -> str:
    """Format a number to two significant digits and a unit, as "420k"."""
    value = float(f"{number:.2g}")
    for size, letter in _LARGE_UNITS:
        if value >= size:
            return f"{value / size:g}{letter}"
    return f"{value:g}"


def total_range(lower: float, upper: float) -> str:
    """Format a range of totals as "1,200–1,900" or "12k–19k". A narrow one gets a third digit."""
    is_wide = upper > _WIDE_RANGE_RATIO * lower
    if is_wide and lower >= _MIN_ABBREVIATED:
        return f"{compact(round(lower))}–{compact(upper)}"
    digits = 2 if is_wide else 3
    return f"{rounded(round(lower), digits)}–{rounded(round(upper), digits)}"


def exact(number: float) -> str:
    """Format a total in full, as "1,234" or "1,234.50"."""
    return f"{number:,.2f}".removesuffix(".00")


def totals_sentence(totals: Iterable[tuple[str, float | None]]) -> str:
    """Return the sentence that lists an upload's totals, given as (measure, total) pairs."""
    listed = (f"{measure} {exact(total)}" for measure, total in totals if total is not None)
    return f"Totals in the upload: {'; '.join(listed)}."


def counted(count: int, noun: str) -> str:
    """Format a count with its noun, as "1 ad group" or "40 ad groups"."""
    return f"{count:,} {noun.replace('_', ' ') if count == 1 else plural(noun)}"


def plural(noun: str) -> str:
    """Return the regular plural of a noun or an identifier: "ad_group" gives "ad groups"."""
    return f"{noun.replace('_', ' ')}s"


def p_value(p: float) -> str:
    return f"< {_MIN_PRINTED_P}" if p < _MIN_PRINTED_P else f"{p:.3f}"


def share(part: float) -> str:
    """Format a fraction as "62%"."""
    return f"{part:.0%}"


def spelled(count: int) -> str:
    """Format a count that starts a sentence: "No", "One" … "Nine", and then in digits."""
    return _SMALL_NUMBERS[count] if count < len(_SMALL_NUMBERS) else str(count)
