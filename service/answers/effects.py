"""Elasticities, the seasonal curve β and what-if scenarios, for a fit by any method.

An elasticity is the percentage change in clicks that is associated with 1% more impressions. Every
figure here is a sum over coefficients that the fit already holds, so no query refits the model.
"""

import datetime

from pydantic import Field

from estimator.effects import confidence_band
from estimator.periods import Period
from service.answers.questions import BandQuery, PeriodQuery, Scenario
from worker.models import Model
from worker.schema import Schema


class WithinElasticity(Schema):
    """The elasticity from the daily model, which compares each keyword with itself over time."""

    elasticity: float = Field(examples=[0.0712])
    lower: float
    """The lower end of the 95% confidence interval."""
    upper: float
    """The upper end of the 95% confidence interval."""


class WithinOutcome(Schema):
    """The percentage change in clicks from the daily model, which compares each keyword with
    itself."""

    clicks_percent: float = Field(examples=[0.71])
    lower: float
    """The lower end of the 95% confidence interval."""
    upper: float
    """The upper end of the 95% confidence interval."""


class Elasticity(Schema):
    """The effect of a period's impressions on the total clicks of the fit's window (its date
    range)."""

    period: str = Field(examples=["2012-08"])
    start_date: datetime.date = Field(examples=["2012-08-01"])
    end_date: datetime.date = Field(examples=["2012-08-31"])
    days: int = Field(examples=[31])
    elasticity: float = Field(examples=[0.0898])
    """The percentage change in the window's total clicks that goes with 1% more impressions on each
    day of the period. It is `seasonal` plus `impact`."""
    seasonal: float = Field(examples=[0.0898])
    """The part of `elasticity` that comes from the seasonal curve β."""
    impact: float = Field(examples=[0.0])
    """The part of `elasticity` that comes from the period's points of impact (single days)."""
    points_of_impact: list[datetime.date]
    lower: float | None
    """The lower end of the 95% confidence interval. For the paper's methods it is null unless the
    fit has `resamples`."""
    upper: float | None
    """The upper end of the 95% confidence interval. For the paper's methods it is null unless the
    fit has `resamples`."""
    within_keyword: WithinElasticity | None
    """The same figure from comparing each keyword with itself over time. Use this one to set bids.
    Null if the upload has no clicks by day."""


class Elasticities(Schema):
    """One item for each period. A month's name matches twice in a window with two such months."""

    elasticities: list[Elasticity]


class Beta(Schema):
    """The seasonal curve β by day, with a confidence band that takes the dates found as given."""

    dates: list[datetime.date]
    values: list[float]
    """β for each date. Divide it by the number of dates to get that day's seasonal elasticity."""
    lower: list[float]
    upper: list[float]


class Stability(Schema):
    """For each day, the share of resamples that found a point of impact on it or next to it."""

    dates: list[datetime.date]
    values: list[float]


class ScenarioOutcome(Schema):
    """The percentage change in the total clicks of the fit's window (its date range)."""

    clicks_percent: float = Field(examples=[0.86])
    lower: float | None
    """The lower end of the 95% confidence interval. For the paper's methods it is null unless the
    fit has `resamples`."""
    upper: float | None
    """The upper end of the 95% confidence interval. For the paper's methods it is null unless the
    fit has `resamples`."""
    within_keyword: WithinOutcome | None
    """The same figure from comparing each keyword with itself over time. Use this one to set bids.
    Null if the upload has no clicks by day."""


def elasticities(model: Model, query: PeriodQuery | None = None) -> list[Elasticity]:
    """Return the elasticity of each requested period, by default of each month of the window."""
    query = query or PeriodQuery()
    estimates = map(model.effects.elasticity, query.periods(model.window))
    return [
        Elasticity(
            period=estimate.period.name,
            start_date=estimate.period.start,
            end_date=estimate.period.end,
            days=estimate.period.days,
            elasticity=estimate.total.value,
            seasonal=estimate.seasonal,
            impact=estimate.impact,
            points_of_impact=estimate.points_of_impact,
            lower=estimate.total.lower,
            upper=estimate.total.upper,
            within_keyword=_within_keyword_elasticity(model, estimate.period),
        )
        for estimate in estimates
    ]


def beta(model: Model, query: BandQuery | None = None) -> Beta:
    """Return the seasonal curve β for each day of the window, with its confidence band."""
    query = query or BandQuery()
    lower, upper = confidence_band(model.effects, query.band, query.level)
    return Beta(
        dates=model.window.dates,
        values=model.effects.beta.tolist(),
        lower=lower.tolist(),
        upper=upper.tolist(),
    )


def outcome(model: Model, scenario: Scenario) -> ScenarioOutcome:
    """Return the percentage change in the window's clicks under the scenario's changes."""
    changes = [
        (period, change.percent)
        for change in scenario.changes
        for period in change.periods(model.window)
    ]
    estimate = model.effects.scenario(changes)
    return ScenarioOutcome(
        clicks_percent=estimate.value,
        lower=estimate.lower,
        upper=estimate.upper,
        within_keyword=_within_keyword_outcome(model, changes),
    )


def _within_keyword_elasticity(model: Model, period: Period) -> WithinElasticity | None:
    if not model.within_keyword:
        return None
    estimate = model.within_keyword.elasticity(period).total
    return WithinElasticity(elasticity=estimate.value, lower=estimate.lower, upper=estimate.upper)


def _within_keyword_outcome(
    model: Model, changes: list[tuple[Period, float]]
) -> WithinOutcome | None:
    if not model.within_keyword:
        return None
    estimate = model.within_keyword.scenario(changes)
    return WithinOutcome(clicks_percent=estimate.value, lower=estimate.lower, upper=estimate.upper)
