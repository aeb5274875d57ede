"""What more or fewer impressions go with, by either model. Each is a sum, never a refit."""

import datetime

from pydantic import Field

from estimator.effects import band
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
    periods = (query or PeriodQuery()).periods(model.window)
    return [
        Elasticity(
            period=found.period.name,
            start_date=found.period.start,
            end_date=found.period.end,
            days=found.period.days,
            elasticity=found.total.value,
            seasonal=found.seasonal,
            impact=found.impact,
            points_of_impact=found.points_of_impact,
            lower=found.total.lower,
            upper=found.total.upper,
            within_keyword=_within(model, found.period),
        )
        for found in map(model.effects.elasticity, periods)
    ]


def beta(model: Model, query: BandQuery | None = None) -> Beta:
    query = query or BandQuery()
    lower, upper = band(model.effects, query.band, query.level)
    return Beta(
        dates=model.window.dates,
        values=model.effects.beta.tolist(),
        lower=lower.tolist(),
        upper=upper.tolist(),
    )


def outcome(model: Model, scenario: Scenario) -> ScenarioOutcome:
    changes = [(days, c.percent) for c in scenario.changes for days in c.periods(model.window)]
    outcome, within = model.effects.scenario(changes), None
    if model.within_keyword:
        own = model.within_keyword.scenario(changes)
        within = WithinOutcome(clicks_percent=own.value, lower=own.lower, upper=own.upper)
    return ScenarioOutcome(
        clicks_percent=outcome.value,
        lower=outcome.lower,
        upper=outcome.upper,
        within_keyword=within,
    )


def _within(model: Model, period: Period) -> WithinElasticity | None:
    if not model.within_keyword:
        return None
    own = model.within_keyword.elasticity(period).total
    return WithinElasticity(elasticity=own.value, lower=own.lower, upper=own.upper)
