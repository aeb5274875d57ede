"""The days on which a campaign's ads run. A day when they were off says nothing of demand."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from estimator.daily.spans import DAYS_AHEAD, runs_of
from estimator.periods import Window
from estimator.types import Floats, Mask

_FEW_IMPRESSIONS = 10  # a day; with fewer, a day without any is chance
_LONGEST_LULL = 14
_WEEKS, _WEEKS_OF_FEW = 4, 26  # without impressions on a weekday, before it counts as off
_UNFINISHED = 0.75


@dataclass(frozen=True, eq=False)
class Schedule:
    ran: Mask  # (p,)
    weekdays: Mask  # (7,) from Monday
    ahead: Mask  # (h,)

    @classmethod
    def of(cls, window: Window, impressions: Floats, left_out: Mask) -> Self:
        days = np.arange(window.days + DAYS_AHEAD)
        weekday, shown = (days + window.start.weekday()) % 7, impressions > 0
        has_few = np.median(impressions[shown]) < _FEW_IMPRESSIONS

        usual = np.flatnonzero(shown & ~left_out)
        weeks = (usual[-1] - usual) // 7
        recent = np.isin(weeks, np.unique(weeks)[: _WEEKS_OF_FEW if has_few else _WEEKS])
        weekdays = np.isin(np.arange(7), weekday[usual[recent]])
        # A weekday that never had its chance is not known to be off.
        had_chance = np.flatnonzero(~left_out[usual[0] : usual[-1]]) + usual[0]
        weekdays |= np.bincount(weekday[had_chance], minlength=7) < 2

        ran, on_schedule = shown.copy(), weekdays[weekday]
        for start, stop in runs_of(~shown) if has_few else ():
            ran[start:stop] = on_schedule[start:stop] & (stop - start <= _LONGEST_LULL)
        closed = _closed_every_year(window, ran, on_schedule[: window.days])
        return cls(ran, weekdays, on_schedule[window.days :] & ~closed)


def is_unfinished(totals: Floats, counted: Mask) -> bool:
    """A report that is drawn during its last day shows that day short of the days before it,
    more so than the same weekday has been in the weeks before, and than counting explains."""

    def against_the_days_before(day: int) -> float:
        before = totals[day - 3 : day][counted[day - 3 : day]]
        return float(totals[day] / before.mean()) if counted[day] and before.any() else np.nan

    last, *earlier = map(against_the_days_before, range(len(totals) - 1, 2, -7)[:5])
    known = [ratio for ratio in earlier if ratio > 0]
    if not known or not last < _UNFINISHED * np.median(known):
        return False
    usual = totals[-4:-1][counted[-4:-1]].mean() * np.median(known)
    return bool(totals[-1] < usual - 2 * np.sqrt(usual))


def _closed_every_year(window: Window, ran: Mask, on_schedule: Mask) -> Mask:
    """(h,) the dates on which the ads were off in each year, and in two at least."""
    dates = np.array(
        [31 * d.month + d.day for d in Window(window.start, len(ran) + DAYS_AHEAD).dates]
    )
    past, (first, last) = dates[: len(ran)], np.flatnonzero(ran)[[0, -1]]
    off = np.flatnonzero(~ran[first:last]) + first
    years_off, unscheduled, years_on = (
        np.bincount(some, minlength=13 * 31 + 1)
        for some in (past[off], past[off[on_schedule[off]]], past[ran])
    )
    closed: Mask = ((years_off >= 2) & (unscheduled > 0) & (years_on == 0))[dates[len(ran) :]]
    return closed
