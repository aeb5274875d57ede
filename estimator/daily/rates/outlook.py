"""The outlook: the calendar of a rate, projected over the days after the window.

    log lift(t) = weekday(t) + yearly season(t) + recurring events(t)

The lift is measured against the level of the last days with data. Only the parts that have a
reason to repeat are projected. Trends, steps and unnamed events are not.

A prediction interval adds three sources of error: the estimation error of those parts, AR(1) day
noise, and the drift of the level. The drift is modelled as a random walk, whose variance at each
horizon is read from the empirical variogram of the campaign's past. The constants are judgement
calls, and docs/daily-model.md reports a backtest. Shapes use p for days in the window and h for
days ahead.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from estimator.daily.lifts import Lift, lift_with_interval, log_mean
from estimator.daily.occasions import Occasion
from estimator.daily.rates.basis import WEEKDAY_COLUMNS
from estimator.daily.rates.noise import DAY_NOISE_AUTOCORRELATION
from estimator.daily.rates.recurrence import RecurringEvent, recurring_events
from estimator.daily.rates.search import Term, indicators
from estimator.daily.rates.selection import CalendarModel
from estimator.daily.rates.series import DailySeries
from estimator.daily.rates.yearly import yearly_season
from estimator.daily.spans import DAYS_AHEAD
from estimator.effects import Z_95
from estimator.periods import Period, Window
from estimator.released_names import renamed_to
from estimator.types import Floats, Integers, Mask

_REFERENCE_DAYS = 14  # the last this many days with data set the level that lifts are relative to
_MOVING_AVERAGE_DAYS = 29  # about a month. This average separates the level from the day noise
_MIN_DEGREES_OF_FREEDOM = 3  # caps the widening of the variogram at long lags

# Standard deviations of the level's drift over one year, in log units.
_ADDED_YEARLY_DRIFT = 0.05  # added to the drift that the past shows
_MIN_EXTRAPOLATED_YEARLY_DRIFT = 0.15  # the least at horizons too long for the past to show


@dataclass(frozen=True, eq=False)
class Outlook:
    """A measure's expected calendar on the h days after the window."""

    window: Window
    """The days ahead."""
    log_lifts: Floats
    """(h,) each day's expected log rate, relative to the level of the last days with data."""
    errors: Floats
    """(h, k) the estimation error of `log_lifts` has the covariance errors @ errors.T."""
    level_variances: Floats
    """(h,) the variance of each day's step in the level's random walk."""
    day_noise_variance: float
    """The variance of a single day's log rate around the level."""
    events: tuple[RecurringEvent, ...]
    """The events that are expected to recur. `log_lifts` includes them."""

    wander = renamed_to("level_variances")
    day_noise = renamed_to("day_noise_variance")

    def lift(self, period: Period) -> Lift:
        """Return the period's mean lift, with a 95% prediction interval for what it will show."""
        days = self.window.slice_of(period)
        # By the delta method, the error of the log mean is a weighted sum of the days' errors.
        log_lift, weights = log_mean(self.log_lifts[days], np.ones(period.days, dtype=bool))
        estimation_error = weights @ self.errors[days]

        # A step of the random walk before the period moves all of it. A step within the period
        # moves only the days from then on.
        remaining_weight = weights[::-1].cumsum()[::-1]
        drift_variance = (
            self.level_variances[: days.start].sum()
            + self.level_variances[days] @ remaining_weight**2
        )

        lags = np.arange(1 - period.days, period.days)
        autocorrelations = DAY_NOISE_AUTOCORRELATION ** np.abs(lags)
        weight_by_lag = np.correlate(weights, weights, "full")
        noise_variance = self.day_noise_variance * (weight_by_lag @ autocorrelations)

        variance = estimation_error @ estimation_error + drift_variance + noise_variance
        return Lift(*lift_with_interval(log_lift, float(variance)))


def project_calendar(
    model: CalendarModel,
    covariance: Floats,
    unweighted: DailySeries,
    window: Window,
    occasions: Sequence[Occasion],
) -> Outlook:
    """Return the outlook for the `DAYS_AHEAD` days after the window.

    `covariance` is that of the model's coefficients. `unweighted` is the daily series without
    keyword weights. The noise and the drift are measured on it, because an advertiser will compare
    the outlook with plain totals. Only events named after one of `occasions` can recur.
    """
    has_data = model.series.has_data
    ahead = Window(window.date_at(window.days), DAYS_AHEAD)
    reference_days = np.flatnonzero(has_data)[-_REFERENCE_DAYS:]

    weekday_lifts, weekday_errors = _weekdays_ahead(model, covariance, reference_days)
    yearly = yearly_season(model, DAYS_AHEAD, reference_days)
    events = recurring_events(model, covariance, window, occasions)
    event_days = _event_indicators(events, ahead)
    log_lifts = weekday_lifts + yearly.ahead + event_days @ [event.log_lift for event in events]

    # The part of the past that an outlook could not have predicted shows how far off it will be.
    log_rates = unweighted.working_response(model.calendar).log_rates
    unpredictable = log_rates - _weekdays_and_named_events(model, occasions) - yearly.past
    level = _moving_average(unpredictable, has_data)
    day_noise_variance = float(np.mean((unpredictable - level)[has_data] ** 2))

    event_errors = event_days * [event.log_error for event in events]
    reference_error = np.full((DAYS_AHEAD, 1), math.sqrt(day_noise_variance / len(reference_days)))
    errors = np.hstack(
        [weekday_errors, yearly.errors, event_errors, reference_error], dtype=np.float32
    )
    return Outlook(
        ahead, log_lifts, errors, _drift_variances(level, has_data), day_noise_variance, events
    )


