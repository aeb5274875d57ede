"""What the calendar says, as lifts: 0.19 is 19% more of the outcome from the same exposure."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from estimator.effects import Z_95
from estimator.periods import Period, Window
from estimator.types import Floats, Mask


@dataclass(frozen=True)
class Lift:
    """With 95% limits."""

    lift: float
    lower: float
    upper: float

    @property
    def is_clear(self) -> bool:
        return self.lower > 0 or self.upper < 0

    @property
    def log_lift(self) -> float:
        return math.log1p(self.lift)

    @property
    def log_error(self) -> float:
        return (math.log1p(self.upper) - self.log_lift) / Z_95


def limits(log_lift: float, variance: float) -> tuple[float, float, float]:
    """The fields of a `Lift`."""
    half_width = Z_95 * math.sqrt(max(variance, 0))
    lift, lower, upper = np.expm1(np.clip(log_lift + half_width * np.array([0, -1, 1]), -30, 30))
    return float(lift), float(lower), float(upper)


@dataclass(frozen=True)
class Weekday(Lift):
    """Against the average of the week."""

    weekday: str


@dataclass(frozen=True)
class Event(Lift):
    """Against the season and the weekdays."""

    start_date: date
    end_date: date  # inclusive
    name: str | None
    known: bool = False

    @property
    def period(self) -> Period:
        return Period(self.name or "", self.start_date, self.end_date)


@dataclass(frozen=True)
class Step(Lift):
    """From `date` on, against the days before."""

    date: date


@dataclass(frozen=True, eq=False)
class Calendar:
    window: Window
    log_lifts: Floats  # (p,)
    errors: Floats  # (p, k) their covariance is errors @ errors.T
    has_data: Mask  # (p,)

    def lift(self, period: Period) -> Lift:
        """The period's days against the window's. A pause counts only if it is all there is."""
        days = self.window.slice_of(period)
        own, own_error = self._mean(days, self.has_data[days] | ~self.has_data[days].any())
        whole, whole_error = self._whole
        return Lift(*limits(own - whole, float(np.sum((own_error - whole_error) ** 2))))

    @cached_property
    def _whole(self) -> tuple[float, Floats]:
        return self._mean(slice(None), self.has_data)

    def _mean(self, days: slice, kept: Mask) -> tuple[float, Floats]:
        value, shares = log_mean(self.log_lifts[days], kept)
        return value, shares @ self.errors[days]


def log_mean(logs: Floats, kept: Mask) -> tuple[float, Floats]:
    """The logarithm of the kept values' mean, and its gradient."""
    values = np.exp(logs) * kept
    return math.log(values.sum() / kept.sum()), values / values.sum()
