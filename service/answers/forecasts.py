"""The daily model's forecast: totals by month, week or day, with prediction intervals."""

import datetime
from collections.abc import Sequence
from typing import Any

from pydantic import Field

import estimator
from estimator.campaign import TOTALS
from estimator.daily.budgets import CAVEAT
from estimator.daily.warnings import forecast_warnings
from estimator.periods import Period
from service.answers.budgets import model_for_budgets, warnings_about_budget
from service.answers.questions import REFIT_ADVICE, ForecastQuery
from service.errors import ConflictError
from worker.models import DailyModel, Model
from worker.results import FitWarning
from worker.schema import Schema


class Range(Schema):
    """A forecast total. The actual total falls between `lower` and `upper` (the prediction
    interval) with the probability `level`."""

    expected: float = Field(examples=[422000])
    lower: float = Field(examples=[245000])
    upper: float = Field(examples=[727000])


class ForecastPeriod(Schema):
    """The forecast totals of one period. A measure is null if the upload does not have it."""

    period: str = Field(examples=["2026-11"])
    start_date: datetime.date = Field(examples=["2026-11-01"])
    end_date: datetime.date = Field(examples=["2026-11-30"])
    days: int = Field(examples=[30])
    occasions: list[str] = Field(examples=[["Black Friday"]])
    """The names of the holidays and own events in `result.demand.occasions` that overlap the
    period."""
    season_seen: bool
    """True if the data covers this time of year. If not, the forecast misses any seasonal peak."""
    elasticity: float = Field(examples=[0.17])
    """The percentage change in the next 365 days' clicks, for 1% more impressions in the period."""
    impressions: Range
    clicks: Range
    conversions: Range | None
    value: Range | None
    cost: Range | None


class Forecast(Schema):
    """The totals to expect if the campaigns run as before, or with the given `budget`."""

    level: float = Field(examples=[0.8])
    periods: list[ForecastPeriod]
    warnings: list[FitWarning]
    """Reasons for caution, such as an assumption that the forecast had to make."""
    budget: float | None = Field(None, examples=[200000])
    """The total spend on which the figures are conditional. Null if none was given."""
    budget_note: str | None = Field(None, examples=[CAVEAT])
    """A sentence to show with the figures of a budget. Null without one."""


def forecast(model: Model, query: ForecastQuery | None = None) -> Forecast:
    """Return the forecast for each requested period, by default for each month ahead.

    Raises `ConflictError` if the model has no forecast, or none for a budget.
    """
    query = query or ForecastQuery()
    if query.budget is not None:
        model = model_for_budgets(model)
    if not isinstance(model, DailyModel) or model.forecast is None:
        raise ConflictError(
            f"Only a fit with method=daily, from version 1.2 on, has a forecast. {REFIT_ADVICE}"
        )
    periods = query.periods(model.forecast.window)
    warnings = list(forecast_warnings(model))
    budgets: Sequence[float | None] = [None] * len(periods)
    if query.budget is not None:
        budgets = model.forecast.split_budget(query.budget, periods)
        warnings += warnings_about_budget(model, query)
    return Forecast(
        level=query.level,
        periods=[
            _forecast_period(model.forecast, period, query.level, budget)
            for period, budget in zip(periods, budgets, strict=True)
        ],
        warnings=[FitWarning(**vars(warning)) for warning in warnings],
        budget=query.budget,
        budget_note=None if query.budget is None else CAVEAT,
    )


def _forecast_period(
    fitted: estimator.Forecast, period: Period, level: float, budget: float | None
) -> ForecastPeriod:
    """Return one period's totals, with prediction intervals whose coverage is `level`."""
    totals: dict[str, Any] = dict.fromkeys(TOTALS)  # a measure that was not uploaded stays None
    for measure in fitted.projections:
        totals[measure] = Range(**vars(fitted.total(period, measure, level, budget)))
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
