"""Questions to a fitted model, and their answers. Each is a sum, never a refit."""

import datetime
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, StrictInt, model_validator

from estimator.effects import Band, band
from estimator.periods import Period, Unit, Window
from worker.models import Model
from worker.results import Schema


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class _Days(Question):
    date: datetime.date | None = Field(None, examples=["2012-06-14"])
    """One day."""
    start_date: datetime.date | None = None
    """The first day of a range. By default the window's."""
    end_date: datetime.date | None = None
    """The last day of a range, inclusive. By default the window's."""

    def _ways(self, month: object) -> int:
        return sum(way is not None for way in (month, self.date, self.start_date or self.end_date))

    def _periods(self, window: Window, month: object) -> list[Period]:
        if month is not None:
            return window.months(str(month))
        return [window.between(self.date or self.start_date, self.date or self.end_date)]


class PeriodQuery(_Days):
    month: str | None = Field(None, examples=["August"])
    """`August`, `aug`, `8` or `2012-08`."""
    by: Unit | None = None
    """Split the window, or the period asked for. With no parameter at all, by month."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self._ways(self.month) > 1:
            raise ValueError("give only one of month, date, or start_date with end_date")
        return self

    def periods(self, window: Window) -> list[Period]:
        asked = self._periods(window, self.month)
        if unit := self.by or (None if self._ways(self.month) else "month"):
            return [part for whole in asked for part in Window(whole.start, whole.days).split(unit)]
        return asked


class Change(_Days):
    """More or fewer impressions on every day of a period."""

    month: str | StrictInt | None = Field(None, examples=["August"])
    """`August`, `aug`, `8` or `2012-08`. A name means each such month of the window."""
    percent: Annotated[float, Field(strict=True, gt=-100, le=1e6, examples=[10])]
    """The change in impressions."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self._ways(self.month) != 1:
            raise ValueError("give one of month, date, or start_date with end_date")
        return self

    def periods(self, window: Window) -> list[Period]:
        return self._periods(window, self.month)


class Scenario(Question):
    """Changes in impressions. Those that overlap multiply."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"changes": [{"month": "August", "percent": 10}]}]}
    )

    changes: list[Change] = Field(min_length=1, max_length=2000)


class BandQuery(Question):
    band: Band = "bonferroni"
    """`bonferroni` holds for all days at once, and `pointwise` for each day alone."""
    level: float = Field(0.95, gt=0, lt=1)
    """The confidence level."""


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
    """The resampled 95% limit. Null without `resamples`."""
    upper: float | None
    """The resampled 95% limit. Null without `resamples`."""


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
    """The resampled 95% limit. Null without `resamples`."""
    upper: float | None
    """The resampled 95% limit. Null without `resamples`."""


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
        )
        for found in map(model.effects.elasticity, periods)
    ]


def beta(model: Model, query: BandQuery | None = None) -> Beta:
    query = query or BandQuery()
    lower, upper = band(model.beta, model.beta_std_errors, query.band, query.level)
    return Beta(
        dates=model.window.dates,
        values=model.beta.tolist(),
        lower=lower.tolist(),
        upper=upper.tolist(),
    )


def outcome(model: Model, scenario: Scenario) -> ScenarioOutcome:
    changes = ((days, c.percent) for c in scenario.changes for days in c.periods(model.window))
    limits = model.effects.scenario(changes)
    return ScenarioOutcome(clicks_percent=limits.value, lower=limits.lower, upper=limits.upper)
