"""Fit the rates model to one measure (clicks, conversions, value or cost), and report the result.

`Estimation.of` estimates the elasticity η, pools the keywords, and searches for events and steps.
`Estimation.summarise` then confirms those against the keywords, computes confidence intervals,
and returns the `MeasureFit` that is stored and shown to users.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, Self

import numpy as np

from estimator.daily.lifts import Calendar, Event, Step, Weekday, lift_with_interval, log_mean
from estimator.daily.occasions import Occasion
from estimator.daily.rates.basis import WEEKDAY_COLUMNS
from estimator.daily.rates.confirmation import confirm_terms
from estimator.daily.rates.naming import term_names
from estimator.daily.rates.outlook import Outlook
from estimator.daily.rates.own_recurrence import with_own_events
from estimator.daily.rates.panel import Panel
from estimator.daily.rates.recurrence import recurring_events
from estimator.daily.rates.returns import Returns, fit_returns
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.selection import CalendarModel, SearchSpace, select_calendar
from estimator.daily.rates.smoother import marginal_deviances
from estimator.daily.rates.validation import bootstrap_stability, held_out_gain
from estimator.periods import WEEKDAY_NAMES, Window
from estimator.types import Floats

_MIN_COUNTS = 150
"""With fewer counts in the whole window, even a month at twice the usual rate could be chance."""


@dataclass(frozen=True)
class Diagnostics:
    """Statistics of the regression of the days' log rates on the calendar."""

    edf: float
    """The effective degrees of freedom."""
    bic: float
    """−2 log marginal likelihood, up to a constant, plus the penalty of each event and step."""
    r_squared: float
    """The share of the log rates' variance that is explained, with days weighted by precision."""
    sigma: float
    """The standard deviation of the day noise, in log units."""


@dataclass(frozen=True, eq=False)
class MeasureFit:
    """The rates model's results for one measure.

    A lift is a relative change in the outcome at the same exposure: 0.19 means 19% more clicks
    from the same impressions, or 19% more conversions, value or cost from the same clicks.
    """

    returns: Returns
    """The elasticity of the outcome to the exposure."""
    weekdays: tuple[Weekday, ...]
    """Each weekday's lift against the week's average, from Monday to Sunday."""
    events: tuple[Event, ...]
    """The lifts that lasted 1 to 14 days, and those of the own events, in date order."""
    steps: tuple[Step, ...]
    """The lasting level shifts, in date order."""
    held_out_gain: float | None
    """The share of deviance that the calendar removes on held-out keywords. It is None if there
    is too little data, only one keyword, or no deviance to remove."""
    too_little_data: bool
    """If True, no events or steps were searched for, and the other fields are unreliable."""
    incomplete_from: date | None
    """The days from this date on were left out, because their conversions are still arriving."""
    calendar: Calendar
    """The fitted calendar over the window."""
    outlook: Outlook
    """The calendar projected over the days after the window."""
    diagnostics: Diagnostics


class Past(NamedTuple):
    """The fields of a `MeasureFit` that describe the window's own days."""

    events: tuple[Event, ...]
    steps: tuple[Step, ...]
    calendar: Calendar


@dataclass(frozen=True, eq=False)
class Estimation:
    """A measure's fit after the search and before confirmation. It still holds all the rows."""

    returns: Returns
    panel: Panel
    space: SearchSpace  # the settings that the search really used
    model: CalendarModel
    too_little_data: bool  # True if there were too few counts to search for events and steps

    @classmethod
    def of(cls, rows: Rows, space: SearchSpace, shared_returns: Returns | None = None) -> Self:
        """Estimate η, pool the keywords, and select the calendar.

        `shared_returns` is an estimate of η from a longer window, to use instead of these rows'.
        """
        own_returns, residuals = fit_returns(rows)
        returns = shared_returns or own_returns
        panel = Panel(rows, replace(returns, dispersion=own_returns.dispersion), residuals)
        space = space.without_unseen_events(panel.series.has_data)
        too_little_data = bool(panel.series.observed.sum() < _MIN_COUNTS)
        if too_little_data:
            space = replace(space, max_terms=0)
        return cls(returns, panel, space, select_calendar(panel.series, space), too_little_data)

    def summarise(
        self,
        window: Window,
        occasions: Sequence[Occasion],
        incomplete_from: date | None = None,
        is_per_click: bool = False,
    ) -> MeasureFit:
        """Confirm the events and steps, name events after `occasions`, and return the results.

        Their outlook has only the recurring events. `estimator.daily.outlooks` completes it.
        `is_per_click` says that the measure is an amount, whose exposure is the clicks.
        """
        model = confirm_terms(self.model, self.panel)
        root = _robust_covariance_root(model, self.panel)
        covariance = root @ root.T
        past = _past(model, root, window, occasions)
        may_recur = () if self.too_little_data else occasions
        holidays = recurring_events(model, covariance, window, may_recur)
        theta, variances = model.theta, np.vecdot(root, root)
        if is_per_click:
            theta, variances = _per_unit_of_exposure(theta, root, self.returns)
        coming = with_own_events(holidays, model, theta, variances, window, occasions)
        return MeasureFit(
            returns=self.returns,
            weekdays=tuple(_weekdays(model, covariance, window)),
            events=past.events,
            steps=past.steps,
            held_out_gain=None
            if self.too_little_data
            else held_out_gain(model, self.panel, self.space),
            too_little_data=self.too_little_data,
            incomplete_from=incomplete_from,
            calendar=past.calendar,
            outlook=Outlook.of_events(window, coming),
            diagnostics=_diagnostics(model),
        )

    def past(self, window: Window, occasions: Sequence[Occasion]) -> Past:
        """Return the events, steps and calendar of `summarise`, without the cost of the rest."""
        model = confirm_terms(self.model, self.panel)
        return _past(model, _robust_covariance_root(model, self.panel), window, occasions)

    def stability(self, resamples: int, seed: int, on_progress: Callable[[int], None]) -> Floats:
        """Return, for each day, the share of bootstrap resamples with an event near it."""
        return bootstrap_stability(self.panel, self.space, resamples, seed, on_progress)


