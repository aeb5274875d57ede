"""Lifts of weekdays, months and occasions in the past clicks, and the trend.

A *lift* is a relative change: 0.2 means 20% more clicks than on the days of comparison. Each lift
here comes from a ratio of observed totals, so that a user can check it in a spreadsheet. The fitted
demand model adds the confidence intervals, from its estimate of the noise, and decides which
occasions matter.

An *occasion* is a holiday, a shopping day or an *own event*, which is one that the advertiser
named, such as a sale. A *block* is an occasion with the same effect on all its days, such as
Ramadan. A day is *counted* if the ads ran and the fit does not leave it out. In array shapes, p is
the number of past days and k the number of the model's coefficients θ.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from estimator.daily.demand.history import ClickHistory, Comparison, log_ratio
from estimator.daily.demand.noise import AR_COEFFICIENT
from estimator.daily.demand.regressors import Design, Regressors
from estimator.daily.demand.schedule import Schedule
from estimator.daily.demand.structural import Posterior
from estimator.daily.lifts import Lift, Weekday, lift_with_interval
from estimator.daily.numerics import ar1_variance
from estimator.daily.occasions import Occasion, Offsets, touches_own_event
from estimator.daily.occasions.coincidence import is_coincidence
from estimator.daily.spans import DAYS_AHEAD, FOUR_WEEKS, YEAR, Span, runs_of
from estimator.periods import MONTH_NAMES, WEEKDAY_NAMES, Period
from estimator.types import Floats, Integers, Mask

# The z-statistic that an occasion's effect must exceed. It is above the usual 2, since about twenty
# occasions are tested on a few spans each.
_OCCASION_Z = 2.8
_SMALLEST_OCCASION = math.log(1.1)  # a change under 10% is not worth planning for
_NEIGHBOURING_WEEKS = 7 * np.array([-3, -2, -1, 1, 2, 3])  # days to the same weekday nearby
_WEEKS_PER_YEAR = 52
_MEAN_MONTH_DAYS = 30.4
_MONTH_ROUNDING = 0.1  # added before rounding, so that 40% of a month counts as having seen it
_FEWEST_TREND_WEEKS_APART = 4  # any closer, and the two four-week periods would overlap
_FEWEST_DAYS_OF_MONTH = 7  # a shorter part of a month lacks some weekdays, which biases its lift
# The variance of the AR(1) component's mean over 28 days, as a share of its variance on one day.
_AR_SHARE_IN_FOUR_WEEKS = 1 / 3
_ADS_OFF = -1.0, -1.0, -1.0  # the lift and interval of days without ads
_NOT_SEEN = lift_with_interval(0, 1)  # no change, with an interval so wide that it says nothing


@dataclass(frozen=True)
class MonthLift(Lift):
    """The month's mean daily clicks in all its years, compared with the mean of all days."""

    month: str
    years_seen: int


@dataclass(frozen=True)
class OccasionLift(Lift):
    """An occasion's clicks in all past years, compared with the same weekdays around them."""

    name: str
    start_date: date
    end_date: date  # inclusive
    years_seen: int
    forecast_lift: float | None = None
    """The lift that the forecast expects next time. None in fits that release 1.2 stored, whose
    `lift` is this one."""
    own: bool = False
    """It is one of the advertiser's own events. `years_seen` then counts its past occurrences."""

    @property
    def period(self) -> Period:
        return Period(self.name, self.start_date, self.end_date)


@dataclass(frozen=True)
class Trend(Lift):
    """The last four weeks, compared with the same weeks a year earlier or else the first four."""

    weeks_apart: int


@dataclass(frozen=True)
class DaysOfMonth(Lift):
    """The run of days that differs most from the rest of each month, compared with that rest."""

    first_day: int  # 1 to 31
    last_day: int  # inclusive


class _OccasionEffect(NamedTuple):
    """The effect of an occasion on one of its candidate spans."""

    occurrences: Sequence[Occasion]
    offsets: Offsets
    lift: Lift
    forecast_lift: float
    years_seen: int

    @property
    def strength(self) -> float:
        """Ranks spans as a z-statistic would if all days had the same noise."""
        return abs(self.lift.lift) * math.sqrt(self.offsets[1] - self.offsets[0] + 1)


