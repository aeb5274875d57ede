"""Whether a fit can forecast a budget, and the warnings about the days that a budget is put on."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from estimator.daily.budgets import budget_warnings
from estimator.daily.warnings import is_from_before_1_3
from estimator.periods import Period
from estimator.warnings import ModelWarning
from service.answers.questions import REFIT_ADVICE, ForecastQuery
from service.errors import ConflictError
from worker.models import DailyModel, Model
from worker.results import FitWarning

_COST_ADVICE = "Upload a report with cost, and name its header with cost_column if it is not found."
_ONE_DAY = timedelta(days=1)


def why_no_budget(model: Model, fit_warnings: Sequence[FitWarning] = ()) -> str | None:
    """Return why the model cannot forecast a budget and what to do about it, or None if it can.

    Only the fit's warnings tell whether the upload had a column of cost that could not be used.
    """
    if not isinstance(model, DailyModel):
        return f"A budget needs method=daily: the paper's methods have no forecast. {REFIT_ADVICE}"
    if model.forecast and model.forecast.spend_response:
        return None
    if model.demand is None or is_from_before_1_3(model):
        has_cost = "cost" in model.measures
        return (
            f"A version before 1.3 made this fit, so it cannot forecast a budget. {REFIT_ADVICE}"
            + ("" if has_cost else " A budget also needs cost, which this fit lacks.")
        )
    if "cost" not in model.demand.totals:
        for warning in fit_warnings:
            if warning.code == "measure_dropped" and warning.detail.startswith("The cost "):
                return f"A budget needs the cost. {warning.detail}"
        return f"A budget needs the cost, and the upload has none. {_COST_ADVICE}"
    if not model.demand.totals["cost"].any():
        return f"A budget needs the cost, which is 0 on every day of this fit. {_COST_ADVICE}"
    return (
        "A budget needs days with both cost and clicks, and this fit has none outside the days "
        "that it leaves out. Upload more days, or leave out fewer."
    )


def model_for_budgets(model: Model, fit_warnings: Sequence[FitWarning] = ()) -> DailyModel:
    """Return the model if it can forecast a budget, and otherwise raise `ConflictError`."""
    if reason := why_no_budget(model, fit_warnings):
        raise ConflictError(reason)
    assert isinstance(model, DailyModel)
    return model


def warnings_about_budget(model: DailyModel, query: ForecastQuery) -> list[ModelWarning]:
    """Return the warnings about the query's budget, which it must have."""
    assert model.forecast is not None
    assert query.budget is not None
    periods = query.selected_periods(model.forecast.window)
    return [*budget_warnings(model, query.budget, periods), *_unexpected_days(query, periods)]


def _unexpected_days(query: ForecastQuery, periods: Sequence[Period]) -> Iterator[ModelWarning]:
    """Warn if the budget is put on other days than the caller probably meant."""
    if len(periods) > 1:
        yield ModelWarning(
            "budget_month_repeats",
            "The forecast holds this month twice, so the budget is divided between "
            f"{periods[0].name} and {periods[1].name}. Name one of them to spend it all there.",
        )
        return
    start, end = periods[0].start, periods[0].end
    if query.month is None:
        is_clipped = (query.start_date or start) < start or (query.end_date or end) > end
    else:
        is_clipped = start.day > 1 or (end + _ONE_DAY).day > 1
    if is_clipped:
        yield ModelWarning(
            "budget_period_clipped",
            "Some of the days asked for lie outside the forecast, so the whole budget is put on "
            f"the others, {start} to {end}.",
        )
