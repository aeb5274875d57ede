"""Telling an incident from a habit: ads that are off each weekend, on holidays or each year."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator.daily.occasions import Occasion
from estimator.periods import Window

_WEEK, _YEAR = 7, 365
_LONG_WEEKEND = 4
_SETTLING = 7  # days at the start of a window, in which no run can be told
_SAME_TIME_OF_YEAR = 7  # days by which each end may move
_CHRISTMAS_CLOSURE = -8, 14  # its earliest and its latest day, from the 25th


class Run(NamedTuple):
    start: int
    stop: int
    ongoing: bool
    share: float  # what was seen over what was expected


class Routine:
    def __init__(self, window: Window, occasions: Sequence[Occasion]) -> None:
        days = np.arange(window.days)
        self._is_holiday = np.isin(days, [o.day + off for o in occasions for off in o.days_off])
        for easter in (o.day for o in occasions if o.name == "Easter Sunday"):
            self._is_holiday |= (days >= easter - 2) & (days <= easter + 1)
        self._is_free = self._is_holiday | ((days + window.start.weekday()) % 7 >= 5)
        self._christmases = [o.day for o in occasions if o.name == "Christmas Day"]

    def exceptions(self, runs: Sequence[Run]) -> list[Run]:
        return [
            run
            for run in runs
            if not (
                self._is_holiday_break(run) or _is_weekly(run, runs) or self._is_yearly(run, runs)
            )
        ]

    def _is_holiday_break(self, run: Run) -> bool:
        days = slice(run.start, run.stop)
        return bool(self._is_holiday[days].any() and self._is_free[days].all())

    def _is_yearly(self, run: Run, runs: Sequence[Run]) -> bool:
        """It is there in every year. A break at Christmas needs one other year, if there is one."""
        p = len(self._is_free)
        shifts = [_YEAR * years for years in range(-p // _YEAR, p // _YEAR + 1) if years]
        shifts = [s for s in shifts if run.start + s >= _SETTLING and run.start + s + 2 < p]
        repeats = [any(_is_alike(run, shift, other) for other in runs) for shift in shifts]
        first, last = _CHRISTMAS_CLOSURE
        if any(first <= run.start - day <= 0 < run.stop - day <= last for day in self._christmases):
            return any(repeats) or not repeats
        return all(repeats) and bool(repeats)


def _is_weekly(run: Run, runs: Sequence[Run]) -> bool:
    short = [other for other in runs if other.stop - other.start <= _LONG_WEEKEND]
    return run in short and any(abs(abs(run.start - o.start) - _WEEK) <= 1 for o in short)


def _is_alike(run: Run, shift: int, other: Run) -> bool:
    """Whether the one, moved by some days, is about the other. An ongoing one has no end yet."""
    starts, stops = (abs(a + shift - b) for a, b in zip(run[:2], other[:2], strict=True))
    slack = min(_SAME_TIME_OF_YEAR, max(r.stop - r.start for r in (run, other)))
    return starts <= slack and (stops <= slack or run.ongoing or other.ongoing)
