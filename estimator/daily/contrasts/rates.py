"""Contrasts of a rate, such as clicks per impression: its weekdays, months, seasons and trend.

Seasons and the trend are linear contrasts of log mean rates in the fitted calendar. Their standard
errors come from the calendar's covariance by the delta method.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator.daily.contrasts.contrast import Contrast, stands_out
from estimator.daily.demand.ratios import MIN_DAYS_FOR_YEARLY_SEASON
from estimator.daily.lifts import Calendar, Event, Lift, Step, lift_with_interval, log_mean
from estimator.daily.rates.measure import MeasureFit
from estimator.daily.spans import weekday_numbers
from estimator.periods import MONTH_NAMES, WEEKDAY_NAMES
from estimator.types import Mask

YEAR_DAYS = 365

# A few days do not speak for their month. About half a month is a judgement call.
_MIN_DAYS_IN_MONTH = 14
# A step's effect is added up over a quarter at most, or an old step would outweigh all else.
_MAX_STEP_DAYS = 91


class _Term(NamedTuple):
    """One term of a linear contrast: `weight` times the log mean rate of `days`."""

    weight: float
    days: slice


def events_and_steps(fit: MeasureFit) -> list[Contrast]:
    """Return the events and steps, the largest first. Only an event at an occasion has a name.

    The search that found them has already allowed for the many dates that it tried, so one stands
    out if its confidence interval excludes zero.
    """
    contrasts = [_event(fit, event) for event in fit.events]
    contrasts += [_step(fit, step) for step in fit.steps]
    return sorted(contrasts, key=lambda contrast: -abs(contrast.lift.log_lift))


def weekdays(fit: MeasureFit) -> list[Contrast]:
    """Return each weekday against the week's average, from Monday."""
    calendar = fit.calendar
    weekday_of_day = weekday_numbers(calendar.window)
    weekdays_with_data = set(weekday_of_day[calendar.has_data])
    contrasts = []
    for number, (name, lift) in enumerate(zip(WEEKDAY_NAMES, fit.weekdays, strict=True)):
        has_data = number in weekdays_with_data
        is_significant = has_data and stands_out(lift, len(weekdays_with_data))
        days = (weekday_of_day == number) & _in_last_year(calendar)
        contrasts.append(Contrast("weekday", f"{name}s", lift, is_significant, has_data, days))
    return contrasts


def months(fit: MeasureFit) -> list[Contrast]:
    """Return each month of the window against the whole window."""
    calendar = fit.calendar
    periods = calendar.window.split("month")
    contrasts = []
    for period in periods:
        name = f"{MONTH_NAMES[period.start.month - 1]} {period.start.year}"
        lift = calendar.lift(period)
        days = calendar.window.mask_of([period])
        days_with_data = int(calendar.has_data[days].sum())
        is_significant = days_with_data >= _MIN_DAYS_IN_MONTH and stands_out(lift, len(periods))
        contrasts.append(Contrast("month", name, lift, is_significant, days_with_data > 0, days))
    return contrasts


def has_two_years(fit: MeasureFit) -> bool:
    """Return whether there is enough data for `seasons` and `trend`."""
    return bool(fit.calendar.has_data.sum() >= MIN_DAYS_FOR_YEARLY_SEASON)


def seasons(fit: MeasureFit) -> list[Contrast]:
    """Return each month of the year against the twelve months around it, averaged over the years.

    A centred reference keeps a trend from looking like a season. A month that was seen in only one
    year is left out.
    """
    calendar = fit.calendar
    years_by_month: dict[str, list[list[_Term]]] = defaultdict(list)
    for period in calendar.window.split("month"):
        month = calendar.window.slice_of(period)
        if calendar.has_data[month].sum() >= _MIN_DAYS_IN_MONTH:
            name = MONTH_NAMES[period.start.month - 1]
            years_by_month[name].append(_against_surrounding_year(calendar, month))
    repeated = {name: years for name, years in years_by_month.items() if len(years) > 1}

    month_of_day = np.array([MONTH_NAMES[day.month - 1] for day in calendar.window.dates])
    contrasts = []
    for name, years in repeated.items():
        lift = _mean_contrast(calendar, years)
        contrasts.append(
            Contrast(
                "season",
                f"{name} (average of {len(years)} years)",
                lift,
                stands_out(lift, len(repeated)),
                days=(month_of_day == name) & _in_last_year(calendar),
            )
        )
    return contrasts


def trend(fit: MeasureFit) -> Contrast:
    """Return the last year of data against the first."""
    first_year, last_year = _first_and_last_year(fit.calendar)
    lift = _mean_contrast(fit.calendar, [[_Term(1, last_year), _Term(-1, first_year)]])
    name = "The last 12 months compared with the first 12"
    return Contrast("trend", name, lift, stands_out(lift, 1), days=_in_last_year(fit.calendar))


def _event(fit: MeasureFit, event: Event) -> Contrast:
    days = fit.calendar.window.mask_of([event.period])
    return Contrast("event", event.name or "", event, event.is_clear, days=days)


def _step(fit: MeasureFit, step: Step) -> Contrast:
    window = fit.calendar.window
    start = window.index_of(step.date)
    later_steps = [window.index_of(other.date) for other in fit.steps if other.date > step.date]
    days = np.zeros(window.days, dtype=bool)
    days[start : min([start + _MAX_STEP_DAYS, *later_steps])] = True
    return Contrast("step", "", step, step.is_clear, days=days)


def _against_surrounding_year(calendar: Calendar, month: slice) -> list[_Term]:
    """Return the terms that compare a month with the year centred on it.

    Near either end of the data that year has to be shifted inwards. The last two terms remove the
    linear trend over the distance of that shift.
    """
    first_year, last_year = _first_and_last_year(calendar)
    centred_start = (month.start + month.stop - YEAR_DAYS) // 2
    start = min(max(centred_start, first_year.start), last_year.start)
    share_of_trend = (centred_start - start) / (last_year.start - first_year.start)
    return [
        _Term(1, month),
        _Term(-1, slice(start, start + YEAR_DAYS)),
        _Term(-share_of_trend, last_year),
        _Term(share_of_trend, first_year),
    ]


def _mean_contrast(calendar: Calendar, contrasts: Sequence[Sequence[_Term]]) -> Lift:
    """Return the mean of several linear contrasts, each given by its terms, as a lift."""
    total = 0.0
    gradient = np.zeros(calendar.window.days)
    for terms in contrasts:
        for weight, days in terms:
            log_rate, term_gradient = log_mean(calendar.log_lifts[days], calendar.has_data[days])
            total += weight * log_rate
            gradient[days] += weight * term_gradient
    error = gradient @ calendar.errors / len(contrasts)
    return Lift(*lift_with_interval(total / len(contrasts), float(error @ error)))


def _in_last_year(calendar: Calendar) -> Mask:
    return np.arange(calendar.window.days) >= calendar.window.days - YEAR_DAYS


def _first_and_last_year(calendar: Calendar) -> tuple[slice, slice]:
    """Return the year that starts on the first day with data, and the one that ends on the last."""
    first, last = np.flatnonzero(calendar.has_data)[[0, -1]]
    return slice(first, first + YEAR_DAYS), slice(last + 1 - YEAR_DAYS, last + 1)
