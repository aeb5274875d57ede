"""The days after the window: only what has a reason to come back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from estimator.daily.lifts import Lift, limits, log_mean
from estimator.daily.occasions import Occasion
from estimator.daily.rates.recurrence import RecurringEvent, recurring_events
from estimator.daily.rates.search import Term, indicators
from estimator.daily.rates.selection import CalendarModel
from estimator.daily.rates.series import DailySeries
from estimator.daily.rates.smoother import LINGERING, WEEKDAYS
from estimator.daily.rates.yearly import yearly_season
from estimator.daily.spans import DAYS_AHEAD
from estimator.effects import Z_95
from estimator.periods import Period, Window
from estimator.types import Floats, Mask

_LAST_DAYS = 14
_LEVEL_DAYS = 29
# How far the level may wander in a year: at least, and at distances that the window cannot show.
_LEAST_WANDER, _UNSEEN_WANDER = 0.05, 0.15


@dataclass(frozen=True, eq=False)
class Outlook:
    window: Window  # of the days ahead
    log_lifts: Floats  # (h,) against the last level
    errors: Floats  # (h, k) their covariance is errors @ errors.T
    wander: Floats  # (h,) the variance that each day adds to the level for good
    day_noise: float  # a variance
    events: tuple[RecurringEvent, ...]

    def lift(self, period: Period) -> Lift:
        """With limits for what the days will show, not just for what is expected of them."""
        days, lags = self.window.slice_of(period), np.arange(1 - period.days, period.days)
        value, shares = log_mean(self.log_lifts[days], np.ones(period.days, dtype=bool))
        error, still_to_come = shares @ self.errors[days], shares[::-1].cumsum()[::-1]
        wander = self.wander[: days.start].sum() + self.wander[days] @ still_to_come**2
        lingering = np.correlate(shares, shares, "full") @ LINGERING ** np.abs(lags)
        variance = error @ error + wander + self.day_noise * lingering
        return Lift(*limits(value, float(variance)))


def look_ahead(
    model: CalendarModel,
    covariance: Floats,
    totals: DailySeries,
    window: Window,
    occasions: Sequence[Occasion],
) -> Outlook:
    """`totals` are the days without weights, since those are what an advertiser will see."""
    p = window.days
    last = np.flatnonzero(model.days.has_data)[-_LAST_DAYS:]
    yearly = yearly_season(model, DAYS_AHEAD, last)

    # Against a week's average, over the weekdays on which the campaign runs.
    weekdays, runs = model.theta[WEEKDAYS], np.bincount(last % 7, minlength=7) > 0
    average, shares = log_mean(weekdays, runs)
    of_day = np.arange(p, p + DAYS_AHEAD) % 7
    weekday_errors = (np.eye(7) - shares) @ np.linalg.cholesky(covariance[WEEKDAYS, WEEKDAYS])

    recurring = recurring_events(model, covariance, window, occasions)
    ahead = Window(window.date_at(p), DAYS_AHEAD)
    starts = ((event.start_date - ahead.start).days for event in recurring)
    terms = [
        Term(max(a, 0), a + e.period.days, "event") for a, e in zip(starts, recurring, strict=True)
    ]
    Z = indicators(terms, DAYS_AHEAD)

    unforeseen = totals.around(model.calendar)[0] - _foreseeable(model, occasions) - yearly.past
    day_noise, wander = _noise_and_wander(unforeseen, model.days.has_data)
    errors = [weekday_errors[of_day], yearly.errors, Z * [event.log_error for event in recurring]]
    errors.append(np.full((DAYS_AHEAD, 1), math.sqrt(day_noise / len(last))))
    log_lifts = (
        weekdays[of_day] - average + yearly.ahead + Z @ [event.log_lift for event in recurring]
    )
    return Outlook(
        ahead, log_lifts, np.hstack(errors, dtype=np.float32), wander, day_noise, recurring
    )


def _foreseeable(model: CalendarModel, occasions: Sequence[Occasion]) -> Floats:
    """The weekdays and the named events of the past."""
    kept = np.zeros(len(model.theta), dtype=bool)
    kept[WEEKDAYS] = True
    kept[model.of_terms] = list(map(bool, model.occasions_of_terms(occasions)))
    return model.smoother.X @ (model.theta * kept)


def _noise_and_wander(levels: Floats, has_data: Mask) -> tuple[float, Floats]:
    """How far days have strayed from their month, and months from each other, by distance."""
    month, middle = np.ones(_LEVEL_DAYS), slice(_LEVEL_DAYS // 2, -(_LEVEL_DAYS // 2))
    sums, days = (np.convolve(v, month)[middle] for v in (levels * has_data, has_data))
    slow = sums / np.maximum(days, 1)
    noise = float(np.mean((levels - slow)[has_data] ** 2))

    shown = min(int(has_data.sum()) // 2, DAYS_AHEAD)
    moved = np.zeros(shown + 1)
    for h in range(1, shown + 1):
        move = (slow[h:] - slow[:-h])[has_data[h:] & has_data[:-h]]
        moved[h] = move @ move / max(len(move), 1)
    # The window holds few independent moves over a long distance, so they get t's wider limits.
    moves = has_data.sum() / np.maximum(np.arange(shown + 1), _LEVEL_DAYS)
    moved *= (stdtrit(moves.clip(3), 0.975) / Z_95) ** 2
    # Averages hide the moves of their own length, so each distance is read half a month further.
    moved = np.maximum.accumulate(moved)[_LEVEL_DAYS // 2 :]
    steps = np.diff(moved, prepend=0) + _LEAST_WANDER**2 / 365
    beyond = max(float(steps.sum()) / max(shown, 1), _UNSEEN_WANDER**2 / 365)
    return noise, np.append(steps, np.full(DAYS_AHEAD - len(steps), beyond))
