"""What comes back in demand, as columns. Each group of them shares one prior size."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import helmert

from estimator.daily.occasions import Occasion, Offsets
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import Window
from estimator.types import Floats, Integers


class Size(NamedTuple):
    """A log-normal prior for a standard deviation."""

    median: float
    spread: float  # in logs
    largest: float = np.inf
    """Or one erratic stretch that falls on a holiday would be promised for the next year too."""


SIZES = {
    "weekday": Size(0.12, 1),
    "year": Size(0.15, 0.7, 0.5),
    "large occasions": Size(0.15, 0.8, 0.6),
    "small occasions": Size(0.08, 0.8, 0.4),
    "days off": Size(0.1, 1),
    "weekday drift": Size(0.06, 0.7),  # in a year
    "level shift": Size(2, 0.1),
}
_GROUPS = {name: number for number, name in enumerate(SIZES)}

_HARMONICS = np.arange(1, 27)  # down to waves of a fortnight
_DRIFT_KNOTS = (0, 90, 270, 600, 1100)  # days before the last
_LARGE_DAYS = 12  # an occasion that sways more days is large
_NEIGHBOURLY_DAYS = 3  # over which the days of an occasion are alike


@dataclass(frozen=True, eq=False)
class Design:
    X: Floats  # (days, k), scaled so that each group's coefficients are alike in size
    groups: Integers  # (k,) each column's place in `SIZES`

    def with_level_shift(self, day: int) -> "Design":
        X = np.column_stack([self.X, np.arange(len(self.X)) < day])
        return Design(X, np.append(self.groups, _GROUPS["level shift"]))


@dataclass(frozen=True, eq=False)
class Regressors:
    """For a window and the days ahead of it."""

    weekdays: Integers  # (p + h,) 0 is Monday
    fixed: Design
    occasion_columns: dict[str, slice]

    @classmethod
    def of(cls, window: Window, occasions: Sequence[Occasion]) -> Self:
        days = window.start.toordinal() + np.arange(window.days + DAYS_AHEAD)
        weekdays = (days - 1) % 7
        blocks = [
            ("weekday", helmert(7).T[weekdays]),
            ("year", _yearly_waves(days)),
            ("days off", _working_days_off(occasions, weekdays)),
        ]
        years, columns = defaultdict[str, list[Occasion]](list), {}
        for occasion in occasions:
            if not occasion.part_of:
                years[occasion.name].append(occasion)
        for name, namesakes in years.items():
            first = sum(block.shape[1] for _, block in blocks)
            blocks.append(_occasion(namesakes, len(days)))
            columns[name] = slice(first, first + blocks[-1][1].shape[1])
        groups = np.concatenate([np.full(X.shape[1], _GROUPS[group]) for group, X in blocks])
        return cls(weekdays, Design(np.hstack([X for _, X in blocks]), groups), columns)

    def columns_of(self, occasion: Occasion) -> Integers:
        """Its own or its whole's, and that of the days off."""
        columns = np.arange(len(self.fixed.groups))
        own = columns[self.occasion_columns.get(occasion.part_of or occasion.name, slice(0))]
        return np.append(own, columns[self.fixed.groups == _GROUPS["days off"]])

    def around(self, first: int, origin: int) -> Design:
        """For the days from `first`, up to the end of a forecast that begins at `origin`.

        The weekdays' pattern is a random walk between knots, and stays as it was last.
        """
        days = slice(first, origin + DAYS_AHEAD)
        X, age = self.fixed.X[days], origin - 1 - np.arange(days.start, days.stop)[:, None]
        drift = np.hstack(
            [
                X[:, :6] * (age - near).clip(0, far - near) / np.sqrt(365 * (far - near))
                for near, far in pairwise(_DRIFT_KNOTS)
                if near <= age[0]
            ]
        )
        groups = np.append(self.fixed.groups, [_GROUPS["weekday drift"]] * drift.shape[1])
        return Design(np.hstack([X, drift]), groups)


def weekly_columns(design: Design) -> Integers:
    """The columns of the weekdays and their drift."""
    return np.flatnonzero(np.isin(design.groups, [_GROUPS["weekday"], _GROUPS["weekday drift"]]))


def _yearly_waves(days: Integers) -> Floats:
    """Waves of a year and of half a year weigh most, and shorter ones ever less."""
    variances = 1 / (1 + (_HARMONICS / 2) ** 3)
    angles = 2 * np.pi / 365.2425 * np.outer(days, _HARMONICS)
    weights = np.tile(np.sqrt(variances / variances.sum()), 2)
    waves: Floats = np.hstack([np.cos(angles), np.sin(angles)]) * weights
    return waves


def _working_days_off(occasions: Sequence[Occasion], weekdays: Integers) -> Floats:
    """One effect that all holidays share, so that each tells of those still unseen."""
    off = [occasion.day + offset for occasion in occasions for offset in occasion.days_off]
    return (np.isin(np.arange(len(weekdays)), off) & (weekdays < 5))[:, None].astype(float)


def _occasion(years: Sequence[Occasion], days: int) -> tuple[str, Floats]:
    """A value for each day's distance from the occasion, the same in every year."""
    first, last = min(o.effect_window[0] for o in years), max(o.effect_window[1] for o in years)
    profile = _profile((first, last))
    X = np.zeros((days, profile.shape[1]))
    for occasion in years:
        rows = occasion.day + np.arange(first, last + 1)
        inside = (rows >= 0) & (rows < days)
        X[rows[inside]] += profile[inside]
    return "large occasions" if len(profile) > _LARGE_DAYS else "small occasions", X


@cache
def _profile(sway: Offsets) -> Floats:
    """A root of the days' prior covariance: like their neighbours, and fading outwards."""
    offsets = np.arange(sway[0], sway[1] + 1)
    fading = np.exp(-np.abs(offsets) / max(0.6 * np.abs(offsets).max(), 1.5))
    alike = np.exp(-np.abs(offsets[:, None] - offsets) / _NEIGHBOURLY_DAYS)
    root: Floats = fading[:, None] * np.linalg.cholesky(alike)
    return root
