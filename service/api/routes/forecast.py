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
    """Impressions, clicks, conversions, value and cost to expect on the 400 days after the window.

    It needs `method=daily`. With `budget`, which needs cost in the upload, it is a conditional
    forecast for that spend, and with `by=day` a pacing plan.
    """
    model = await caller.model(fit_id)
    query = from_query(request, ForecastQuery)
    if query.budget is not None and why_no_budget(model):
        fit = await asyncio.to_thread(caller.get, fit_id)  # its warnings may know the cause
        raise ConflictError(str(why_no_budget(model, fit.warnings)))
    return await asyncio.to_thread(forecasts.forecast, model, query)


@router.get("/fits/{id}/forecast.csv", response_class=CsvResponse, openapi_extra=_QUERY_PARAMETERS)
async def download_forecast(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """The forecast, for a spreadsheet."""
    forecast = await get_forecast(caller, fit_id, request)
    return csv_download(spreadsheets.forecast_csv(forecast), fit_id, "forecast")
