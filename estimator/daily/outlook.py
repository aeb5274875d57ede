"""The days after the window: only what has a reason to come back."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from estimator.daily.draft import Draft
from estimator.daily.lifts import Event, Lift, limits, log_mean
from estimator.daily.occasions import Occasion, Offsets, occasion_of
from estimator.daily.search import Term, indicators
from estimator.daily.smoother import LINGERING, WEEKDAYS
from estimator.daily.yearly import Yearly, yearly_season
from estimator.periods import Period, Window
from estimator.types import Floats

DAYS_AHEAD = 400

_LAST_DAYS = 14
_YEARLY_CHANGE = 0.2  # of an event's size, at least
# How far the level may wander in a year: at least, and at distances that the window cannot show.
_LEAST_WANDER, _UNSEEN_WANDER = 0.05, 0.15


@dataclass(frozen=True)
class ComingEvent(Event):
    """Its limits count how an event's size changes from year to year."""

    years_seen: int = 1


@dataclass(frozen=True, eq=False)
class Outlook:
    window: Window  # of the days ahead
    log_lifts: Floats  # (h,) against the last level
    errors: Floats  # (h, k) their covariance is errors @ errors.T
    wander: Floats  # (h,) the variance that each day adds to the level for good
    day_noise: float  # a variance
    events: tuple[ComingEvent, ...]

    def lift(self, period: Period) -> Lift:
        """With limits for what the days will show, not just for what is expected of them."""
        days = np.zeros(self.window.days, dtype=bool)
        days[self.window.slice_of(period)] = True
        value, shares = log_mean(self.log_lifts, days)
        error, still_to_come = shares @ self.errors, shares[::-1].cumsum()[::-1]
        lingering = shares @ (2 * lfilter([1], [1, -LINGERING], shares) - shares)
        variance = error @ error + self.wander @ still_to_come**2 + self.day_noise * lingering
        return Lift(*limits(value, float(variance)))


def look_ahead(
    draft: Draft, covariance: Floats, window: Window, occasions: Sequence[Occasion]
) -> Outlook:
    p, X = window.days, draft.smoother.X
    last = np.flatnonzero(draft.days.has_data)[-_LAST_DAYS:]
    yearly = yearly_season(draft, DAYS_AHEAD, last)

    # Against a week's average, over the weekdays on which the campaign runs.
    weekdays, runs = draft.theta[WEEKDAYS], np.bincount(last % 7, minlength=7) > 0
    average, shares = log_mean(weekdays, runs)
    of_day = np.arange(p, p + DAYS_AHEAD) % 7
    weekday_errors = (np.eye(7) - shares) @ np.linalg.cholesky(covariance[WEEKDAYS, WEEKDAYS])

    coming = _without_overlaps(_coming_events(draft, covariance, window, occasions))
    ahead = Window(window.date_at(p), DAYS_AHEAD)
    starts = ((event.start_date - ahead.start).days for event in coming)
    terms = [
        Term(max(a, 0), a + e.period.days, "event") for a, e in zip(starts, coming, strict=True)
    ]
    Z = indicators(terms, DAYS_AHEAD)

    level = draft.without_events - X[:, WEEKDAYS] @ weekdays
    day_noise = _day_noise(draft, occasions)
    errors = [weekday_errors[of_day], yearly.errors, Z * [event.log_error for event in coming]]
    errors.append(np.full((DAYS_AHEAD, 1), math.sqrt(day_noise / len(last))))
    log_lifts = weekdays[of_day] - average + yearly.ahead + Z @ [event.log_lift for event in coming]
    wander = _wander(level, draft, yearly)
    return Outlook(ahead, log_lifts, np.hstack(errors, dtype=np.float32), wander, day_noise, coming)


