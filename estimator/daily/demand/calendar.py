"""Lifts of weekdays, months and occasions in the clicks, from the fitted demand model.

Each lift is a contrast of the model's coefficients θ, with a confidence interval from their
posterior covariance.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from estimator.daily.demand.regressors import Design, Regressors
from estimator.daily.demand.schedule import Schedule
from estimator.daily.demand.structural import Posterior
from estimator.daily.lifts import Lift, Weekday, lift_with_interval, log_mean
from estimator.daily.occasions import Occasion, Offsets
from estimator.daily.spans import DAYS_AHEAD, FOUR_WEEKS, YEAR
from estimator.periods import MONTH_NAMES, WEEKDAY_NAMES, Period, Window
from estimator.types import Floats, Integers, Mask

_OCCASION_Z = 2.8  # above the usual 2, since about twenty occasions are tested on a few spans each
_SMALLEST_OCCASION = math.log(1.1)  # a change under 10% is not worth planning for
_NEIGHBOURING_WEEKS = 7 * np.array([-3, -2, -1, 1, 2, 3])  # days to the same weekday nearby
_MEAN_MONTH_DAYS = 30.4
_MONTH_ROUNDING = 0.1  # added before rounding, so that 40% of a month counts as having seen it
_AR_SHARE_IN_FOUR_WEEKS = 1 / 3  # the variance of the AR(1) component's mean over 28 days
_ADS_OFF = -1.0, -1.0, -1.0  # the lift and interval of days without ads


@dataclass(frozen=True)
class MonthLift(Lift):
    """An average day of the month, compared with an average day of the year."""

    month: str
    years_seen: int


@dataclass(frozen=True)
class OccasionLift(Lift):
    """An occasion's days, compared with the same weekdays in the weeks around them."""

    name: str
    start_date: date
    end_date: date  # inclusive
    years_seen: int

    @property
    def period(self) -> Period:
        return Period(self.name, self.start_date, self.end_date)


@dataclass(frozen=True)
class Trend(Lift):
    """The last four weeks, compared with the same weeks a year earlier or else the first four."""

    weeks_apart: int


class _OccasionEffect(NamedTuple):
    """The estimated effect of an occasion on one of its candidate spans."""

    occurrences: Sequence[Occasion]
    offsets: Offsets
    log_lift: float
    variance: float
    years_seen: int

    @property
    def strength(self) -> float:
        """Ranks spans as a z-statistic would if all days had the same noise."""
        return abs(self.log_lift) * math.sqrt(self.offsets[1] - self.offsets[0] + 1)


