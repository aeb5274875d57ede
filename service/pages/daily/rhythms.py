"""A measure's weekdays, months and years, and which of them stand out by more than chance."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy.special import ndtri

from estimator import MeasureFit
from estimator.daily.lifts import Calendar, Lift, limits, log_mean
from estimator.daily.rates.yearly import TWO_YEARS
from estimator.periods import MONTH_NAMES, WEEKDAY_NAMES
from estimator.types import Mask
from service.pages import wording

_FEWEST_MONTH_DAYS = 14
_YEAR = 365  # days
_NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class Part:
    """Some of the days, such as the Mondays."""

    name: str
    lift: Lift | None  # None if the ads never ran then
    stands_out: bool
    days: Mask  # (p,) those on which its stake is counted: of the last year, if it comes back
    over: str = ""


def weekdays(found: MeasureFit) -> list[Part]:
    calendar, parts = found.calendar, []
    weekday = (np.arange(calendar.window.days) + calendar.window.start.weekday()) % 7
    ran = set(weekday[calendar.has_data])
    over = " a year" if calendar.window.days >= _YEAR else " in all"
    for day, (name, lift) in enumerate(zip(WEEKDAY_NAMES, found.weekdays, strict=True)):
        days = (weekday == day) & _in_last_year(calendar)
        part = Part(f"{name}s", lift, _stands_out(lift, len(ran)), days, over)
        parts.append(part if day in ran else _paused(part))
    return parts


def months(found: MeasureFit) -> list[Part]:
    calendar, parts = found.calendar, []
    periods = calendar.window.split("month")
    for period in periods:
        name, lift = wording.month(period.start), calendar.lift(period)
        days = int(calendar.has_data[calendar.window.slice_of(period)].sum())
        # A few days do not speak for their month.
        stands_out = days >= _FEWEST_MONTH_DAYS and _stands_out(lift, len(periods))
        part = Part(name, lift, stands_out, calendar.window.mask_of([period]))
        parts.append(part if days else _paused(part))
    return parts


def has_two_years(found: MeasureFit) -> bool:
    return bool(found.calendar.has_data.sum() >= TWO_YEARS)


def seasons(found: MeasureFit) -> list[Part]:
    """Each month of the year against the twelve around it, so that a trend is not a season."""
    calendar, years = found.calendar, defaultdict(list)
    first, last = _first_and_last_year(calendar)
    for period in calendar.window.split("month"):
        month = calendar.window.slice_of(period)
        if calendar.has_data[month].sum() < _FEWEST_MONTH_DAYS:
            continue
        centred = (month.start + month.stop - _YEAR) // 2
        start = min(max(centred, first.start), last.start)
        # Near the window's ends the year lies to one side, and the trend makes up for that.
        aside = (centred - start) / (last.start - first.start)
        terms = (1, month), (-1, slice(start, start + _YEAR)), (-aside, last), (aside, first)
        years[MONTH_NAMES[period.start.month - 1]].append(terms)
    lifts = {name: _contrast(calendar, each) for name, each in years.items() if len(each) > 1}
    names = np.array([MONTH_NAMES[day.month - 1] for day in calendar.window.dates])
    return [
        Part(
            f"{name}, over {len(years[name])} years",
            lift,
            _stands_out(lift, len(lifts)),
            (names == name) & _in_last_year(calendar),
            " a year",
        )
        for name, lift in lifts.items()
    ]


def trend(found: MeasureFit) -> list[Part]:
    first, last = _first_and_last_year(found.calendar)
    lift = _contrast(found.calendar, [((1, last), (-1, first))])
    days = _in_last_year(found.calendar)
    return [Part("The last year against the first", lift, _stands_out(lift, 1), days)]


def standing_out(parts: Sequence[Part]) -> list[tuple[Part, Lift]]:
    """The largest first."""
    clear = [(part, part.lift) for part in parts if part.lift and part.stands_out]
    return sorted(clear, key=lambda each: -abs(each[1].log_lift))


def _in_last_year(calendar: Calendar) -> Mask:
    return np.arange(calendar.window.days) >= calendar.window.days - _YEAR


def _first_and_last_year(calendar: Calendar) -> tuple[slice, slice]:
    first, last = np.flatnonzero(calendar.has_data)[[0, -1]]
    return slice(first, first + _YEAR), slice(last + 1 - _YEAR, last + 1)


def _contrast(calendar: Calendar, sums: Sequence[Sequence[tuple[float, slice]]]) -> Lift:
    """The average of weighted sums of the log levels of some days."""
    log_lift, gradient = 0.0, np.zeros(calendar.window.days)
    for weight, days in chain.from_iterable(sums):
        value, shares = log_mean(calendar.log_lifts[days], calendar.has_data[days])
        log_lift += weight * value
        gradient[days] += weight * shares
    error = gradient @ calendar.errors / len(sums)
    return Lift(*limits(log_lift / len(sums), float(error @ error)))


def _paused(part: Part) -> Part:
    return replace(part, lift=None, stands_out=False)


def _stands_out(lift: Lift, among: int) -> bool:
    """By Bonferroni's rule: of twelve ordinary months, one often has limits that exclude zero."""
    return bool(abs(lift.log_lift) > max(-ndtri(0.025 / among) * lift.log_error, _NEGLIGIBLE))
