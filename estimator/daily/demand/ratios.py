"""Forecasts a ratio, such as the conversion rate, with the structural model and an exposure.

    log count = log exposure + level + AR(1) + weekday + year + γ × season + events + noise

The season is that of the clicks. When demand peaks, the cost per click and the conversion rate
often do too, and the one coefficient γ can learn that from less data than a year of their own.

Conversions and cost are forecast as the clicks times such a ratio, and value as the conversions
times one. That keeps the measures in proportion, and the outlook reports the same ratios.

The events are not estimated here. They are the ones that the rates model expects to recur, which
it has confirmed across keywords.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from estimator.daily.demand.noise import AR_COEFFICIENT
from estimator.daily.demand.projection import LARGEST_CORRECTED_VARIANCE, Projection
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.series import Series
from estimator.daily.demand.structural import Posterior
from estimator.daily.lifts import Event
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import Window
from estimator.types import Floats

MIN_DAYS_FOR_YEARLY_SEASON = 700
"""Ratios move less with the season than totals do, so one year cannot tell their season from a
drift. It is less than 730 so that a report may be a few weeks short."""

_RECENT_DAYS = 14  # the days with data that make up the recent ratio


class RatioEvents(NamedTuple):
    """The events of a ratio that are expected to recur."""

    past: Sequence[Event] = ()
    coming: Sequence[Event] = ()

    def left_out_of(self, series: Series, window: Window) -> Series:
        """Return the series without the past events, so that the season does not repeat them."""
        ordinary = series.counted & ~window.mask_of(event.period for event in self.past)
        return replace(series, counted=ordinary) if (series.counts * ordinary).any() else series

    def bridged(self, season: Floats, window: Window) -> Floats:
        """Interpolate a season, (p + h,), over the days of events, whose lifts include it."""
        all_days = Window(window.start, len(season))
        coming = (event for event in self.coming if event.lift)  # a new name has no lift yet
        is_event = all_days.mask_of(event.period for event in (*self.past, *coming))
        others = np.flatnonzero(~is_event)
        return np.interp(np.arange(len(season)), others, season[others]) if len(others) else season

    def over(self, other: "RatioEvents") -> "RatioEvents":
        """Return what is left of these events once the lifts of `other` are divided out.

        From the events of value per click and of the conversion rate, it gives the order value's.
        """
        coming = []
        for event in self.coming:
            shared = [each.lift for each in other.coming if _is_same_event(each, event)]
            factor = 1 + max(shared, default=0)
            lift, lower, upper = (1 + np.array([event.lift, event.lower, event.upper])) / factor - 1
            coming.append(replace(event, lift=lift, lower=lower, upper=upper))
        return RatioEvents(self.past, coming)


def _is_same_event(one: Event, other: Event) -> bool:
    """Compare events of two rates, each of which may have found other days for a holiday."""
    if one.own or other.own:
        return one.own == other.own and one.period == other.period
    return one.period.touches(other.period)


def fit_ratio(
    series: Series,
    regressors: Regressors,
    click_season: Floats | None = None,
    std_devs: Floats | None = None,
) -> Posterior:
    """Fit a series that has an exposure. `click_season` is as in `Regressors.for_ratio`."""
    days_spanned = np.ptp(np.flatnonzero(series.counted[series.first :])) + 1
    with_year = bool(days_spanned >= MIN_DAYS_FOR_YEARLY_SEASON)
    return series.fit(regressors.for_ratio(with_year, click_season), std_devs)


def expected_ratios(posterior: Posterior) -> Floats:
    """(h,) the ratio on each day ahead, in counts per unit of exposure."""
    # As the last day's AR(1) swing fades, new ones come. As in `expected_counts`, they move the
    # forecast halfway from the median to the mean.
    new_swings = 1 - AR_COEFFICIENT ** (2 * np.arange(1, DAYS_AHEAD + 1))
    swing_variances = min(posterior.variance_of("AR(1)"), LARGEST_CORRECTED_VARIANCE) * new_swings
    log_medians = posterior.X[-DAYS_AHEAD:] @ posterior.theta
    return _mean_ratios(posterior, log_medians + swing_variances / 4)


@dataclass(frozen=True, eq=False)
class Ratio:
    """The forecast of a ratio."""

    projection: Projection  # whose `expected` is the ratio itself
    recent: float  # the ratio of the last two weeks, without noise
    count_variance: float  # of the log of a day's ratio, from the Poisson noise of a recent day

    @classmethod
    def of(
        cls, posterior: Posterior, series: Series, unit: float, window: Window, events: RatioEvents
    ) -> Self:
        """Forecast the ratio from its fitted model, with the lifts of the coming `events`.

        `posterior` is the fit of `series`, in which a count is worth `unit` of the measure.
        """
        ahead = Window(window.date_at(window.days), DAYS_AHEAD)
        log_lifts, event_errors = event_effects(ahead, events.coming)
        expected = unit * expected_ratios(posterior) * np.exp(log_lifts)
        projection = Projection.of(posterior, expected, unit)
        errors = np.hstack([projection.errors, event_errors], dtype=np.float32)

        last_days = np.flatnonzero(series.counted[series.first :])[-_RECENT_DAYS:]
        recent = unit * float(_mean_ratios(posterior, posterior.log_means[last_days]).mean())
        recent_count = float(series.counts[series.first :][last_days].mean())
        return cls(replace(projection, errors=errors), recent, 1 / max(recent_count, 1))

    def times(self, other: "Ratio") -> "Ratio":
        """Return the product, such as value per click from conversion rate and order value."""
        product = self.projection.times(other.projection)
        count_variance = self.count_variance + other.count_variance
        return Ratio(product, self.recent * other.recent, count_variance)


def _mean_ratios(posterior: Posterior, log_medians: Floats) -> Floats:
    """Daily noise averages out in a total, so a ratio of totals is the mean, not the median."""
    noise_variance = min(posterior.variance_of("observation"), LARGEST_CORRECTED_VARIANCE)
    means: Floats = np.exp(log_medians + noise_variance / 2)
    return means


def event_effects(ahead: Window, events: Sequence[Event]) -> tuple[Floats, Floats]:
    """Return the events' log lifts by day, (h,), and a root of their covariance, (h, events)."""
    indicators = np.array([ahead.mask_of([event.period]) for event in events], dtype=float)
    days = indicators.reshape(len(events), ahead.days).T
    return days @ [event.log_lift for event in events], days * [e.log_error for e in events]
