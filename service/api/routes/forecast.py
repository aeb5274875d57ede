"""Routes for a daily fit's forecast: the totals that it expects on future days."""

import asyncio

from fastapi import APIRouter, Request, Response

from service.answers import forecasts, spreadsheets
from service.answers.budgets import why_no_budget
from service.answers.forecasts import Forecast
from service.answers.questions import ForecastQuery
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, csv_download
from service.api.openapi import query_parameters
from service.api.parsing.queries import from_query
from service.api.problems import error_responses
from service.errors import ConflictError

router = APIRouter(tags=["Results"], responses=error_responses(401, 403, 404, 409, 422, 500, 503))

_QUERY_PARAMETERS = query_parameters(ForecastQuery)


@router.get("/fits/{id}/forecast", openapi_extra=_QUERY_PARAMETERS)
async def get_forecast(caller: Caller, fit_id: FitId, request: Request) -> Forecast:
    """Get the impressions, clicks, conversions, value and cost to expect in the next 400 days.

    The forecast starts on the day after the data ends, and the fit needs `method=daily`. If the
    upload has cost, `budget` forecasts what a given spend would bring. That is a conditional
    forecast, not an experiment. Add `by=day` to get a pacing plan: the amount to spend each day.
    """
    model = await caller.model(fit_id)
    query = from_query(request, ForecastQuery)
    if query.budget is not None and why_no_budget(model):
        fit = await asyncio.to_thread(caller.get, fit_id)  # its warnings may know the cause
        raise ConflictError(str(why_no_budget(model, fit.warnings)))
    return await asyncio.to_thread(forecasts.forecast, model, query)


@router.get("/fits/{id}/forecast.csv", response_class=CsvResponse, openapi_extra=_QUERY_PARAMETERS)
async def download_forecast(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Download the response of `/forecast` as CSV."""
    forecast = await get_forecast(caller, fit_id, request)
    return csv_download(spreadsheets.forecast_csv(forecast), fit_id, "forecast")
