"""The design matrix of the demand model: columns for weekdays, the year, occasions and the month.

The columns belong to the groups in `priors`. They are scaled so that all coefficients of a group
can share one prior standard deviation.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.linalg import helmert

from estimator.daily.demand.day_of_month import day_of_month_columns, shows_monthly_pattern
from estimator.daily.demand.priors import GROUPS
from estimator.daily.occasions import Occasion, Offsets, holiday_mask, weekend_mask
from estimator.daily.spans import DAYS_AHEAD, YEAR, weekday_numbers
from estimator.periods import Window
from estimator.types import Floats, Integers, Mask

_HARMONICS = np.arange(1, 27)  # of the Fourier series for the year. The shortest has two weeks
_GREGORIAN_YEAR = 365.2425

_SEASON_GROUPS = "year", "large occasions", "small occasions", "days off"

_DRIFT_KNOTS = (0, 90, 270, 600, 1100)
"""Days before the last at which the weekday pattern may bend. They are closer together in the
recent past, because the forecast uses the latest pattern."""

# These four shape the prior of an occasion's effect. They were tuned on the backtest's real series.
_LARGE_OCCASION_DAYS = 12  # an occasion with a longer effect window has the wider prior
_CORRELATION_DAYS = 3  # the correlation between two of its days falls by e over this distance
_DECAY_SHARE = 0.6  # its standard deviation falls by e over this share of the window's longer side
_SHORTEST_DECAY_DAYS = 1.5


@dataclass(frozen=True, eq=False)
class Design:
    """A design matrix, with the prior group of each column."""

    X: Floats  # (days, k)
    groups: Integers  # (k,) values of `GROUPS`

    def with_columns(self, group: str, columns: Floats) -> "Design":
        groups = np.append(self.groups, np.full(columns.shape[1], GROUPS[group]))
        return Design(np.hstack([self.X, columns]), groups)

    def columns_in(self, *groups: str) -> Integers:
        """Return the indices of the columns that belong to any of these groups."""
        return np.flatnonzero(np.isin(self.groups, [GROUPS[group] for group in groups]))


@dataclass(frozen=True, eq=False)
class Regressors:
    """The columns that every measure shares, for a window of p days and the h days after it."""

    weekdays: Integers  # (p + h,) 0 is Monday
    calendar: Design
    occasion_columns: dict[str, slice]  # of `calendar`, by the occasion's name
    day_of_month: Floats  # (p + h, m) in the design only if `has_monthly_pattern`
    own_columns: dict[str, int]  # of `calendar`: the shared effect of each name of own events
    has_monthly_pattern: bool = False

    @classmethod
    def of(cls, window: Window, occasions: Sequence[Occasion]) -> Self:
        """Build the calendar's columns for the days of the window and the days ahead."""
        ordinals = window.start.toordinal() + np.arange(window.days + DAYS_AHEAD)
        all_days = Window(window.start, len(ordinals))
        weekdays = weekday_numbers(all_days)
        column_groups = [
            ("weekday", helmert(7).T[weekdays]),  # six orthonormal contrasts
            ("year", _fourier_terms(ordinals)),
            ("days off", _working_days_off(occasions, all_days)),
            ("uncertain ends", _uncertain_ends(occasions, all_days)),
        ]

        occurrences_by_name = defaultdict[str, list[Occasion]](list)
        for occasion in occasions:
            if not occasion.part_of and not occasion.is_own:
                occurrences_by_name[occasion.name].append(occasion)
        occasion_columns = {}
        for name, occurrences in occurrences_by_name.items():
            first_column = sum(columns.shape[1] for _, columns in column_groups)
            columns_for = _constant_effect if occurrences[0].is_block else _daily_effects
            group, columns = columns_for(occurrences, len(ordinals))
            column_groups.append((group, columns))
            occasion_columns[name] = slice(first_column, first_column + columns.shape[1])

        own_events = [occasion for occasion in occasions if occasion.is_own]
        names = list(dict.fromkeys(event.name for event in own_events))
        first_column = sum(columns.shape[1] for _, columns in column_groups)
        own_columns = {name: column for column, name in enumerate(names, first_column)}
        column_groups += _own_event_effects(own_events, names, len(ordinals))

        X = np.hstack([columns for _, columns in column_groups])
        groups = np.concatenate(
            [np.full(columns.shape[1], GROUPS[g]) for g, columns in column_groups]
        )
        day_of_month = day_of_month_columns(all_days)
        return cls(weekdays, Design(X, groups), occasion_columns, day_of_month, own_columns)

    def adapted_to(self, measures: Iterable[tuple[Floats, Mask]]) -> Self:
        """Return the regressors with the day of the month if any measure shows a pattern in it.

        Each measure is its counts from the window's first day, and a mask of the days that count.
        The measures share the decision, because a few conversions a day can hide a pattern that
        their clicks show.
        """
        tests = (shows_monthly_pattern(*measure, self.day_of_month) for measure in measures)
        return replace(self, has_monthly_pattern=any(tests))

    def season(self, theta: Floats) -> Floats:
        """(p + h,) the sum of the yearly season and the holidays, given a fit's coefficients."""
        columns = self.calendar.columns_in(*_SEASON_GROUPS)
        return self.calendar.X[:, columns] @ theta[columns]

    def for_ratio(self, with_year: bool, click_season: Floats | None) -> Self:
        """Return the regressors of a ratio, which has no columns for single occasions.

        `click_season`, (p + h,), is the `season` of the clicks. It becomes one more column.
        """
        columns = self.calendar.columns_in("weekday", *(["year"] if with_year else []))
        calendar = Design(self.calendar.X[:, columns], self.calendar.groups[columns])
        if click_season is not None:
            calendar = calendar.with_columns("season of the clicks", click_season[:, None])
        return replace(
            self, calendar=calendar, occasion_columns={}, own_columns={}, has_monthly_pattern=False
        )

    def columns_of(self, occasion: Occasion) -> Integers:
        """Return the columns of this occasion (or of the large occasion that it is part of), plus
        the column of the effect that all days off share. A block has only its own column."""
        its_columns = self.occasion_columns.get(occasion.part_of or occasion.name, slice(0))
        all_columns = np.arange(len(self.calendar.groups))
        if occasion.is_block:
            return all_columns[its_columns]
        return np.append(all_columns[its_columns], self.calendar.columns_in("days off"))

    def design(self, first: int, origin: int) -> Design:
        """Return the design for a fit to the days from `first` up to `origin`, and its forecast.

        It adds the drift of the weekday pattern: a random walk backwards from the last day, linear
        between knots. The drift is 0 on the days ahead, which therefore keep the latest pattern.
        """
        days = np.arange(first, origin + DAYS_AHEAD)
        design = Design(self.calendar.X[first : origin + DAYS_AHEAD], self.calendar.groups)
        if self.has_monthly_pattern:
            design = design.with_columns("day of month", self.day_of_month[days])
        weekday_contrasts = design.X[:, design.columns_in("weekday")]
        age = (origin - 1 - days)[:, None]
        drift = [
            weekday_contrasts * (age - near).clip(0, far - near) / np.sqrt(YEAR * (far - near))
            for near, far in pairwise(_DRIFT_KNOTS)
            if near <= age[0]
        ]
        return design.with_columns("weekday drift", np.hstack(drift))


