"""The query parameters and request bodies with which a caller questions a fitted model.

Most queries select days in one of three ways: a `month`, a single `date`, or a range from
`start_date` to `end_date`. Their `periods` method resolves the selection against a window.
"""

import datetime
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictInt, model_validator

from estimator.campaign import Measure
from estimator.daily.demand.forecast import MAX_BUDGET
from estimator.effects import Band
from estimator.periods import Period, Unit, Window

# Ends the error message when a query needs results that this fit does not have.
REFIT_ADVICE = 'POST /fits/{id}/refits with {"method": "daily"} fits the same upload that way.'

# `abs` turns −0 into 0, the only negative that passes.
Budget = Annotated[float, Field(ge=0, le=MAX_BUDGET, allow_inf_nan=False), AfterValidator(abs)]


class Question(BaseModel):
    """The base of all queries. Unknown fields are rejected, so that a typo is not ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class _DateSelection(Question):
    """A selection of days. Subclasses add `month`, whose type differs between them."""

    date: datetime.date | None = Field(None, examples=["2012-06-14"])
    """A single day."""
    start_date: datetime.date | None = None
    """The first day of a range. The default is the first day of the fitted data."""
    end_date: datetime.date | None = None
    """The last day of a range, inclusive. The default is the last day of the fitted data."""

    def _count_selectors(self, month: str | int | None) -> int:
        """Count how many of the three selectors were given: month, single date and date range."""
        selectors = (month, self.date, self.start_date or self.end_date)
        return sum(selector is not None for selector in selectors)

    def _selected_periods(self, window: Window, month: str | int | None) -> list[Period]:
        """Return the selected days, clipped to the window. No selector means the whole window.

        A month without a year gives one period for each year in which the window contains it.
        """
        if month is not None:
            return window.months(str(month))
        return [window.between(self.date or self.start_date, self.date or self.end_date)]


class PeriodQuery(_DateSelection):
    """Days to report on, optionally split into months, weeks or days."""

    month: str | None = Field(None, examples=["August"])
    """A month, as `August`, `aug`, `8` or `2012-08`."""
    by: Unit | None = None
    """Give one result for each month, week or day. If no days are selected, the default is
    `month`."""

    @model_validator(mode="after")
    def _check_at_most_one_selector(self) -> Self:
        if self._count_selectors(self.month) > 1:
            raise ValueError("give only one of month, date, or start_date with end_date")
        return self

    def selected_periods(self, window: Window) -> list[Period]:
        """Return the selected days of the window, not split by `by`."""
        return self._selected_periods(window, self.month)

    def periods(self, window: Window) -> list[Period]:
        """Return the selected days of the window, split by `by`. An empty query gives months."""
        selected = self.selected_periods(window)
        if self.by is None and self._count_selectors(self.month) > 0:
            return selected
        unit = self.by or "month"
        return [
            part for period in selected for part in Window(period.start, period.days).split(unit)
        ]


class CalendarQuery(PeriodQuery):
    """Periods of the fitted window, and the measure whose lift is wanted."""

    measure: Measure = "clicks"
    """Which rate to report: clicks per impression, or conversions, value or cost per click."""


class OutlookQuery(CalendarQuery):
    """The same as `CalendarQuery`, for the days after the fitted window."""

    start_date: datetime.date | None = None
    """The first day of a range. The default is the day after the fitted data ends."""
    end_date: datetime.date | None = None
    """The last day of a range, inclusive. The default is 400 days after the fitted data ends."""
    by: Unit = "day"
    """Give one result for each month, week or day."""


class ForecastQuery(PeriodQuery):
    """Periods after the fitted window, and the coverage of their prediction intervals."""

    start_date: datetime.date | None = None
    """The first day of a range. The default is the day after the fitted data ends."""
    end_date: datetime.date | None = None
    """The last day of a range, inclusive. The default is 400 days after the fitted data ends."""
    level: float = Field(0.8, gt=0, lt=1)
    """The probability that an actual total falls within its prediction interval, from `lower` to
    `upper`."""
    budget: Budget | None = Field(None, examples=[200000])
    """The total to spend on all the selected days, in the upload's currency. It is divided among
    the periods in proportion to their forecast cost. The other measures are then a conditional
    forecast for that spend, not the result of an experiment."""


class Change(_DateSelection):
    """More or fewer impressions on every day of a period."""

    month: str | StrictInt | None = Field(None, examples=["August"])
    """A month, as `August`, `aug`, `8` or `2012-08`. Without a year, it means that month in every
    year of the fitted data."""
    percent: Annotated[float, Field(strict=True, gt=-100, le=1e6, examples=[10])]
    """The change in impressions, in percent: 10 means 10% more, and -10 means 10% fewer."""

    @model_validator(mode="after")
    def _check_exactly_one_selector(self) -> Self:
        if self._count_selectors(self.month) != 1:
            raise ValueError("give one of month, date, or start_date with end_date")
        return self

    def periods(self, window: Window) -> list[Period]:
        """Return the periods of the window that this change applies to."""
        return self._selected_periods(window, self.month)


class Scenario(Question):
    """A set of changes in impressions. Where two cover the same day, their factors multiply."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"changes": [{"month": "August", "percent": 10}]}]}
    )

    changes: list[Change] = Field(min_length=1, max_length=2000)


class BandQuery(Question):
    """The confidence band to compute around the seasonal curve β."""

    band: Band = "bonferroni"
    """The kind of confidence band. `bonferroni` covers the whole curve at once, and `pointwise`
    covers each day separately."""
    level: float = Field(0.95, gt=0, lt=1)
    """The confidence level."""
