"""A measure's weekdays and months, and which of them stand out by more than chance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from estimator import MeasureFit
from estimator.daily.lifts import Lift
from estimator.periods import WEEKDAY_NAMES
from service.pages import wording

_FEWEST_MONTH_DAYS = 14


@dataclass(frozen=True)
class Part:
    """A weekday or a month."""

    name: str
    lift: Lift | None  # None if the ads never ran then
    stands_out: bool


def weekdays(found: MeasureFit) -> list[Part]:
    calendar = found.calendar
    ran = set((np.flatnonzero(calendar.has_data) + calendar.window.start.weekday()) % 7)
    return [
        Part(f"{name}s", lift, _stands_out(lift, len(ran))) if day in ran else _paused(f"{name}s")
        for day, (name, lift) in enumerate(zip(WEEKDAY_NAMES, found.weekdays, strict=True))
    ]


def months(found: MeasureFit) -> list[Part]:
    calendar, parts = found.calendar, []
    periods = calendar.window.split("month")
    for period in periods:
        name, lift = wording.month(period.start), calendar.lift(period)
        days = int(calendar.has_data[calendar.window.slice_of(period)].sum())
        # A few days do not speak for their month.
        stands_out = days >= _FEWEST_MONTH_DAYS and _stands_out(lift, len(periods))
        parts.append(Part(name, lift, stands_out) if days else _paused(name))
    return parts


def standing_out(parts: Sequence[Part]) -> list[tuple[str, Lift]]:
    """The largest first."""
    clear = [(part.name, part.lift) for part in parts if part.lift and part.stands_out]
    return sorted(clear, key=lambda named: -abs(named[1].log_lift))


def _paused(name: str) -> Part:
    return Part(name, None, stands_out=False)


def _stands_out(lift: Lift, among: int) -> bool:
    """By Bonferroni's rule: of twelve ordinary months, one often has limits that exclude zero."""
    return among > 1 and abs(lift.log_lift) > max(-ndtri(0.025 / among) * lift.log_error, 0.005)
