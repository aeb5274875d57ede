"""The daily model's forecast: totals by month, week or day, with prediction intervals."""

import datetime
from typing import Any

from pydantic import Field

import estimator
from estimator.campaign import TOTALS
from estimator.daily.warnings import forecast_warnings
from estimator.periods import Period
from service.answers.questions import REFIT_ADVICE, ForecastQuery
from service.errors import ConflictError
from worker.models import DailyModel, Model
from worker.results import FitWarning
from worker.schema import Schema


class Range(Schema):
    """A total, with limits that hold what will come with the chance `level`."""

    expected: float = Field(examples=[422000])
    lower: float = Field(examples=[245000])
    upper: float = Field(examples=[727000])


class ForecastPeriod(Schema):
    """A period's totals. A measure is null if the upload has none of it."""

    period: str = Field(examples=["2026-11"])
    start_date: datetime.date = Field(examples=["2026-11-01"])
    end_date: datetime.date = Field(examples=["2026-11-30"])
    days: int = Field(examples=[30])
    occasions: list[str] = Field(examples=[["Black Friday"]])
    """Those of `result.demand.occasions` that touch the period."""
    season_seen: bool
    """The data holds this time of year. If not, the figures know nothing of its season."""
    elasticity: float = Field(examples=[0.17])
    """The percentage change in the next 365 days' clicks, for 1% more impressions in the period."""
    impressions: Range
    clicks: Range
    conversions: Range | None
    value: Range | None
    cost: Range | None


class Forecast(Schema):
    """What will come if the campaigns are run as they have been."""

    level: float = Field(examples=[0.8])
    periods: list[ForecastPeriod]
    warnings: list[FitWarning]
    """What the forecast could not know, or had to assume."""


def forecast(model: Model, query: ForecastQuery | None = None) -> Forecast:
    """Return the forecast for each requested period, by default for each month ahead.

    Raises `ConflictError` if the model has no forecast.
    """
    if not isinstance(model, DailyModel) or model.forecast is None:
        raise ConflictError(
            f"Only a fit with method=daily, from version 1.2 on, has a forecast. {REFIT_ADVICE}"
        )
    query = query or ForecastQuery()
    periods = query.periods(model.forecast.window)
    return Forecast(
        level=query.level,
        periods=[_forecast_period(model.forecast, period, query.level) for period in periods],
        warnings=[FitWarning(**vars(warning)) for warning in forecast_warnings(model)],
    )


def _forecast_period(fitted: estimator.Forecast, period: Period, level: float) -> ForecastPeriod:
    """Return one period's totals, with prediction intervals whose coverage is `level`."""
    totals: dict[str, Any] = dict.fromkeys(TOTALS)  # a measure that was not uploaded stays None
    for measure in fitted.projections:
        totals[measure] = Range(**vars(fitted.total(period, measure, level)))
    occasions = (occasion.name for occasion in fitted.occasions if occasion.period.touches(period))
    return ForecastPeriod(
        period=period.name,
        start_date=period.start,
        end_date=period.end,
        days=period.days,
        occasions=list(dict.fromkeys(occasions)),  # each name once, in its original order
        season_seen=fitted.has_seen(period),
        elasticity=fitted.elasticity(period),
        **totals,
    )
