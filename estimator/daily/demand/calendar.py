"""What the model of the clicks says of weekdays, months and occasions: contrasts of its θ."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from estimator.daily.demand.regressors import Design, Regressors, weekly_columns
from estimator.daily.demand.schedule import Schedule
from estimator.daily.demand.structural import Posterior
from estimator.daily.lifts import Lift, Weekday, limits, log_mean
from estimator.daily.occasions import Occasion, Offsets
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import MONTH_NAMES, WEEKDAY_NAMES, Period, Window
from estimator.types import Floats, Integers, Mask

_CLEAR = 2.8  # z. Some twenty occasions are tried, each on a few spans
_LEAST_LIFT = math.log(1.1)
_WEEKS_AROUND = 7 * np.array([-3, -2, -1, 1, 2, 3])
_FOUR_WEEKS = 28
_NONE = -1.0, -1.0, -1.0  # the lift of days on which the ads are off


@dataclass(frozen=True)
class MonthLift(Lift):
    """A day of the month against the year's average day."""

    month: str
    years_seen: int


@dataclass(frozen=True)
class OccasionLift(Lift):
    """Against the same weekdays in the weeks around."""

    name: str
    start_date: date
    end_date: date  # inclusive
    years_seen: int

    @property
    def period(self) -> Period:
        return Period(self.name, self.start_date, self.end_date)


@dataclass(frozen=True)
class Trend(Lift):
    """The last four weeks against the same of the year before, or else against the first four."""

    weeks_apart: int


class _Finding(NamedTuple):
    years: Sequence[Occasion]
    offsets: Offsets
    log_lift: float
    variance: float
    years_seen: int


