"""What can be asked of a fitted model."""

import datetime
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, StrictInt, model_validator

from estimator.campaign import Measure
from estimator.effects import Band
from estimator.periods import Period, Unit, Window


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


class CalendarQuery(PeriodQuery):
    measure: Measure = "clicks"
    """`clicks` is for each impression, and the others are for each click."""


class OutlookQuery(CalendarQuery):
    start_date: datetime.date | None = None
    """The first day of a range. By default the day after the window."""
    end_date: datetime.date | None = None
    """The last day of a range, inclusive. By default 400 days after the window."""
    by: Unit = "day"
    """How to split the days asked for."""


class ForecastQuery(PeriodQuery):
    start_date: datetime.date | None = None
    """The first day of a range. By default the day after the window."""
    end_date: datetime.date | None = None
    """The last day of a range, inclusive. By default 400 days after the window."""
    level: float = Field(0.8, gt=0, lt=1)
    """The chance that what comes lies within the limits."""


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
