"""Tells incidents from habits, such as ads that are off at weekends, on holidays or each August.

A run that recurs every week or every year is a habit. Advertisers also switch their ads off for
holidays, and monthly budgets run out, so either excuses a pause. Neither excuses lost or inflated
conversions: tracking breaks on holidays too, and nobody is there to repair it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from estimator.daily.incidents.incident import Kind, Run
from estimator.daily.occasions import Occasion, holiday_mask, weekend_mask
from estimator.daily.spans import YEAR
from estimator.periods import Window
from estimator.types import Floats

_LONG_WEEKEND_DAYS = 4  # Friday to Monday
_WARM_UP_DAYS = 7  # the searches need days to compare with, so they find no run this early
_CHRISTMAS_CLOSURE = -8, 14  # from 25 December: it starts after the 16th and ends by 7 January

# A weekly schedule is this many short runs on the same weekdays, within so many weeks of one of
# them. Fewer can be one fault that came back. Ads are often on a schedule and conversions seldom,
# so conversions need more runs. All three numbers are judgement calls.
_PAUSES_OF_A_SCHEDULE = 4
_CONVERSION_RUNS_OF_A_SCHEDULE = 6
_SCHEDULE_WEEKS = 8

# A monthly budget shows as pauses that begin whenever the money is spent, and end on the day of the
# month when it is renewed. Chance seldom lines up three in a row, or four in a year.
_BUDGET_PAUSES_WITHIN_MONTHS = {2: 3, 6: 4}  # months on either side of a pause: the pauses needed
BUDGET_LENGTH_FACTOR = 2  # a pause over twice as long as all the others has some other cause
LONGEST_BUDGET_PAUSE = 24  # days. A budget that lasts less than a week is no monthly one
_RENEWAL_TOLERANCE_DAYS = 2.5  # months differ in length, and a weekend without ads can intervene
_MONTH = 365.25 / 12  # days

_CLOSED_WEEKEND_SHARE = 0.2  # of a working day's impressions. Below it, the ads are off at weekends
_OCCASION_MARGIN_DAYS = 2  # a run this close to an occasion may move with it from year to year

# How far the ends of a yearly run may move.
_YEARLY_TOLERANCE_DAYS = 7  # a closure that follows the weekdays moves by up to a week
_YEARLY_TOLERANCE_SHARE = 0.25  # of its length, since an off-season has no fixed dates


class Habits:
    def __init__(self, window: Window, occasions: Sequence[Occasion], impressions: Floats) -> None:
        """`impressions`, (p,), are the daily totals."""
        days = np.arange(window.days)
        self._is_holiday = holiday_mask(occasions, window)
        for easter in (occasion.day for occasion in occasions if occasion.name == "Easter Sunday"):
            self._is_holiday |= (days >= easter - 2) & (days <= easter + 1)  # Friday to Monday
        is_weekend = weekend_mask(occasions, window)
        self._is_day_off = self._is_holiday | is_weekend
        if impressions[is_weekend].mean() < _CLOSED_WEEKEND_SHARE * impressions[~is_weekend].mean():
            # Ads that follow office hours are also off between a holiday and a weekend.
            self._is_day_off[1:-1] |= self._is_day_off[:-2] & self._is_day_off[2:]
        self._christmas_days = [o.day for o in occasions if o.name == "Christmas Day"]
        self._occasions = occasions

    def exceptions(self, kind: Kind, runs: Sequence[Run]) -> list[Run]:
        """Return those of one kind's runs that are neither dismissed nor a habit."""
        return [run for run in runs if not (run.is_dismissed or self._is_habit(kind, run, runs))]

    def _is_habit(self, kind: Kind, run: Run, runs: Sequence[Run]) -> bool:
        is_pause = kind == "paused"
        needed = _PAUSES_OF_A_SCHEDULE if is_pause else _CONVERSION_RUNS_OF_A_SCHEDULE
        if _weekly_repeats(run, runs) >= needed:
            return True
        if is_pause and (self._is_holiday_break(run) or _is_spent_budget(run, runs)):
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

        The run may keep its dates, or move with an occasion in or beside it, such as Easter.
        """
        p = len(self._is_day_off)
        nearby = range(run.start - _OCCASION_MARGIN_DAYS, run.stop + _OCCASION_MARGIN_DAYS)
        anchors = {o.name: o.day for o in self._occasions if o.day in nearby}
        moves = [o.day - anchors[o.name] for o in self._occasions if o.name in anchors]
        for years in range(-p // YEAR, p // YEAR + 1):
            lags = [YEAR * years, *(lag for lag in moves if round(lag / YEAR) == years)]
            lags = [lag for lag in lags if _WARM_UP_DAYS <= run.start + lag < p - 2]
            if years and lags:
                yield any(_coincides(run, lag, other) for lag in lags for other in runs)


def _weekly_repeats(run: Run, runs: Sequence[Run]) -> int:
    """Return how many nearby weeks have a short run on this run's weekdays, to within a day."""
    if run.days > _LONG_WEEKEND_DAYS:
        return 0
    short = [other for other in runs if other.days <= _LONG_WEEKEND_DAYS and not other.is_dismissed]
    lags = [other.start - run.start for other in short]
    weeks = {round(lag / 7) for lag in lags if lag % 7 in (6, 0, 1)}  # whole weeks, ± a day
    return sum(abs(week) <= _SCHEDULE_WEEKS for week in weeks)


def _is_spent_budget(run: Run, runs: Sequence[Run]) -> bool:
    """Return whether the pause is one of several that end on the same day of the month.

    An ongoing pause qualifies until that day has passed.
    """
    others = [
        other
        for other in runs
        if other is not run and not other.ongoing and other.days <= LONGEST_BUDGET_PAUSE
    ]
    other_stops, other_lengths = np.array([(o.stop, o.days) for o in others]).reshape(-1, 2).T
    for stop in range(run.stop, run.start + LONGEST_BUDGET_PAUSE + 1):
        lags = (other_stops - stop) / _MONTH
        is_same_day = np.abs(lags - lags.round()) * _MONTH <= _RENEWAL_TOLERANCE_DAYS
        months = np.union1d(lags[is_same_day].round(), [0])
        recurs = any(
            np.count_nonzero(np.abs(months) <= within) >= needed
            for within, needed in _BUDGET_PAUSES_WITHIN_MONTHS.items()
        )
        if recurs and stop - run.start <= BUDGET_LENGTH_FACTOR * other_lengths[is_same_day].max():
            return True
        if not run.ongoing:
            break
    return False


def _coincides(run: Run, lag: int, other: Run) -> bool:
    """Return whether `run`, moved by `lag` days, has about the ends of `other`."""
    days = max(run.days, other.days)
    tolerance = max(min(_YEARLY_TOLERANCE_DAYS, days), _YEARLY_TOLERANCE_SHARE * days)
    if abs(run.start + lag - other.start) > tolerance:
        return False
    # An ongoing run may yet end on time, unless it has already outlasted the other.
    overrun = run.stop + lag - other.stop
    return (overrun <= tolerance or other.ongoing) and (-overrun <= tolerance or run.ongoing)