def _coming_events(
    draft: Draft, covariance: Floats, window: Window, occasions: Sequence[Occasion]
) -> Iterator[ComingEvent]:
    p, first = window.days, len(draft.prior)
    seen: dict[tuple[str, bool], dict[Occasion, tuple[Offsets, int]]] = defaultdict(dict)
    for column, term in enumerate(draft.terms, first):
        span = term.start, term.stop
        if term.kind != "step" and (occasion := occasion_of(span, occasions)):
            seen[occasion.name, draft.theta[column] > 0][occasion] = occasion.offsets(span), column

    for (name, _), years in seen.items():
        latest, votes = max(years, key=lambda o: o.day), Counter(o for o, _ in years.values())
        offsets = max(votes, key=lambda o: (votes[o], -latest.misfit(latest.span(o)), o[0] - o[1]))
        # Once is enough only on the occasion's usual days. Any burst overlaps some holiday.
        if len(years) == 1 and latest.misfit(latest.span(offsets)) > 1:
            continue
        sizes = [(draft.theta[c], covariance[c, c]) for _, c in years.values()]
        namesakes = [occasion for occasion in occasions if occasion.name == name]
        for start, stop in (o.span(offsets) for o in namesakes if o not in years):
            if start >= 0 and stop <= p and draft.days.has_data[start:stop].all():
                sizes.append(_size_unfound(draft, Term(start, stop, "event")))
        if Lift(*(lift := limits(*_next_size(sizes)))).is_clear:
            for start, stop in (occasion.span(offsets) for occasion in namesakes):
                if stop > p and start < p + DAYS_AHEAD:
                    dates = window.date_at(start), window.date_at(stop - 1)
                    yield ComingEvent(*lift, *dates, name, years_seen=len(years))


def _size_unfound(draft: Draft, term: Term) -> tuple[float, float]:
    """In a year when the search did not report it, with its variance. Such years count too."""
    z = indicators([term], len(draft.guess))
    for column, other in enumerate(draft.terms, len(draft.prior)):
        if other.kind != "step" and other.start <= term.start and term.stop <= other.stop:
            return draft.theta[column], draft.smoother.covariance[column, column]
    weights = draft.smoother.unexplained(z)[:, 0]
    information = float(weights @ z[:, 0]) + 1
    return float(weights @ draft.levels) / information, 1 / information


def _next_size(sizes: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """From each year's log lift and variance, those of another year."""
    values, variances = np.array(sizes).T
    mean, years = float(values.mean()), len(values)
    spread = values.var(ddof=1) - variances.mean() if years > 1 else 0
    between = max(spread, (_YEARLY_CHANGE * mean) ** 2)
    return mean, float(between + (between + variances.mean()) / years)


def _without_overlaps(events: Iterator[ComingEvent]) -> tuple[ComingEvent, ...]:
    kept: list[ComingEvent] = []
    for event in sorted(events, key=lambda e: (-e.years_seen, -e.period.days)):
        if not any(event.period.touches(other.period) for other in kept):
            kept.append(event)
    return tuple(sorted(kept, key=lambda event: event.start_date))


def _day_noise(draft: Draft, occasions: Sequence[Occasion]) -> float:
    """Events without a name cannot be foreseen, so they are part of it."""
    left = draft.levels - draft.calendar
    for term, size in zip(draft.terms, draft.theta[draft.of_terms], strict=True):
        if term.kind != "step" and not occasion_of((term.start, term.stop), occasions):
            left[term.start : term.stop] += size
    precision, spent = draft.smoother.noise.precision, draft.smoother.degrees_of_freedom
    weights = precision / (1 + precision * draft.sigma**2)
    days = draft.days.has_data.sum()
    return float(np.average(left**2, weights=weights) * days / max(days - spent, 1))


def _wander(level: Floats, draft: Draft, yearly: Yearly) -> Floats:
    """From how far the level has moved in the past, over each distance."""
    first, last = np.flatnonzero(draft.days.has_data)[[0, -1]]
    level = (level - yearly.past)[first : last + 1]
    shown = max(1, min(len(level) // 2, DAYS_AHEAD))
    moved = [np.mean((level[h:] - level[: len(level) - h]) ** 2) for h in range(1, shown + 1)]
    steps = np.diff(np.maximum.accumulate(moved), prepend=0) + _LEAST_WANDER**2 / 365
    beyond = max(float(steps.mean()), _UNSEEN_WANDER**2 / 365)
    return np.append(steps, np.full(DAYS_AHEAD - shown, beyond))
