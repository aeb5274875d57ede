"""Lifts: relative changes with 95% confidence intervals, where 0.19 means 19% more.

The models estimate effects on the log scale. This module converts them, and defines the kinds of
lift that the daily model reports.
"""

import math
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from estimator.effects import Z_95
from estimator.periods import Period, Window
from estimator.types import Floats, Mask

_LARGEST_LOG_LIFT = 30  # keeps the interval of a wholly uncertain effect finite


@dataclass(frozen=True)
class Lift:
    """A relative change with its 95% confidence interval."""

    lift: float
    lower: float
    upper: float

    @property
    def is_clear(self) -> bool:
        """Whether the confidence interval excludes 0."""
        return self.lower > 0 or self.upper < 0

    @property
    def log_lift(self) -> float:
        """Minus infinity where the ads are off, which has the lift -1."""
        return math.log1p(self.lift) if self.lift > -1 else -math.inf

    @property
    def log_error(self) -> float:
        """The standard error of `log_lift`. It is 0 where the ads are off: nothing is estimated."""
        if self.lift <= -1:
            return 0
        return (math.log1p(self.upper) - self.log_lift) / Z_95


def lift_with_interval(log_lift: float, variance: float) -> tuple[float, float, float]:
    """Return a `Lift`'s three fields, from a normal estimate on the log scale."""
    half_width = Z_95 * math.sqrt(max(variance, 0))
    logs = np.array([log_lift, log_lift - half_width, log_lift + half_width])
    lift, lower, upper = np.expm1(logs.clip(-_LARGEST_LOG_LIFT, _LARGEST_LOG_LIFT))
    return float(lift), float(lower), float(upper)


@dataclass(frozen=True)
class Weekday(Lift):
    """A weekday, compared with the average day of the week."""

    weekday: str


@dataclass(frozen=True)
class Event(Lift):
    """A few days, compared with what the season and the weekdays would give."""

    start_date: date
    end_date: date  # inclusive
    name: str | None  # of the holiday, shopping day or own event that it belongs to
    known: bool = False  # the user gave it, in `known_dates` or in `events`
    own: bool = field(default=False, kw_only=True)  # the user gave it in `events`

    @property
    def period(self) -> Period:
        return Period(self.name or "", self.start_date, self.end_date)


@dataclass(frozen=True)
class Step(Lift):
    """A lasting change: the days from `date` on, compared with the days before."""

    date: date


@dataclass(frozen=True, eq=False)
class Calendar:
    """The fitted log rate of each of the window's p days, up to a constant."""

    window: Window
    log_lifts: Floats  # (p,)
    errors: Floats  # (p, k) the covariance of `log_lifts` is errors @ errors.T
    has_data: Mask  # (p,)

    def lift(self, period: Period) -> Lift:
        """Return the period's mean rate, compared with that of the whole window.

        Days without data are skipped, unless the period has no others.
        """
        days = self.window.slice_of(period)
        kept = self.has_data[days] if self.has_data[days].any() else np.ones(period.days, bool)
        log_period, period_errors = self._log_mean(days, kept)
        log_window, window_errors = self._log_mean_of_window
        variance = float(np.sum((period_errors - window_errors) ** 2))
        return Lift(*lift_with_interval(log_period - log_window, variance))

    @cached_property
    def _log_mean_of_window(self) -> tuple[float, Floats]:
        return self._log_mean(slice(None), self.has_data)

    def _log_mean(self, days: slice, kept: Mask) -> tuple[float, Floats]:
        """Return the log of the kept days' mean rate, and its (k,) errors by the delta method."""
        value, shares = log_mean(self.log_lifts[days], kept)
        return value, shares @ self.errors[days]


def log_mean(logs: Floats, kept: Mask) -> tuple[float, Floats]:
    """Return log(mean(exp(logs))) over the kept entries, and its gradient with respect to `logs`.

    The gradient is each entry's share of the sum.
    """
    values = np.exp(logs) * kept
    return math.log(values.sum() / kept.sum()), values / values.sum()