def _fourier_terms(ordinals: Integers) -> Floats:
    """Return cosines and sines of the time of year, scaled so that their variances add up to 1.

    The first two harmonics get most of the variance, which then falls with the cube of the
    frequency. That makes the season smooth unless the data says otherwise.
    """
    variances = 1 / (1 + (_HARMONICS / 2) ** 3)
    weights = np.tile(np.sqrt(variances / variances.sum()), 2)
    angles = 2 * np.pi / _GREGORIAN_YEAR * np.outer(ordinals, _HARMONICS)
    terms: Floats = np.hstack([np.cos(angles), np.sin(angles)]) * weights
    return terms


def _working_days_off(occasions: Sequence[Occasion], days: Window) -> Floats:
    """Return one column that is 1 on every holiday that falls on a working day.

    All holidays share its effect, so those in the data inform the ones that it has not seen yet.
    """
    is_working_day_off = holiday_mask(occasions, days) & ~weekend_mask(occasions, days)
    return is_working_day_off[:, None].astype(float)


def _uncertain_ends(occasions: Sequence[Occasion], days: Window) -> Floats:
    """Return an indicator column for the day on either side of each uncertain end of a block.

    The jumps at a block's ends are the main evidence for its effect. Without these columns, an end
    that is listed a day early or late would hide a jump, and much of the effect with it.
    """
    ends = [end for o in occasions if o.has_uncertain_ends for end in o.span(o.effect_window)]
    uncertain = [day for end in ends for day in (end - 1, end) if 0 <= day < days.days]
    return np.equal.outer(np.arange(days.days), uncertain).astype(float)


def _constant_effect(occurrences: Sequence[Occasion], days: int) -> tuple[str, Floats]:
    """Return a block's prior group and its one column, which is 1 on all of the block's days."""
    column = np.zeros((days, 1))
    for occasion in occurrences:
        start, stop = occasion.span(occasion.effect_window)
        column[max(start, 0) : max(stop, 0)] = 1
    return "block occasions", column


def _own_event_effects(
    events: Sequence[Occasion], names: Sequence[str], days: int
) -> list[tuple[str, Floats]]:
    """Return an indicator column for each name, and one for each event, with their prior groups.

    The second kind lets one sale do better than another. A coming event's is 0 on all past days,
    so it widens the interval and changes no expected figure. So does the column of a new name.
    """
    by_name, by_event = np.zeros((days, len(names))), np.zeros((days, len(events)))
    for column, event in enumerate(events):
        start, stop = event.effect_span
        by_event[max(start, 0) : stop, column] = 1
        by_name[max(start, 0) : stop, names.index(event.name)] = 1
    return [("own events", by_name), ("own occurrences", by_event)]


def _daily_effects(occurrences: Sequence[Occasion], days: int) -> tuple[str, Floats]:
    """Return an occasion's prior group and its columns.

    The occasion has one effect for each day's distance from it, which is the same in every year.
    """
    first = min(occasion.effect_window[0] for occasion in occurrences)
    last = max(occasion.effect_window[1] for occasion in occurrences)
    prior_root = _effect_prior_root((first, last))
    X = np.zeros((days, prior_root.shape[1]))
    for occasion in occurrences:
        rows = occasion.day + np.arange(first, last + 1)
        inside = (rows >= 0) & (rows < days)
        X[rows[inside]] += prior_root[inside]
    is_large = len(prior_root) > _LARGE_OCCASION_DAYS
    return "large occasions" if is_large else "small occasions", X


@cache
def _effect_prior_root(effect_window: Offsets) -> Floats:
    """Return a Cholesky factor of the prior covariance of an occasion's daily effects.

    Neighbouring days are correlated, and the effects shrink with the distance from the occasion.
    """
    offsets = np.arange(effect_window[0], effect_window[1] + 1)
    decay_days = max(_DECAY_SHARE * np.abs(offsets).max(), _SHORTEST_DECAY_DAYS)
    std_devs = np.exp(-np.abs(offsets) / decay_days)
    correlations = np.exp(-np.abs(offsets[:, None] - offsets) / _CORRELATION_DAYS)
    root: Floats = std_devs[:, None] * np.linalg.cholesky(correlations)
    return root
