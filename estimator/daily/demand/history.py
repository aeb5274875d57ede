"""A campaign's past clicks as observed daily totals, for statements about the past.

The demand model shrinks every effect towards zero, which suits a forecast. A statement about the
past must instead agree with what the account's owner would compute in a spreadsheet.
"""

import math
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from estimator.daily.demand.closures import EARLY_BUDGET_DAYS, RECENT_BUDGET_MONTHS
from estimator.daily.demand.day_of_month import days_of_month
from estimator.daily.demand.schedule import Schedule
from estimator.daily.occasions.coincidence import YearlyEffect
from estimator.daily.spans import Span, moving_average, weekday_numbers
from estimator.periods import Window
from estimator.types import Floats, Integers, Mask

_WEEKS_AROUND = 3  # on each side. The median of six days ignores two that are unusual themselves
_LOG_OFFSET = 2  # clicks added to each day before taking logs, so that a day of 0 is no outlier
_FEWEST_CLICKS = 0.5  # a total of 0 counts as this, so that every ratio is finite


@dataclass(frozen=True)
class Level:
    """The mean daily clicks of a period, over its days with ads that are not left out."""

    start_date: date
    end_date: date  # inclusive
    clicks_per_day: float


class Comparison(NamedTuple):
    """Some days' clicks, and what the same weekdays had in the weeks around them."""

    days: Integers  # (d,)
    clicks_by_day: Floats  # (d,)
    usual_by_day: Floats  # (d,)
    neighbours: Integers  # the days whose medians are `usual_by_day`

    @property
    def clicks(self) -> float:
        return float(self.clicks_by_day.sum())

    @property
    def usual_clicks(self) -> float:
        return float(self.usual_by_day.sum())

    @property
    def log_lift(self) -> float:
        return log_ratio(self.clicks, self.usual_clicks)

    @property
    def effect(self) -> YearlyEffect:
        """The log lift, with its standard error if the clicks were Poisson counts."""
        variance = 1 / max(self.clicks, self.usual_clicks, 1)
        return YearlyEffect(self.log_lift, math.sqrt(variance))

    def without_most_extreme_day(self) -> Self:
        """Return the comparison without the day that adds most to its lift."""
        excess = math.copysign(1, self.log_lift) * (self.clicks_by_day - self.usual_by_day)
        kept = np.arange(len(self.days)) != excess.argmax()
        by_day = self.days[kept], self.clicks_by_day[kept], self.usual_by_day[kept]
        return type(self)(*by_day, self.neighbours)


@dataclass(frozen=True, eq=False)
class ClickHistory:
    window: Window
    weekdays: Integers  # (p,) 0 is Monday
    clicks: Floats  # (p,)
    counted: Mask  # (p,) the ads ran, and the day is not left out
    closed: Mask  # (p,) no ads ran, though the day is on their schedule and is not left out

    @classmethod
    def of(cls, window: Window, clicks: Floats, kept: Mask, schedule: Schedule) -> Self:
        """Mark each day of the daily `clicks` as counted, closed or neither.

        `kept`, (p,), is False for the days of incidents and for an unfinished last day.
        """
        weekdays = weekday_numbers(window)
        has_begun = np.logical_or.accumulate(schedule.ran)
        closed = kept & has_begun & ~schedule.ran & schedule.weekdays[weekdays]
        return cls(window, weekdays, clicks, kept & schedule.ran, closed)

    @cached_property
    def days(self) -> Integers:
        """(n,) the counted days."""
        return np.flatnonzero(self.counted)

    @cached_property
    def adjusted_logs(self) -> Floats:
        """(n,) the log clicks of the counted days, less each weekday's median effect."""
        logs: Floats = np.log(self.clicks[self.days] + _LOG_OFFSET)
        weekdays = self.weekdays[self.days]
        running_weekdays = np.unique(weekdays)
        deviations = logs - moving_average(logs, len(running_weekdays))
        for weekday in running_weekdays:
            logs[weekdays == weekday] -= np.median(deviations[weekdays == weekday])
        return logs

    def with_final_closure(self) -> Self:
        """Return the history with the closed days at its end counted, as days of 0 clicks.

        They are not counted if the month's budget may merely have run out.
        """
        if self._may_end_with_spent_budget():
            return self
        is_final = self.closed & (np.arange(self.window.days) > self.days[-1])
        return replace(self, counted=self.counted | is_final, closed=self.closed & ~is_final)

    def _may_end_with_spent_budget(self) -> bool:
        """Return whether the ads stopped in the final month, about when they did in recent ones."""
        days_before, days_after = days_of_month(self.window)
        months = np.cumsum(days_before == 0)
        is_last_of_month = np.diff(months[self.days], append=np.inf) > 0
        *earlier, final = days_after[self.days[is_last_of_month]]  # each month's days left unused
        longest = max(earlier[-RECENT_BUDGET_MONTHS:], default=0) + EARLY_BUDGET_DAYS
        return bool(months[self.days[-1]] == months[-1] and final <= longest)

    def level(self, days: Integers) -> Level:
        """Return the mean clicks of these days, which are in order."""
        first, last = (self.window.date_at(int(day)) for day in days[[0, -1]])
        return Level(first, last, float(self.clicks[days].mean()))

    def against_weeks_around(self, span: Span) -> Comparison | None:
        """Compare the span's counted days with the nearest same weekdays on both sides of it.

        Each day's usual clicks are the median of those neighbours. Returns None if the span has no
        counted day with a neighbour.
        """
        start, stop = np.searchsorted(self.days, span)
        inside, before, after = self.days[start:stop], self.days[:start], self.days[stop:]
        days, neighbours, usual = [], [], []
        for weekday in np.unique(self.weekdays[inside]):
            earlier = before[self.weekdays[before] == weekday][-_WEEKS_AROUND:]
            later = after[self.weekdays[after] == weekday][:_WEEKS_AROUND]
            if around := [*earlier, *later]:
                its_days = inside[self.weekdays[inside] == weekday]
                days += [*its_days]
                neighbours += around
                usual += [np.median(self.clicks[around])] * len(its_days)
        if not days:
            return None
        return Comparison(np.array(days), self.clicks[days], np.array(usual), np.array(neighbours))


def log_ratio(clicks: float, reference: float) -> float:
    """Return the logarithm of the ratio of two totals, which is finite even if one of them is 0."""
    return math.log((clicks or _FEWEST_CLICKS) / (reference or _FEWEST_CLICKS))
