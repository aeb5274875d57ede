"""Finds last days that are far from what the days before them predict.

In real accounts such jumps mostly last, so they are reported but stay in the fit. The exception is
a jump in clicks that the conversions contradict, as invalid traffic causes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, Self

import numpy as np

from estimator.campaign import Total
from estimator.daily.demand.level_shifts import LONGEST_LAST_STEP, LastStep
from estimator.daily.demand.structural import Posterior
from estimator.daily.demand.usable_days import UsableDays
from estimator.daily.spans import FOUR_WEEKS
from estimator.periods import Period, Window
from estimator.types import Floats, Mask

Treatment = Literal["left_out", "fades", "lasts"]
"""What the forecast does with the days: skips them, lets the change partly fade, or keeps it."""

# Chosen so that fewer than one in ten of the real backtest's origins has unusual last days.
_UNUSUAL_T = 4.5
_SMALLEST_LOG_RATIO = math.log(1.5)

_SMALLEST_CONTRADICTED_JUMP = 2  # smaller jumps in clicks may well bring few conversions
# The conversions count as unchanged if their log rose by less than this share of the clicks' log.
_FLAT_ELASTICITY = 1 / 3
_FEWEST_MISSING_CONVERSIONS = 20  # below this, their absence could be chance

_SMALLEST_MULTIPLE = 2  # from here on, "3.0 times as high" reads better than "200% higher"

_SUBJECTS: dict[Total, str] = {
    "impressions": "the impressions were",
    "clicks": "the clicks were",
    "cost": "the cost per click was",
    "conversions": "the conversion rate was",
    "value": "the conversion value was",
}

_ADVICE: dict[Treatment, str] = {
    "left_out": (
        "The conversions did not rise with them, which suggests invalid clicks. The forecast "
        "leaves these days out and assumes the earlier level. To leave them out of the other "
        "findings too, fit again with ignore_dates={dates}. To keep them, use find_incidents=false."
    ),
    "fades": (
        "The forecast assumes that part of this change lasts. If it was a one-off or a fault, fit "
        "again with ignore_dates={dates}."
    ),
    "lasts": (
        "The forecast takes this as the new level. If it was a one-off or a fault, fit again with "
        "ignore_dates={dates}."
    ),
}


@dataclass(frozen=True)
class UnusualDays:
    """The last days of one measure, where they differ greatly from what was expected."""

    measure: Total
    """Cost and conversions are taken per click, and value per conversion."""
    start_date: date
    end_date: date  # inclusive
    ratio: float  # of observed to expected
    treatment: Treatment

    @classmethod
    def of(
        cls, measure: Total, step: LastStep, window: Window, counted: Mask, fit: Posterior | None
    ) -> Self:
        """Describe a step in the last days, and how the forecast treats it.

        `fit` is the model that the days are in, or None if they were left out.
        """
        treatment: Treatment = "left_out"
        if fit:
            first_day = len(fit.log_means) - LONGEST_LAST_STEP
            treatment = "lasts" if any(day >= first_day for day in fit.shifts) else "fades"
        start = window.date_at(window.days - step.days)
        end = window.date_at(np.flatnonzero(counted)[-1])
        return cls(measure, start, end, math.exp(step.log_ratio), treatment)

    @property
    def period(self) -> Period:
        return Period.of(self.start_date, self.end_date)

    def warning(self) -> str:
        """Return what was seen, what the forecast assumes, and how to change that."""
        is_one_day = self.start_date == self.end_date
        when = f"On {self.end_date}" if is_one_day else f"From {self.start_date} to {self.end_date}"
        if self.ratio >= _SMALLEST_MULTIPLE:
            size = f"{self.ratio:,.1f} times as high as"
        else:
            size = f"{abs(self.ratio - 1):.0%} {'higher' if self.ratio > 1 else 'lower'} than"
        advice = _ADVICE[self.treatment].format(dates=f"{self.start_date}/{self.end_date}")
        return f"{when}, {_SUBJECTS[self.measure]} {size} the days before predict. {advice}"


def most_unusual(steps: Sequence[LastStep]) -> LastStep | None:
    """Return the most significant step, if it is both significant and large."""
    step = max(steps, key=lambda step: abs(step.t), default=None)
    if step and abs(step.t) > _UNUSUAL_T and abs(step.log_ratio) > _SMALLEST_LOG_RATIO:
        return step
    return None


def is_contradicted(step: LastStep, conversions: Floats, days: UsableDays) -> bool:
    """Return whether a jump in clicks left the number of conversions about as it was."""
    ads_ran, tracked = days.ads_ran, days.tracked
    jump = math.exp(step.log_ratio)
    before, during = slice(-step.days - FOUR_WEEKS, -step.days), slice(-step.days, None)
    if jump < _SMALLEST_CONTRADICTED_JUMP or not tracked[before].any():
        return False
    usual = conversions[before][tracked[before]].mean() * ads_ran[during].sum()
    observed = conversions[during][ads_ran[during]].sum()
    is_flat = observed < usual * jump**_FLAT_ELASTICITY
    return bool(is_flat and usual * jump - observed > _FEWEST_MISSING_CONVERSIONS)
