"""`/forecast`: a daily fit's totals on the days to come."""

import asyncio

from fastapi import APIRouter, Request, Response

from service.answers import forecasts, spreadsheets
from service.answers.forecasts import Forecast
from service.answers.questions import ForecastQuery
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, download
from service.api.openapi import query
from service.api.parsing.queries import from_query
from service.api.problems import documented

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))

_FORECAST = query(ForecastQuery)


@router.get("/fits/{id}/forecast", openapi_extra=_FORECAST)
async def get_forecast(caller: Caller, fit_id: FitId, request: Request) -> Forecast:
    """Impressions, clicks, conversions, value and cost to expect on the 400 days after the window.

    It needs `method=daily`.
    """
    model, asked = await caller.model(fit_id), from_query(request, ForecastQuery)
    return await asyncio.to_thread(forecasts.forecast, model, asked)


@router.get("/fits/{id}/forecast.csv", response_class=CsvResponse, openapi_extra=_FORECAST)
async def download_forecast(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """The forecast, for a spreadsheet."""
    found = await get_forecast(caller, fit_id, request)
    return download(spreadsheets.forecast_csv(found), fit_id, "forecast")