class DemandCalendar:
    """Computes the lifts from the past clicks and the posterior of their model."""

    def __init__(
        self,
        history: ClickHistory,
        regressors: Regressors,
        design: Design,
        posterior: Posterior,
        schedule: Schedule,
    ) -> None:
        """`design` is the design matrix that `posterior` was fitted to, with the days ahead."""
        self._history, self._window, self._schedule = history, history.window, schedule
        self._regressors, self._posterior = regressors, posterior
        self._first_fitted_day = history.window.days + DAYS_AHEAD - len(design.X)

        # `_yearly_X @ θ` is the part of the log clicks that recurs every year: the season and the
        # holidays. Its rows start on the window's first day, and its other columns are zero.
        further_columns = len(posterior.theta) - len(regressors.calendar.groups)
        self._yearly_X = np.pad(regressors.calendar.X, ((0, 0), (0, further_columns)))
        self._yearly_X[:, design.columns_in("weekday", "weekday drift")] = 0
        self._yearly_X[:, design.columns_in("own events", "own occurrences")] = 0

    def weekdays(self) -> Iterator[Weekday]:
        """Yield each weekday's mean clicks against the mean of the seven, from Monday.

        A weekday on which the ads are now off counts as 0 clicks.
        """
        history, is_running = self._history, self._schedule.weekdays
        days = history.days[is_running[history.weekdays[history.days]]]
        days_by_weekday = [days[history.weekdays[days] == number] for number in range(7)]
        means = [
            float(history.clicks[its_days].mean()) for its_days in days_by_weekday if len(its_days)
        ]
        mean_of_week = sum(means) / max(len(means), 1) * is_running.mean()
        for name, runs, its_days in zip(WEEKDAY_NAMES, is_running, days_by_weekday, strict=True):
            if not runs or not len(its_days):
                yield Weekday(*(_NOT_SEEN if runs else _ADS_OFF), name)
                continue
            log_lift = log_ratio(history.clicks[its_days].sum(), mean_of_week * len(its_days))
            variance = max(
                self._noise_variance(its_days, days), self._variance_by_week(its_days, days)
            )
            yield Weekday(*lift_with_interval(log_lift, variance), name)

    def months(self) -> Iterator[MonthLift]:
        """Yield each month's mean daily clicks against the mean of all days, from January."""
        history = self._history
        month = np.array([day.month for day in self._window.dates])
        # A closure (scheduled days on which no ads ran) lowers its month. Weekdays that are off the
        # schedule do not, since only chance gives one month more of them than another.
        is_kept = history.counted | history.closed
        days = np.flatnonzero(is_kept)
        days_in_month = _MEAN_MONTH_DAYS * self._schedule.weekdays.mean()
        for number, name in enumerate(MONTH_NAMES, 1):
            its_days = days[month[days] == number]
            years_seen = round(len(its_days) / days_in_month + _MONTH_ROUNDING)
            if not years_seen or not history.counted[its_days].any():
                yield MonthLift(*(_ADS_OFF if years_seen else _NOT_SEEN), name, years_seen)
                continue
            log_lift = log_ratio(
                history.clicks[its_days].sum(), history.clicks[days].mean() * len(its_days)
            )
            between_years = self._variance_by_year(month == number, is_kept)
            variance = max(self._noise_variance(its_days, days), between_years)
            yield MonthLift(*lift_with_interval(log_lift, variance), name, years_seen)

    def days_of_month(self) -> DaysOfMonth | None:
        """Return the days of the month that stand out most, if the model found such a pattern."""
        if not self._regressors.has_monthly_pattern:
            return None
        days = self._history.days
        clicks = self._history.clicks[days]
        day_of_month = np.array([day.day for day in self._window.dates])[days]

        def is_within(run: tuple[int, int]) -> Mask:
            return (run[0] <= day_of_month) & (day_of_month <= run[1])

        def sum_of_squares(run: tuple[int, int]) -> float:
            """Return the between-group sum of squares of the run and the rest, up to a factor."""
            inside = is_within(run)
            excess = clicks[inside].sum() - inside.sum() * clicks.mean()
            return float(excess**2 / max(inside.sum() * (~inside).sum(), 1))

        pairs = combinations_with_replacement(range(1, 32), 2)
        up_to_half_a_month = ((a, b) for a, b in pairs if b - a < _MEAN_MONTH_DAYS // 2)
        run = max(up_to_half_a_month, key=sum_of_squares)
        inside = is_within(run)
        log_lift = log_ratio(clicks[inside].mean(), clicks[~inside].mean())
        variance = self._noise_variance(days[inside], days[~inside])
        return DaysOfMonth(*lift_with_interval(log_lift, variance), *run)

    def trend(self) -> Trend | None:
        """Compare the last four weeks with four earlier ones, over the days counted in both.

        The earlier weeks are those a year before, or the first four if the data is too short. The
        result is None if the periods would overlap, or fewer than half their days can be paired.
        """
        history, p = self._history, self._window.days
        first_day = int(history.days[0])
        weeks_apart = min(_WEEKS_PER_YEAR, (p - FOUR_WEEKS - first_day) // 7)
        if weeks_apart < _FEWEST_TREND_WEEKS_APART:
            return None
        days = np.arange(p - FOUR_WEEKS, p)
        earlier = days - 7 * weeks_apart
        if weeks_apart < _WEEKS_PER_YEAR:  # exactly the first four weeks, still paired by weekday
            earlier = first_day + (earlier - first_day) % FOUR_WEEKS
        is_paired = history.counted[days] & history.counted[earlier]
        if is_paired.sum() < FOUR_WEEKS / 2:
            return None
        now, then = (history.clicks[period[is_paired]].sum() for period in (days, earlier))
        ar_variance = _AR_SHARE_IN_FOUR_WEEKS * self._posterior.variance_of("AR(1)")
        poisson_variance = 1 / max(now, 1) + 1 / max(then, 1)
        variance = poisson_variance + 2 * ar_variance
        return Trend(*lift_with_interval(log_ratio(now, then), variance), weeks_apart)

    def occasions(self, occasions: Sequence[Occasion]) -> Iterator[OccasionLift]:
        """Yield every past and coming occurrence of the own events, and of the holidays that
        clearly change the clicks.

        Where two holidays would cover the same coming days, `_naming_priority` picks one.
        """
        own_events = [occasion for occasion in occasions if occasion.is_own]
        yield from self._own_events(own_events)
        occurrences_by_name = defaultdict(list)
        for occasion in occasions:
            if not occasion.is_own:
                occurrences_by_name[occasion.name].append(occasion)
        effects = [
            self._strongest_effect(years, own_events) for years in occurrences_by_name.values()
        ]

        p = self._window.days
        is_named = np.zeros(p + DAYS_AHEAD, dtype=bool)
        for effect in sorted(filter(None, effects), key=_naming_priority):
            spans = [occasion.span(effect.offsets) for occasion in effect.occurrences]
            spans = [(start, stop) for start, stop in spans if 0 <= start < len(is_named)]
            is_block = effect.occurrences[0].is_block  # other occasions may fall within a block
            coming_spans = [(start, stop) for start, stop in spans if stop > p]
            if not is_block and any(is_named[start:stop].any() for start, stop in coming_spans):
                continue
            lift = effect.lift.lift, effect.lift.lower, effect.lift.upper
            name = effect.occurrences[0].name
            # A past own event replaces a holiday on the same days. A coming one is listed beside
            # the holiday, unless both have the same name.
            replacing = [e for e in own_events if e.day < p or e.name.casefold() == name.casefold()]
            for start, stop in (span for span in spans if not touches_own_event(span, replacing)):
                is_named[start:stop] |= not is_block
                dates = self._window.date_at(start), self._window.date_at(stop - 1)
                yield OccasionLift(*lift, name, *dates, effect.years_seen, effect.forecast_lift)

    def _own_events(self, events: Sequence[Occasion]) -> Iterator[OccasionLift]:
        """Yield each own event, with the observed lift of all past events of its name."""
        history = self._history
        is_ordinary = history.counted.copy()
        for event in events:
            is_ordinary[max(event.day, 0) : event.effect_span[1]] = False

        def against_ordinary_days(span: Span) -> Comparison | None:
            counted, days = is_ordinary.copy(), slice(max(span[0], 0), span[1])
            counted[days] = history.counted[days]
            return replace(history, counted=counted).against_weeks_around(span)

        fitted_days = history.days[history.days >= self._first_fitted_day]

        def has_fitted_day(span: Span) -> bool:
            first, stop = np.searchsorted(fitted_days, span)
            return bool(first != stop)

        for name, column in self._regressors.own_columns.items():
            spans = [event.effect_span for event in events if event.name == name]
            seen = [span for span in spans if has_fitted_day(span)]
            log_lift, variance = self._estimate(np.arange(len(self._posterior.theta)) == column)
            forecast_lift = math.expm1(log_lift) if seen else 0.0
            # Without ordinary days to compare with, the model's estimate stands in.
            if comparisons := [*filter(None, map(against_ordinary_days, seen))]:
                pooled = _pooled(comparisons)
                log_lift = pooled.log_lift
                variance = self._noise_variance(pooled.days, pooled.neighbours)
            lift = lift_with_interval(log_lift if seen else 0, variance)
            for start, stop in spans:
                dates = self._window.date_at(start), self._window.date_at(stop - 1)
                yield OccasionLift(*lift, name, *dates, len(seen), forecast_lift, own=True)

    def _strongest_effect(
        self, occurrences: Sequence[Occasion], own_events: Sequence[Occasion]
    ) -> _OccasionEffect | None:
        """Return the holiday's effect on its strongest candidate span, if any span is clear.

        Years in which one of the `own_events` covers that span do not count as evidence for it.
        """
        coming = next((o for o in occurrences if o.day >= self._window.days), None)
        if coming is None:
            return None
        is_holiday_column = np.zeros(len(self._posterior.theta), dtype=bool)
        is_holiday_column[self._regressors.columns_of(coming)] = True

        clear_effects = []
        for offsets in dict.fromkeys(coming.candidate_spans):
            contrast = self._contrast_with_neighbouring_weeks(np.arange(*coming.span(offsets)))
            if coming.is_block:  # its neighbouring weeks may lie within it
                contrast = is_holiday_column.astype(float)
            log_lift, variance = self._estimate(contrast)
            is_large = abs(log_lift) > max(_SMALLEST_OCCASION, 2 * math.sqrt(variance))
            # The occasion's own coefficients must show the effect. Otherwise a day on the slope of
            # a season, or next to another occasion, would be named.
            holiday_effect, holiday_variance = self._estimate(contrast * is_holiday_column)
            z = math.copysign(1, log_lift) * holiday_effect / math.sqrt(holiday_variance + 1e-12)
            if not is_large or z <= _OCCASION_Z:
                continue
            all_spans = (occasion.span(offsets) for occasion in occurrences)
            spans = (span for span in all_spans if not touches_own_event(span, own_events))
            years = [*filter(None, map(self._history.against_weeks_around, spans))]
            if lift := self._confirmed_lift(years, log_lift):
                forecast_lift = math.expm1(log_lift)
                effect = _OccasionEffect(occurrences, offsets, lift, forecast_lift, len(years))
                clear_effects.append(effect)
        return max(clear_effects, key=lambda effect: effect.strength, default=None)

    def _confirmed_lift(self, years: Sequence[Comparison], model_log_lift: float) -> Lift | None:
        """Return an occasion's observed lift, pooled over its past `years`.

        The result is None if the years do not confirm the model's effect: either the strongest one
        looks like a coincidence, or the pooled lift is too small or has the opposite sign.
        """
        if not years:
            return None
        direction = math.copysign(1, model_log_lift)
        *others, strongest = sorted(years, key=lambda year: direction * year.log_lift)
        if not others and len(strongest.days) > 1:
            # With only one year, the span's other days must confirm its most extreme day.
            others = [strongest.without_most_extreme_day()]
        if is_coincidence(strongest.log_lift, [year.effect for year in others]):
            return None
        pooled = _pooled(years)
        if direction * pooled.log_lift < _SMALLEST_OCCASION:
            return None
        variance = self._noise_variance(pooled.days, pooled.neighbours)
        return Lift(*lift_with_interval(pooled.log_lift, variance))

    def _contrast_with_neighbouring_weeks(self, days: Integers) -> Floats:
        """Return the (k,) vector c for which c @ θ is the modelled log lift of these days.

        Each day is compared with the median of the same weekday in the six weeks around it. The
        median ignores neighbours that are occasions themselves.
        """
        X, last = self._yearly_X, len(self._yearly_X) - 1
        days = days.clip(0, last)
        neighbours = (days[:, None] + _NEIGHBOURING_WEEKS).clip(0, last)
        ranking = (X[neighbours] @ self._posterior.theta).argsort(1)
        middle_two = np.take_along_axis(neighbours, ranking[:, 2:4], 1)
        contrast: Floats = X[days].mean(0) - X[middle_two].mean((0, 1))
        return contrast

    def _estimate(self, contrast: Floats | Mask) -> tuple[float, float]:
        """Return the posterior mean and variance of contrast @ θ."""
        errors = contrast @ self._posterior.root
        return float(contrast @ self._posterior.theta), float(errors @ errors)

    def _noise_variance(self, days: Integers, reference: Integers) -> float:
        """Return the variance that the model's noise gives the log ratio of two sets of days."""
        p, posterior = self._window.days, self._posterior
        weights = np.bincount(days, minlength=p) / len(days)
        weights -= np.bincount(reference, minlength=p) / len(reference)
        squares = weights @ weights
        return float(
            posterior.variance_of("level") * np.sum(weights.cumsum() ** 2)
            + posterior.variance_of("AR(1)") * ar1_variance(AR_COEFFICIENT, weights)
            + posterior.variance_of("observation") * squares
            + squares / max(self._history.clicks[reference].mean(), 1 / p)  # Poisson
        )

    def _variance_by_week(self, weekday_days: Integers, days: Integers) -> float:
        """Return the variance of the log of a weekday's share of the clicks, clustered by week.

        It is large if the share comes from a few peaks, which the model's noise would not show.
        """
        clicks, weeks = self._history.clicks, self._window.days // 7 + 1
        weekday_totals, totals = (
            np.bincount(d // 7, clicks[d], weeks) for d in (weekday_days, days)
        )
        residuals = weekday_totals / max(weekday_totals.sum(), 1) - totals / max(totals.sum(), 1)
        return float(residuals @ residuals)

    def _variance_by_year(self, in_month: Mask, is_kept: Mask) -> float:
        """Return the variance of a month's mean log lift, from how much its years disagree.

        Each year's lift is relative to the twelve months around it, so that growth from year to
        year does not count as disagreement.
        """
        clicks, p = self._history.clicks, self._window.days
        log_lifts = []
        for start, stop in runs_of(in_month):
            month_clicks = clicks[start:stop][is_kept[start:stop]]
            first = max(min((start + stop - YEAR) // 2, p - YEAR), 0)
            around = clicks[first : first + YEAR][is_kept[first : first + YEAR]]
            if len(month_clicks) >= _FEWEST_DAYS_OF_MONTH:
                log_lifts.append(log_ratio(month_clicks.sum(), around.mean() * len(month_clicks)))
        return float(np.var(log_lifts, ddof=1) / len(log_lifts)) if len(log_lifts) > 1 else 0


def _pooled(comparisons: Sequence[Comparison]) -> Comparison:
    """Return one comparison that holds the days of all of these."""
    return Comparison(*map(np.concatenate, zip(*comparisons, strict=True)))


def _naming_priority(effect: _OccasionEffect) -> tuple[bool, bool, float]:
    """Return a sort key that puts first the holiday that should name days which several share.

    A dip is named after a day off and a rise after a shopping day. Next, a large occasion comes
    before its parts (Black Friday before Cyber Monday), and then the stronger effect wins.
    """
    occasion = effect.occurrences[0]
    has_unexpected_sign = (effect.lift.lift < 0) != bool(occasion.days_off)
    return has_unexpected_sign, bool(occasion.part_of), -effect.strength