def _weekdays_ahead(
    model: CalendarModel, covariance: Floats, reference_days: Integers
) -> tuple[Floats, Floats]:
    """Return the (h,) weekday log lifts of the days ahead, and a (h, 7) root of their covariance.

    The lifts are relative to the mean of the weekdays on which the campaign has lately run.
    """
    effects = model.theta[WEEKDAY_COLUMNS]
    has_run = np.bincount(reference_days % 7, minlength=7) > 0
    average, gradient = log_mean(effects, has_run)
    root = np.linalg.cholesky(covariance[WEEKDAY_COLUMNS, WEEKDAY_COLUMNS])
    errors = (np.eye(7) - gradient) @ root
    weekdays = np.arange(model.p, model.p + DAYS_AHEAD) % 7
    return effects[weekdays] - average, errors[weekdays]


def _event_indicators(events: Sequence[RecurringEvent], ahead: Window) -> Floats:
    """Return a (h, len(events)) matrix in which each column is 1 on its event's days."""
    terms = []
    for event in events:
        start = (event.start_date - ahead.start).days  # negative if it has already begun
        terms.append(Term(max(start, 0), start + event.period.days, "event"))
    return indicators(terms, ahead.days)


def _weekdays_and_named_events(model: CalendarModel, occasions: Sequence[Occasion]) -> Floats:
    """Return the (p,) part of the fitted calendar that comes from weekdays and named events."""
    included = np.zeros(len(model.theta), dtype=bool)
    included[WEEKDAY_COLUMNS] = True
    included[model.term_columns] = [
        occasion is not None for occasion in model.occasions_of_terms(occasions)
    ]
    return model.smoother.X @ (model.theta * included)


def _moving_average(values: Floats, has_data: Mask) -> Floats:
    """Return the centred moving average of (p,) values, over the days that have data."""
    kernel = np.ones(_MOVING_AVERAGE_DAYS)
    half = _MOVING_AVERAGE_DAYS // 2
    sums = np.convolve(values * has_data, kernel)[half:-half]
    days = np.convolve(has_data, kernel)[half:-half]
    averages: Floats = sums / np.maximum(days, 1)
    return averages


def _drift_variances(level: Floats, has_data: Mask) -> Floats:
    """Return the (h,) variance that each day ahead adds to the level, given its (p,) past.

    The variances are the increments of the variogram, which is the level's mean squared change
    at each lag. Beyond half the length of the data, they are extrapolated at a constant rate.
    """
    max_lag = min(int(has_data.sum()) // 2, DAYS_AHEAD)
    variogram = np.zeros(max_lag + 1)
    for lag in range(1, max_lag + 1):
        changes = (level[lag:] - level[:-lag])[has_data[lag:] & has_data[:-lag]]
        variogram[lag] = changes @ changes / max(len(changes), 1)

    # The past holds few independent changes at a long lag. Inflate the variance so that a normal
    # interval is as wide as the t interval for that many changes.
    independent_changes = has_data.sum() / np.maximum(np.arange(max_lag + 1), _MOVING_AVERAGE_DAYS)
    variogram *= (stdtrit(independent_changes.clip(_MIN_DEGREES_OF_FREEDOM), 0.975) / Z_95) ** 2

    # Uncertainty must not fall with the horizon. A moving average also hides changes shorter than
    # itself, so each horizon is read at a lag that is longer by half the average's length.
    variogram = np.maximum.accumulate(variogram)[_MOVING_AVERAGE_DAYS // 2 :]

    measured = np.diff(variogram, prepend=0) + _ADDED_YEARLY_DRIFT**2 / 365
    mean_per_day = float(measured.sum()) / max(max_lag, 1)
    extrapolated = max(mean_per_day, _MIN_EXTRAPOLATED_YEARLY_DRIFT**2 / 365)
    return np.append(measured, np.full(DAYS_AHEAD - len(measured), extrapolated))
