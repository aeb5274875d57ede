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
    """The daily model's elasticity, which compares each keyword with itself."""

    elasticity: float = Field(examples=[0.0712])
    lower: float
    """The 95% limit."""
    upper: float
    """The 95% limit."""


class WithinOutcome(Schema):
    """The daily model's outcome, which compares each keyword with itself."""

    clicks_percent: float = Field(examples=[0.71])
    lower: float
    """The 95% limit."""
    upper: float
    """The 95% limit."""


class Elasticity(Schema):
    """The percentage change in clicks for 1% more impressions on each day of a period."""

    period: str = Field(examples=["2012-08"])
    start_date: datetime.date = Field(examples=["2012-08-01"])
    end_date: datetime.date = Field(examples=["2012-08-31"])
    days: int = Field(examples=[31])
    elasticity: float = Field(examples=[0.0898])
    """`seasonal` plus `impact`."""
    seasonal: float = Field(examples=[0.0898])
    """The part from the curve β."""
    impact: float = Field(examples=[0.0])
    """The part from the points of impact in the period."""
    points_of_impact: list[datetime.date]
    lower: float | None
    """The 95% limit. For the paper's methods it is null without `resamples`."""
    upper: float | None
    """The 95% limit. For the paper's methods it is null without `resamples`."""
    within_keyword: WithinElasticity | None
    """What a change to the same keywords went with: the figure to bid on. Null without clicks by
    day."""


class Elasticities(Schema):
    """Always a list: a window with two Augusts gives two items."""

    elasticities: list[Elasticity]


class Beta(Schema):
    """The seasonal curve β, with a band that treats the dates as known."""

    dates: list[datetime.date]
    values: list[float]
    """A day's seasonal elasticity is its value divided by the number of days."""
    lower: list[float]
    upper: list[float]


class Stability(Schema):
    """For each day, the share of resamples that find a point of impact within a day of it."""

    dates: list[datetime.date]
    values: list[float]


class ScenarioOutcome(Schema):
    """The change in the clicks of the whole window."""

    clicks_percent: float = Field(examples=[0.86])
    lower: float | None
    """The 95% limit. For the paper's methods it is null without `resamples`."""
    upper: float | None
    """The 95% limit. For the paper's methods it is null without `resamples`."""
    within_keyword: WithinOutcome | None
    """What a change to the same keywords went with: the figure to bid on. Null without clicks by
    day."""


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