class DemandCalendar:
    """Computes the lifts from the posterior of the clicks."""

    def __init__(
        self,
        window: Window,
        regressors: Regressors,
        design: Design,
        posterior: Posterior,
        counted: Mask,
        schedule: Schedule,
    ) -> None:
        """`design` is the one that was fitted, and `counted`, (p,), marks the days that it used."""
        self._window, self._counted, self._schedule = window, counted, schedule
        self._regressors, self._posterior = regressors, posterior

        # Two copies of the design, each with zeros in the columns that it is not about. The weekly
        # one starts on the first fitted day, and the yearly one on the window's first day.
        weekly_columns = design.columns_in("weekday", "weekday drift")
        self._weekly_X = np.zeros_like(posterior.X)
        self._weekly_X[:, weekly_columns] = design.X[:, weekly_columns]
        further_columns = len(posterior.theta) - len(regressors.calendar.groups)
        self._yearly_X = np.pad(regressors.calendar.X, ((0, 0), (0, further_columns)))
        self._yearly_X[:, weekly_columns] = 0

    def weekdays(self) -> Iterator[Weekday]:
        """Yield each weekday's average lift over the past. The forecast uses the latest instead."""
        rows = len(self._weekly_X)
        weekday = self._regressors.weekdays[-rows:]
        counted = np.pad(self._counted, (0, DAYS_AHEAD))[-rows:]
        mean_rows = []
        for number in range(7):
            days = weekday == number
            if (days & counted).any():
                days &= counted
            mean_rows.append(days @ self._weekly_X / days.sum())
        for number, name in enumerate(WEEKDAY_NAMES):
            lift = self._lift(np.array(mean_rows), np.arange(7) == number, self._schedule.weekdays)
            yield Weekday(*lift, name)

    def months(self) -> Iterator[MonthLift]:
        """Yield each month's lift over the next 365 days, from January to December."""
        p, schedule = self._window.days, self._schedule
        next_year = slice(p, p + YEAR)
        month = np.array([day.month for day in Window(self._window.start, p + YEAR).dates])
        # A yearly closure lowers its month. Weekdays without ads do not, since only chance gives
        # one month more of them than another.
        is_weekday_off = ~schedule.weekdays[self._regressors.weekdays[next_year]]
        ads_run = schedule.ahead[:YEAR] | is_weekday_off
        days_seen = np.bincount(month[:p][self._counted], minlength=13)
        days_in_month = _MEAN_MONTH_DAYS * schedule.weekdays.mean()
        for number, name in enumerate(MONTH_NAMES, 1):
            lift = self._lift(self._yearly_X[next_year], month[next_year] == number, ads_run)
            yield MonthLift(*lift, name, round(days_seen[number] / days_in_month + _MONTH_ROUNDING))

    def trend(self, clicks: Floats) -> Trend | None:
        """Compare the plain totals of two four-week periods, over the days that count in both."""
        p, first_counted = self._window.days, int(self._counted.argmax())
        weeks_apart = min(52, (p - FOUR_WEEKS - first_counted) // 7)
        if weeks_apart < 4:
            return None
        lag = 7 * weeks_apart
        days = np.arange(p - FOUR_WEEKS, p)
        days = days[self._counted[days] & self._counted[days - lag]]
        if len(days) < FOUR_WEEKS / 2:
            return None
        now, then = clicks[days].sum() + 0.5, clicks[days - lag].sum() + 0.5  # never log(0)
        ar_variance = _AR_SHARE_IN_FOUR_WEEKS * self._posterior.variance_of("AR(1)")
        variance = 1 / now + 1 / then + 2 * ar_variance
        return Trend(*lift_with_interval(math.log(now / then), variance), weeks_apart)

    def occasions(self, occasions: Sequence[Occasion]) -> Iterator[OccasionLift]:
        """Yield every past and coming occurrence of the occasions that clearly change the clicks.

        Where two of them would cover the same coming days, `_naming_priority` picks one.
        """
        occurrences_by_name = defaultdict(list)
        for occasion in occasions:
            occurrences_by_name[occasion.name].append(occasion)
        effects = filter(None, map(self._strongest_effect, occurrences_by_name.values()))

        p = self._window.days
        is_named = np.zeros(p + DAYS_AHEAD, dtype=bool)
        for effect in sorted(effects, key=_naming_priority):
            spans = [occasion.span(effect.offsets) for occasion in effect.occurrences]
            spans = [(start, stop) for start, stop in spans if 0 <= start < len(is_named)]
            is_block = effect.occurrences[0].is_block  # other occasions may fall within a block
            if not is_block and any(
                is_named[start:stop].any() for start, stop in spans if stop > p
            ):
                continue
            lift, name = (
                lift_with_interval(effect.log_lift, effect.variance),
                effect.occurrences[0].name,
            )
            for start, stop in spans:
                is_named[start:stop] |= not is_block
                dates = self._window.date_at(start), self._window.date_at(stop - 1)
                yield OccasionLift(*lift, name, *dates, effect.years_seen)

    def _strongest_effect(self, occurrences: Sequence[Occasion]) -> _OccasionEffect | None:
        """Return the occasion's effect on its strongest candidate span, if any span is clear."""
        coming = next((o for o in occurrences if o.day >= self._window.days), None)
        if coming is None:
            return None
        is_own_column = np.zeros(len(self._posterior.theta), dtype=bool)
        is_own_column[self._regressors.columns_of(coming)] = True

        clear_effects = []
        for offsets in dict.fromkeys(coming.candidate_spans):
            spans = (occasion.span(offsets) for occasion in occurrences)
            years_seen = sum(bool(self._counted[max(a, 0) : max(b, 0)].any()) for a, b in spans)
            contrast = self._contrast_with_neighbouring_weeks(np.arange(*coming.span(offsets)))
            if coming.is_block:  # its neighbouring weeks may lie within it
                contrast = is_own_column.astype(float)
            log_lift, variance = self._estimate(contrast)
            is_large = abs(log_lift) > max(_SMALLEST_OCCASION, 2 * math.sqrt(variance))
            # The occasion's own coefficients must show the effect. Otherwise a day on the slope of
            # a season, or next to another occasion, would be named.
            own_effect, own_variance = self._estimate(contrast * is_own_column)
            z = math.copysign(1, log_lift) * own_effect / math.sqrt(own_variance + 1e-12)
            if years_seen and is_large and z > _OCCASION_Z:
                effect = _OccasionEffect(occurrences, offsets, log_lift, variance, years_seen)
                clear_effects.append(effect)
        return max(clear_effects, key=lambda effect: effect.strength, default=None)

    def _contrast_with_neighbouring_weeks(self, days: Integers) -> Floats:
        """(k,) the contrast of these days with the median of the same weekdays around each.

        The median ignores neighbours that are occasions themselves.
        """
        X, last = self._yearly_X, len(self._yearly_X) - 1
        days = days.clip(0, last)
        neighbours = (days[:, None] + _NEIGHBOURING_WEEKS).clip(0, last)
        ranking = (X[neighbours] @ self._posterior.theta).argsort(1)
        middle_two = np.take_along_axis(neighbours, ranking[:, 2:4], 1)
        contrast: Floats = X[days].mean(0) - X[middle_two].mean((0, 1))
        return contrast

    def _estimate(self, contrast: Floats) -> tuple[float, float]:
        """Return the posterior mean and variance of contrast @ θ."""
        errors = contrast @ self._posterior.root
        return float(contrast @ self._posterior.theta), float(errors @ errors)

    def _lift(self, X: Floats, selected: Mask, ads_run: Mask) -> tuple[float, float, float]:
        """Return the lift of the selected rows' mean clicks over the mean of all rows of X.

        Rows on which the ads do not run count as 0 clicks.
        """
        if not (selected & ads_run).any():
            return _ADS_OFF
        logs = X @ self._posterior.theta
        log_selected, selected_shares = log_mean(logs, selected & ads_run)
        log_all, all_shares = log_mean(logs, ads_run)
        log_running_ratio = math.log(ads_run[selected].mean() / ads_run.mean())
        _, variance = self._estimate((selected_shares - all_shares) @ X)
        return lift_with_interval(log_selected - log_all + log_running_ratio, variance)


def _naming_priority(effect: _OccasionEffect) -> tuple[bool, bool, float]:
    """A sort key. A dip is named after a day off and a rise after a shopping day, a large occasion
    comes before its parts, and then the stronger effect wins."""
    occasion = effect.occurrences[0]
    has_unexpected_sign = (effect.log_lift < 0) != bool(occasion.days_off)
    return has_unexpected_sign, bool(occasion.part_of), -effect.strength
