"""The outlook: a rate on the days after the window, relative to its last two weeks.

    log lift(t) = weekday(t) + yearly season(t) + recurring events(t) + return to the level(t)

It restates the forecast of a ratio from `demand.ratios`, so the outlook and the forecast agree.
Trends, steps and unnamed events are not projected. Shapes use h for the days ahead.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from estimator.daily.demand.noise import AR_COEFFICIENT
from estimator.daily.demand.ratios import Ratio, event_effects
from estimator.daily.lifts import Lift, lift_with_interval, log_mean
from estimator.daily.numerics import ar1_variance, random_walk_variance
from estimator.daily.rates.noise import DAY_NOISE_AUTOCORRELATION
from estimator.daily.rates.recurrence import RecurringEvent
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import Period, Window
from estimator.released_names import renamed_to
from estimator.types import Floats

_UNKNOWN_RATE_ERROR = 1.0  # in log units: wide enough to say that nothing is known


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
    ar_variance: float = 0
    """The variance of swings that fade within a week or two. It is 0 in fits before release 1.3."""

    wander = renamed_to("level_variances")
    day_noise = renamed_to("day_noise_variance")

    @classmethod
    def of_events(cls, past: Window, events: tuple[RecurringEvent, ...]) -> Self:
        """Return the outlook of a rate of which only the coming events are known."""
        ahead = Window(past.date_at(past.days), DAYS_AHEAD)
        log_lifts, errors = event_effects(ahead, events)
        errors = np.column_stack([errors, np.full(DAYS_AHEAD, _UNKNOWN_RATE_ERROR)])
        return cls(ahead, log_lifts, errors, np.zeros(DAYS_AHEAD), 0, events)

    def following(self, ratio: Ratio) -> Self:
        """Return the outlook with the forecast of its rate, which must include the same events."""
        projection = ratio.projection
        return replace(
            self,
            log_lifts=np.log(projection.expected / ratio.recent),
            errors=projection.errors,
            level_variances=projection.level_variances,
            day_noise_variance=float(projection.noise_variances.mean()) + ratio.count_variance,
            ar_variance=projection.ar_variance,
        )

    def lift(self, period: Period) -> Lift:
        """Return the period's mean lift, with a 95% prediction interval for what it will show."""
        days = self.window.slice_of(period)
        # By the delta method, the error of the log mean is a weighted sum of the days' errors.
        log_lift, weights = log_mean(self.log_lifts[days], np.ones(period.days, dtype=bool))
        estimation_error = weights @ self.errors[days]
        variance = (
            estimation_error @ estimation_error
            + random_walk_variance(self.level_variances, days, weights)
            + self.day_noise_variance * ar1_variance(DAY_NOISE_AUTOCORRELATION, weights)
            + self.ar_variance * ar1_variance(AR_COEFFICIENT, weights)
        )
        return Lift(*lift_with_interval(log_lift, float(variance)))
