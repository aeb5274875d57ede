"""Infers the ad schedule: the past days on which the ads ran, and the future days when they will.

A day on which the ads were off says nothing about demand, and its forecast is 0.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from estimator.daily.spans import DAYS_AHEAD, runs_of
from estimator.periods import Window
from estimator.types import Floats, Integers, Mask

_SPARSE_IMPRESSIONS = 10
"""With fewer impressions on a median day, a day without any can be chance."""
_LONGEST_CHANCE_GAP = 14
"""In a sparse campaign, up to this many days without impressions still count as days with ads."""

# A weekday is off the schedule after this many weeks without impressions on it. A sparse campaign
# needs far more weeks to rule out chance.
_WEEKS_UNTIL_OFF = 4
_SPARSE_WEEKS_UNTIL_OFF = 26

_REPEATS_OF_A_HABIT = 2  # one day off may be an accident


@dataclass(frozen=True, eq=False)
class Schedule:
    ran: Mask  # (p,) the ads ran on this day of the window
    weekdays: Mask  # (7,) the ads now run on this weekday, from Monday
    ahead: Mask  # (h,) the ads are expected to run on this day after the window

    @classmethod
    def of(cls, window: Window, impressions: Floats, left_out: Mask) -> Self:
        """`impressions` are the daily totals, and `left_out` marks the days of incidents."""
        weekday = (np.arange(window.days + DAYS_AHEAD) + window.start.weekday()) % 7
        shown = impressions > 0
        is_sparse = np.median(impressions[shown]) < _SPARSE_IMPRESSIONS
        weeks = _SPARSE_WEEKS_UNTIL_OFF if is_sparse else _WEEKS_UNTIL_OFF
        weekdays = _scheduled_weekdays(weekday, shown, left_out, weeks)
        on_schedule = weekdays[weekday]

        ran = shown.copy()
        if is_sparse:
            for start, stop in runs_of(~shown):
                ran[start:stop] = on_schedule[start:stop] & (stop - start <= _LONGEST_CHANCE_GAP)
        closed = _yearly_closures(window, ran, on_schedule[: window.days])
        return cls(ran, weekdays, on_schedule[window.days :] & ~closed)


def _scheduled_weekdays(weekday: Integers, shown: Mask, left_out: Mask, weeks: int) -> Mask:
    """(7,) the weekdays with impressions in the last `weeks` weeks in which the ads ran at all."""
    active_days = np.flatnonzero(shown & ~left_out)
    weeks_ago = (active_days[-1] - active_days) // 7
    is_recent = np.isin(weeks_ago, np.unique(weeks_ago)[:weeks])
    ran_recently = np.isin(np.arange(7), weekday[active_days[is_recent]])

    # A weekday that the data hardly contains is not known to be off.
    observed_days = np.flatnonzero(~left_out[active_days[0] : active_days[-1]]) + active_days[0]
    rarely_observed = np.bincount(weekday[observed_days], minlength=7) < _REPEATS_OF_A_HABIT
    return ran_recently | rarely_observed


def _yearly_closures(window: Window, ran: Mask, on_schedule: Mask) -> Mask:
    """(h,) the days ahead on whose date the ads were off in every year, and in at least two."""
    p = window.days
    dates = Window(window.start, p + DAYS_AHEAD).dates
    date_codes = np.array([31 * day.month + day.day for day in dates])

    def years_with(days: Mask) -> Integers:
        """For each day ahead, count the marked past days that have its month and day."""
        years_by_date = np.bincount(date_codes[:p][days], minlength=date_codes.max() + 1)
        return years_by_date.take(date_codes[p:])

    first, last = np.flatnonzero(ran)[[0, -1]]
    was_off = ~ran & (np.arange(p) > first) & (np.arange(p) < last)
    is_habit = (years_with(was_off) >= _REPEATS_OF_A_HABIT) & (years_with(ran) == 0)
    # A date that only ever fell on a weekday without ads is no closure.
    closed: Mask = is_habit & (years_with(was_off & on_schedule) > 0)
    return closed
