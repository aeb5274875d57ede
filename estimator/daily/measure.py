"""One measure's calendar, from rows to findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from estimator.daily.checks import held_out_gain
from estimator.daily.draft import Draft, Wanted, confirmed, draft_calendar
from estimator.daily.lifts import Calendar, Event, Step, Weekday, limits, log_mean
from estimator.daily.occasions import Occasion, occasion_of
from estimator.daily.outlook import Outlook, look_ahead
from estimator.daily.pool import Pool
from estimator.daily.returns import Returns, fit_returns
from estimator.daily.rows import Rows
from estimator.daily.smoother import WEEKDAYS, deviances
from estimator.periods import WEEKDAY_NAMES, Window
from estimator.types import Floats

_ENOUGH_COUNTS = 150
"""With fewer in the whole window, even a month at twice the rate could be chance."""


@dataclass(frozen=True)
class Diagnostics:
    edf: float
    bic: float  # −2 log marginal likelihood, with the price of each event and step
    r_squared: float  # of the days' log levels, weighted
    sigma: float  # the day noise


@dataclass(frozen=True, eq=False)
class MeasureFit:
    returns: Returns
    weekdays: tuple[Weekday, ...]  # from Monday
    events: tuple[Event, ...]
    steps: tuple[Step, ...]
    held_out_gain: float | None
    too_little_data: bool
    """Nothing was searched for, and the rest should not be acted on."""
    incomplete_from: date | None
    """The first of the last days that were left out, since their figures are still arriving."""
    calendar: Calendar
    outlook: Outlook
    diagnostics: Diagnostics


@dataclass(frozen=True, eq=False)
class Evidence:
    """A measure's calendar with the keywords that it rests on."""

    returns: Returns
    pool: Pool
    wanted: Wanted
    draft: Draft
    is_thin: bool

    @classmethod
    def of(cls, rows: Rows, wanted: Wanted) -> Self:
        returns, residuals = fit_returns(rows)
        pool = Pool(rows, returns, residuals)
        if is_thin := bool(pool.days.observed.sum() < _ENOUGH_COUNTS):
            wanted = replace(wanted, most=0)
        return cls(returns, pool, wanted, draft_calendar(pool.days, wanted), is_thin)

    def summarized(
        self, window: Window, occasions: Sequence[Occasion], incomplete_from: date | None = None
    ) -> MeasureFit:
        draft = confirmed(self.draft, self.pool)
        root = _covariance_root(draft, self.pool)
        covariance = root @ root.T
        events, steps = [], []
        for column, term in enumerate(draft.terms, len(draft.prior)):
            lift = limits(draft.theta[column], covariance[column, column])
            first, last = window.date_at(term.start), window.date_at(term.stop - 1)
            if term.kind == "step":
                steps.append(Step(*lift, first))
            else:
                occasion = occasion_of((term.start, term.stop), occasions)
                name = occasion.name if occasion else None
                events.append(Event(*lift, first, last, name, known=term.kind == "known"))
        errors = (draft.smoother.X @ root).astype(np.float32)
        return MeasureFit(
            returns=self.returns,
            weekdays=tuple(_weekdays(draft, covariance, window)),
            events=tuple(events),
            steps=tuple(steps),
            held_out_gain=None if self.is_thin else held_out_gain(draft, self.pool, self.wanted),
            too_little_data=self.is_thin,
            incomplete_from=incomplete_from,
            calendar=Calendar(window, draft.calendar, errors, draft.days.has_data),
            outlook=look_ahead(
                draft, covariance, self.pool.unweighted, window, () if self.is_thin else occasions
            ),
            diagnostics=_diagnostics(draft),
        )


def _covariance_root(draft: Draft, pool: Pool) -> Floats:
    """R, with R R' the covariance of θ: the model's, widened in each direction in which the
    keywords disagree by more, and by the error of η."""
    root, whitened = draft.smoother.root, draft.smoother.explaining.T
    ratios, directions = np.linalg.eigh(pool.disagreement(whitened, draft.guess))
    widened = directions * np.sqrt(np.maximum(ratios, 1))
    return root @ np.column_stack([widened, pool.shift_by_returns(whitened)])


def _weekdays(draft: Draft, covariance: Floats, window: Window) -> Iterator[Weekday]:
    theta, runs = (
        draft.theta[WEEKDAYS],
        np.bincount(np.flatnonzero(draft.days.has_data) % 7, minlength=7),
    )
    average, shares = log_mean(theta, runs > 0)
    for number, name in enumerate(WEEKDAY_NAMES):
        column = (number - window.start.weekday()) % 7
        contrast = np.eye(7)[column] - shares
        variance = contrast @ covariance[WEEKDAYS, WEEKDAYS] @ contrast
        yield Weekday(*limits(theta[column] - average, variance), name)


def _diagnostics(draft: Draft) -> Diagnostics:
    smoother, weights = draft.smoother, draft.smoother.noise.precision
    total = weights @ (draft.levels - np.average(draft.levels, weights=weights)) ** 2
    left = weights @ (draft.levels - draft.calendar) ** 2
    deviance = deviances(smoother.X, smoother.prior[None], draft.levels, smoother.noise)[0]
    return Diagnostics(
        edf=smoother.degrees_of_freedom,
        bic=float(deviance + sum(term.price for term in draft.terms)),
        r_squared=max(0.0, float(1 - left / total)) if total else 0.0,
        sigma=draft.sigma,
    )
