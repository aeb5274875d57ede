"""Tells incidents from habits, such as ads that are off at weekends, on holidays or each August.

A run that recurs every week or every year is a habit. Advertisers also switch their ads off for
holidays, so a holiday excuses a pause. It does not excuse lost or inflated conversions: tracking
breaks on holidays too, and nobody is there to repair it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from estimator.daily.incidents.incident import Kind, Run
from estimator.daily.occasions import Occasion, weekend_mask
from estimator.daily.spans import YEAR
from estimator.periods import Window

_LONG_WEEKEND_DAYS = 4
_WARM_UP_DAYS = 7  # the searches need days to compare with, so they find no run this early
_CHRISTMAS_CLOSURE = -8, 14  # from 25 December: it starts after the 16th and ends by 7 January

# A weekly schedule is this many short runs on the same weekdays, within so many weeks of one of
# them. Two or three can be one fault that came back. Both numbers are judgement calls.
_RUNS_OF_A_SCHEDULE = 4
_SCHEDULE_WEEKS = 8

# How far the ends of a yearly run may move.
_YEARLY_TOLERANCE_DAYS = 7  # a closure that follows the weekdays moves by up to a week
_YEARLY_TOLERANCE_SHARE = 0.25  # of its length, since an off-season has no fixed dates


class Habits:
    def __init__(self, window: Window, occasions: Sequence[Occasion]) -> None:
        days = np.arange(window.days)
        days_off = [occasion.day + offset for occasion in occasions for offset in occasion.days_off]
        self._is_holiday = np.isin(days, days_off)
        for easter in (occasion.day for occasion in occasions if occasion.name == "Easter Sunday"):
            self._is_holiday |= (days >= easter - 2) & (days <= easter + 1)  # Friday to Monday
        is_weekend = weekend_mask(occasions, window)
        self._is_day_off = self._is_holiday | is_weekend
        self._christmas_days = [o.day for o in occasions if o.name == "Christmas Day"]
        self._occasions = occasions

    def exceptions(self, kind: Kind, runs: Sequence[Run]) -> list[Run]:
        """Return those of one kind's runs that are neither a habit nor a new level."""
        return [run for run in runs if not (run.is_new_level or self._is_habit(kind, run, runs))]

    def _is_habit(self, kind: Kind, run: Run, runs: Sequence[Run]) -> bool:
        is_pause = kind == "paused"
        if _is_weekly(run, runs) or (is_pause and self._is_holiday_break(run)):
            return True
        recurs = list(self._recurs_by_year(run, runs))
        if not recurs:
            # Closing at Christmas is so common that it needs no second year.
            return is_pause and self._is_christmas_closure(run)
        # A holiday gives a reason for the repeat. On other dates, one repeat may be a coincidence.
        has_reason = self._is_christmas_closure(run) or self._is_holiday_break(run)
        return any(recurs) if has_reason else all(recurs)

    def _is_holiday_break(self, run: Run) -> bool:
        """Return whether the run contains a holiday and no working day."""
        days = slice(run.start, run.stop)
        return bool(self._is_holiday[days].any() and self._is_day_off[days].all())

    def _is_christmas_closure(self, run: Run) -> bool:
        earliest, latest = _CHRISTMAS_CLOSURE
        return any(
            day + earliest <= run.start <= day < run.stop <= day + latest
            for day in self._christmas_days
        )

    def _recurs_by_year(self, run: Run, runs: Sequence[Run]) -> Iterator[bool]:
        """Yield, for each other year of the data, whether it has the run too.

        The run may keep its dates, or move with an occasion that it contains, such as Easter.
        """
        p = len(self._is_day_off)
        contained = {o.name: o.day for o in self._occasions if run.start <= o.day < run.stop}
        moves = [o.day - contained[o.name] for o in self._occasions if o.name in contained]
        for years in range(-p // YEAR, p // YEAR + 1):
            lags = [YEAR * years, *(lag for lag in moves if round(lag / YEAR) == years)]
            lags = [lag for lag in lags if _WARM_UP_DAYS <= run.start + lag < p - 2]
            if years and lags:
                yield any(_coincides(run, lag, other) for lag in lags for other in runs)


def _is_weekly(run: Run, runs: Sequence[Run]) -> bool:
    """Return whether the run is short, and is one of several on the same weekdays, to a day."""
    lags = [other.start - run.start for other in runs if other.days <= _LONG_WEEKEND_DAYS]
    weeks = {round(lag / 7) for lag in lags if lag % 7 in (6, 0, 1)}
    repeats = sum(abs(week) <= _SCHEDULE_WEEKS for week in weeks)
    return run.days <= _LONG_WEEKEND_DAYS and repeats >= _RUNS_OF_A_SCHEDULE


def _coincides(run: Run, lag: int, other: Run) -> bool:
    """Return whether `run`, moved by `lag` days, has about the ends of `other`."""
    days = max(run.days, other.days)
    tolerance = max(min(_YEARLY_TOLERANCE_DAYS, days), _YEARLY_TOLERANCE_SHARE * days)
    if abs(run.start + lag - other.start) > tolerance:
        return False
    # An ongoing run may yet end on time, unless it has already outlasted the other.
    overrun = run.stop + lag - other.stop
    return (overrun <= tolerance or other.ongoing) and (-overrun <= tolerance or run.ongoing)
