"""Tells incidents from habits, such as ads that are off at weekends, on holidays or each August."""

from collections.abc import Sequence

import numpy as np

from estimator.daily.incidents.incident import Run
from estimator.daily.occasions import Occasion
from estimator.daily.spans import YEAR
from estimator.periods import Window

_LONG_WEEKEND_DAYS = 4
_WARM_UP_DAYS = 7  # the searches need days to compare with, so they find no run this early
_YEARLY_TOLERANCE_DAYS = 7  # a closure that follows the weekdays moves by up to a week
_CHRISTMAS_CLOSURE = -8, 14  # from 25 December: it starts after the 16th and ends by 7 January


class Habits:
    def __init__(self, window: Window, occasions: Sequence[Occasion]) -> None:
        days = np.arange(window.days)
        days_off = [occasion.day + offset for occasion in occasions for offset in occasion.days_off]
        self._is_holiday = np.isin(days, days_off)
        for easter in (occasion.day for occasion in occasions if occasion.name == "Easter Sunday"):
            self._is_holiday |= (days >= easter - 2) & (days <= easter + 1)  # Friday to Monday
        is_weekend = (days + window.start.weekday()) % 7 >= 5
        self._is_day_off = self._is_holiday | is_weekend
        self._christmas_days = [o.day for o in occasions if o.name == "Christmas Day"]

    def exceptions(self, runs: Sequence[Run]) -> list[Run]:
        """Return the runs that are no habit. All of them must be of one kind."""
        return [run for run in runs if not self._is_habit(run, runs)]

    def _is_habit(self, run: Run, runs: Sequence[Run]) -> bool:
        return self._is_holiday_break(run) or _is_weekly(run, runs) or self._is_yearly(run, runs)

    def _is_holiday_break(self, run: Run) -> bool:
        """Return whether the run contains a holiday and no working day."""
        days = slice(run.start, run.stop)
        return bool(self._is_holiday[days].any() and self._is_day_off[days].all())

    def _is_yearly(self, run: Run, runs: Sequence[Run]) -> bool:
        """Return whether the run recurs in every other year of the data.

        Closing at Christmas is so common that it is a habit unless all other years lack it.
        """
        p = len(self._is_day_off)
        lags = [YEAR * years for years in range(-p // YEAR, p // YEAR + 1) if years]
        lags = [lag for lag in lags if _WARM_UP_DAYS <= run.start + lag < p - 2]
        recurs = [any(_coincides(run, lag, other) for other in runs) for lag in lags]
        if self._is_christmas_closure(run):
            return any(recurs) or not recurs
        return all(recurs) and bool(recurs)

    def _is_christmas_closure(self, run: Run) -> bool:
        earliest, latest = _CHRISTMAS_CLOSURE
        return any(
            day + earliest <= run.start <= day < run.stop <= day + latest
            for day in self._christmas_days
        )


def _is_weekly(run: Run, runs: Sequence[Run]) -> bool:
    """Return whether the run is short, and another short one starts about a week from it."""
    short_runs = [other for other in runs if other.days <= _LONG_WEEKEND_DAYS]
    return run in short_runs and any(6 <= abs(run.start - other.start) <= 8 for other in short_runs)


def _coincides(run: Run, lag: int, other: Run) -> bool:
    """Return whether `run`, moved by `lag` days, has about the ends of `other`."""
    tolerance = min(_YEARLY_TOLERANCE_DAYS, max(run.days, other.days))
    same_start = abs(run.start + lag - other.start) <= tolerance
    same_stop = abs(run.stop + lag - other.stop) <= tolerance
    return same_start and (same_stop or run.ongoing or other.ongoing)
