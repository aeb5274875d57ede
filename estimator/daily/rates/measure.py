"""One measure's calendar, from rows to findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from estimator.daily.lifts import Calendar, Event, Step, Weekday, limits, log_mean
from estimator.daily.occasions import Occasion
from estimator.daily.rates.confirmation import confirmed
from estimator.daily.rates.outlook import Outlook, look_ahead
from estimator.daily.rates.panel import Panel
from estimator.daily.rates.returns import Returns, fit_returns
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.selection import CalendarModel, SearchSpace, select_calendar
from estimator.daily.rates.smoother import WEEKDAYS, deviances
from estimator.daily.rates.validation import held_out_gain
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
class Estimation:
    """A measure's calendar with the keywords that it rests on."""

    returns: Returns
    panel: Panel
    space: SearchSpace
    model: CalendarModel
    is_thin: bool

    @classmethod
    def of(cls, rows: Rows, space: SearchSpace) -> Self:
        returns, residuals = fit_returns(rows)
        panel = Panel(rows, returns, residuals)
        if is_thin := bool(panel.days.observed.sum() < _ENOUGH_COUNTS):
            space = replace(space, most=0)
        return cls(returns, panel, space, select_calendar(panel.days, space), is_thin)

    def summarized(
        self, window: Window, occasions: Sequence[Occasion], incomplete_from: date | None = None
    ) -> MeasureFit:
        model = confirmed(self.model, self.panel)
        root = _covariance_root(model, self.panel)
        covariance = root @ root.T
        events, steps = [], []
        named = zip(model.terms, model.occasions_of_terms(occasions), strict=True)
        for column, (term, occasion) in enumerate(named, len(model.prior)):
            lift = limits(model.theta[column], covariance[column, column])
            first, last = window.date_at(term.start), window.date_at(term.stop - 1)
            if term.kind == "step":
                steps.append(Step(*lift, first))
            else:
                name = occasion.name if occasion else None
                events.append(Event(*lift, first, last, name, known=term.kind == "known"))
        errors = (model.smoother.X @ root).astype(np.float32)
        return MeasureFit(
            returns=self.returns,
            weekdays=tuple(_weekdays(model, covariance, window)),
            events=tuple(events),
            steps=tuple(steps),
            held_out_gain=None if self.is_thin else held_out_gain(model, self.panel, self.space),
            too_little_data=self.is_thin,
            incomplete_from=incomplete_from,
            calendar=Calendar(window, model.calendar, errors, model.days.has_data),
            outlook=look_ahead(
                model, covariance, self.panel.unweighted, window, () if self.is_thin else occasions
            ),
            diagnostics=_diagnostics(model),
        )


def _covariance_root(model: CalendarModel, panel: Panel) -> Floats:
    """R, with R R' the covariance of θ: the model's, widened in each direction in which the
    keywords disagree by more, and by the error of η."""
    root, whitened = model.smoother.root, model.smoother.explaining.T
    ratios, directions = np.linalg.eigh(panel.disagreement(whitened, model.guess))
    widened = directions * np.sqrt(np.maximum(ratios, 1))
    return root @ np.column_stack([widened, panel.shift_by_returns(whitened)])


def _weekdays(model: CalendarModel, covariance: Floats, window: Window) -> Iterator[Weekday]:
    theta, runs = (
        model.theta[WEEKDAYS],
        np.bincount(np.flatnonzero(model.days.has_data) % 7, minlength=7),
    )
    average, shares = log_mean(theta, runs > 0)
    for number, name in enumerate(WEEKDAY_NAMES):
        column = (number - window.start.weekday()) % 7
        contrast = np.eye(7)[column] - shares
        variance = contrast @ covariance[WEEKDAYS, WEEKDAYS] @ contrast
        yield Weekday(*limits(theta[column] - average, variance), name)


def _diagnostics(model: CalendarModel) -> Diagnostics:
    smoother, weights = model.smoother, model.smoother.noise.precision
    total = weights @ (model.levels - np.average(model.levels, weights=weights)) ** 2
    left = weights @ (model.levels - model.calendar) ** 2
    deviance = deviances(smoother.X, smoother.prior[None], model.levels, smoother.noise)[0]
    return Diagnostics(
        edf=smoother.degrees_of_freedom,
        bic=float(deviance + sum(term.price for term in model.terms)),
        r_squared=max(0.0, float(1 - left / total)) if total else 0.0,
        sigma=model.sigma,
    )