def _past(
    model: CalendarModel, root: Floats, window: Window, occasions: Sequence[Occasion]
) -> Past:
    """Describe a confirmed model, whose coefficients have the covariance root @ root.T."""
    events, steps = _events_and_steps(model, root @ root.T, window, occasions)
    errors = (model.smoother.X @ root).astype(np.float32)
    calendar = Calendar(window, model.calendar, errors, model.series.has_data)
    return Past(tuple(events), tuple(steps), calendar)


def _robust_covariance_root(model: CalendarModel, panel: Panel) -> Floats:
    """Return a matrix R for which R R' is the reported covariance of the coefficients θ.

    In each direction, the variance is the larger of the posterior's and that of a jackknife over
    keywords. The variance that comes from the error in η is then added.
    """
    # These contrasts of the log rates give θ in coordinates whose posterior covariance is the
    # identity. So the eigenvalues are ratios of the jackknife's variance to the posterior's.
    contrasts = model.smoother.U.T
    ratios, directions = np.linalg.eigh(panel.jackknife_covariance(contrasts, model.linearised_at))
    widened = directions * np.sqrt(np.maximum(ratios, 1))
    from_elasticity = panel.error_from_elasticity(contrasts)
    return model.smoother.covariance_root @ np.column_stack([widened, from_elasticity])


def _per_unit_of_exposure(theta: Floats, root: Floats, returns: Returns) -> tuple[Floats, Floats]:
    """Return the coefficients and their variances as they would be with η = 1.

    The model's lifts compare days with equally many clicks. A sale brings more clicks too, and the
    forecast and the platforms need the change in the plain rate, such as conversions over clicks.
    The last column of `root` is how far the coefficients fall if η rises by one standard error.
    """
    std_errors_above_one = (returns.coefficient - 1) / (returns.std_error or np.inf)
    return theta + std_errors_above_one * root[:, -1], np.vecdot(root[:, :-1], root[:, :-1])


def _events_and_steps(
    model: CalendarModel, covariance: Floats, window: Window, occasions: Sequence[Occasion]
) -> tuple[list[Event], list[Step]]:
    """Return the model's terms with dates, names and confidence intervals."""
    events, steps = [], []
    named_terms = zip(model.terms, term_names(model, occasions), strict=True)
    for column, (term, name) in enumerate(named_terms, model.term_columns.start):
        lift = lift_with_interval(model.theta[column], covariance[column, column])
        first, last = window.date_at(term.start), window.date_at(term.stop - 1)
        if term.kind == "step":
            steps.append(Step(*lift, first))
        else:
            is_known = term.kind == "known"
            events.append(Event(*lift, first, last, name, known=is_known, own=bool(term.name)))
    return events, steps


def _weekdays(model: CalendarModel, covariance: Floats, window: Window) -> Iterator[Weekday]:
    """Yield each weekday's lift, from Monday, against the mean of the weekdays that have data."""
    effects = model.theta[WEEKDAY_COLUMNS]
    has_data = np.bincount(np.flatnonzero(model.series.has_data) % 7, minlength=7) > 0
    average, gradient = log_mean(effects, has_data)
    for weekday, name in enumerate(WEEKDAY_NAMES):
        column = (weekday - window.start.weekday()) % 7
        contrast = np.eye(7)[column] - gradient
        variance = contrast @ covariance[WEEKDAY_COLUMNS, WEEKDAY_COLUMNS] @ contrast
        yield Weekday(*lift_with_interval(effects[column] - average, variance), name)


def _diagnostics(model: CalendarModel) -> Diagnostics:
    smoother, log_rates = model.smoother, model.log_rates
    weights = smoother.noise.precision
    total_squares = weights @ (log_rates - np.average(log_rates, weights=weights)) ** 2
    residual_squares = weights @ (log_rates - model.calendar) ** 2
    one_row_grid = smoother.prior_variances[None]
    deviance = marginal_deviances(smoother.X, one_row_grid, log_rates, smoother.noise)[0]
    return Diagnostics(
        edf=smoother.degrees_of_freedom,
        bic=float(deviance + sum(term.penalty for term in model.terms)),
        r_squared=max(0.0, float(1 - residual_squares / total_squares)) if total_squares else 0.0,
        sigma=model.sigma,
    )