class DemandCalendar:
    def __init__(
        self,
        window: Window,
        regressors: Regressors,
        design: Design,
        posterior: Posterior,
        counted: Mask,
        schedule: Schedule,
    ) -> None:
        """`counted` are the window's days that the posterior rests on."""
        self._window, self._counted, self._schedule = window, counted, schedule
        self._regressors, self._posterior = regressors, posterior
        weekly, k = weekly_columns(design), regressors.fixed.X.shape[1]
        self._weekly = np.zeros_like(posterior.X)
        self._weekly[:, weekly] = design.X[:, weekly]
        self._yearly = np.pad(regressors.fixed.X, ((0, 0), (0, len(posterior.theta) - k)))
        self._yearly[:, weekly] = 0

    def weekdays(self) -> Iterator[Weekday]:
        """As they have been on average, where the forecast takes them as they are now."""
        weekday = self._regressors.weekdays[-len(self._weekly) :]
        counted = np.pad(self._counted, (0, DAYS_AHEAD))[-len(self._weekly) :]
        own = weekday == np.arange(7)[:, None]
        own = own & (counted | ~(own & counted).any(1, keepdims=True))
        rows, runs = own @ self._weekly / own.sum(1)[:, None], self._schedule.weekdays
        for number, name in enumerate(WEEKDAY_NAMES):
            yield Weekday(*self._lift(rows, np.arange(7) == number, runs), name)

    def months(self) -> Iterator[MonthLift]:
        p = self._window.days
        month = np.array([day.month for day in Window(self._window.start, p + 365).dates])
        rows = self._yearly[p : p + 365]
        # Closures belong to the month, but the weekends that happen to fall in it do not.
        is_day_off = ~self._schedule.weekdays[self._regressors.weekdays[p : p + 365]]
        runs = self._schedule.ahead[:365] | is_day_off
        days_seen = np.bincount(month[:p][self._counted], minlength=13)
        for number, name in enumerate(MONTH_NAMES, 1):
            years = round(days_seen[number] / (30.4 * self._schedule.weekdays.mean()) + 0.1)
            yield MonthLift(*self._lift(rows, month[p:] == number, runs), name, years)

    def trend(self, clicks: Floats) -> Trend | None:
        """Of the plain totals, over the days that count in both."""
        p, first = self._window.days, int(self._counted.argmax())
        apart = min(364, (p - _FOUR_WEEKS - first) // 7 * 7)
        days = np.arange(max(p - _FOUR_WEEKS, apart), p)
        days = days[self._counted[days] & self._counted[days - max(apart, 0)]]
        if apart < _FOUR_WEEKS or len(days) < _FOUR_WEEKS / 2:
            return None
        now, then = clicks[days].sum() + 0.5, clicks[days - apart].sum() + 0.5
        # What is passing averages out to about a third of its variance, in each of the two.
        variance = 1 / now + 1 / then + 2 * self._posterior.sizes[1] ** 2 / 3
        return Trend(*limits(math.log(now / then), variance), apart // 7)

    def occasions(self, occasions: Sequence[Occasion]) -> Iterator[OccasionLift]:
        """Those that clearly matter, each time that they fall in the window or ahead of it."""
        namesakes = defaultdict(list)
        for occasion in occasions:
            namesakes[occasion.name].append(occasion)
        findings = filter(None, map(self._clearest, namesakes.values()))
        p, taken = self._window.days, np.zeros(len(self._yearly), dtype=bool)
        for years, offsets, log_lift, variance, seen in sorted(findings, key=_claim):
            spans = [occasion.span(offsets) for occasion in years]
            spans = [(a, b) for a, b in spans if a >= 0 and a < p + DAYS_AHEAD]
            if not any(taken[a:b].any() for a, b in spans if b > p):
                for start, stop in spans:
                    taken[start:stop] = True
                    dates = self._window.date_at(start), self._window.date_at(stop - 1)
                    yield OccasionLift(*limits(log_lift, variance), years[0].name, *dates, seen)

    def _clearest(self, years: Sequence[Occasion]) -> _Finding | None:
        """The usual span that holds most of the occasion's effect, if any is clear."""
        coming = next((o for o in years if o.day >= self._window.days), None)
        if coming is None:
            return None
        own = np.zeros(len(self._posterior.theta), dtype=bool)
        own[self._regressors.columns_of(coming)] = True
        clear = []
        for offsets in dict.fromkeys(coming.candidate_spans):
            spans = (occasion.span(offsets) for occasion in years)
            seen = sum(bool(self._counted[max(a, 0) : max(b, 0)].any()) for a, b in spans)
            contrast = self._against_the_weeks_around(np.arange(*coming.span(offsets)))
            log_lift, variance = self._estimate(contrast)
            # A day on the slope of a season, or beside another occasion, is no occasion itself.
            itself, its_variance = self._estimate(contrast * own)
            z = math.copysign(1, log_lift) * itself / math.sqrt(its_variance + 1e-12)
            if seen and z > _CLEAR and abs(log_lift) > max(_LEAST_LIFT, 2 * math.sqrt(variance)):
                clear.append(_Finding(years, offsets, log_lift, variance, seen))
        return max(clear, key=_weight, default=None)

    def _against_the_weeks_around(self, days: Integers) -> Floats:
        """Each day against the median of those weeks, of which some may be occasions too."""
        days, last = days.clip(0, len(self._yearly) - 1), len(self._yearly) - 1
        around = (days[:, None] + _WEEKS_AROUND).clip(0, last)
        order = (self._yearly[around] @ self._posterior.theta).argsort(1)
        middle = np.take_along_axis(around, order[:, 2:4], 1)
        contrast: Floats = self._yearly[days].mean(0) - self._yearly[middle].mean((0, 1))
        return contrast

    def _estimate(self, contrast: Floats) -> tuple[float, float]:
        error = contrast @ self._posterior.root
        return float(contrast @ self._posterior.theta), float(error @ error)

    def _lift(self, rows: Floats, own: Mask, runs: Mask) -> tuple[float, float, float]:
        """The mean of some rows against that of all. Those that do not run count as 0."""
        if not (own & runs).any():
            return _NONE
        logs = rows @ self._posterior.theta
        (some, shares), (whole, all_shares) = log_mean(logs, own & runs), log_mean(logs, runs)
        running = math.log(runs[own].mean() / runs.mean())
        return limits(some - whole + running, self._estimate((shares - all_shares) @ rows)[1])


def _weight(finding: _Finding) -> float:
    return abs(finding.log_lift) * math.sqrt(finding.offsets[1] - finding.offsets[0] + 1)


def _claim(finding: _Finding) -> tuple[bool, bool, float]:
    """Of two names for the same days, a dip takes a holiday's and a rise a shopping day's."""
    occasion = finding.years[0]
    is_odd = (finding.log_lift < 0) != bool(occasion.days_off)
    return is_odd, bool(occasion.part_of), -_weight(finding)
