"""Routes for a daily fit's outlook: the rates that it expects on future days."""

import asyncio

from fastapi import APIRouter, Request, Response

from service.answers import calendars, spreadsheets
from service.answers.calendars import Outlook
from service.answers.questions import OutlookQuery
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, csv_download
from service.api.openapi import query_parameters
from service.api.parsing.queries import from_query
from service.api.problems import error_responses

router = APIRouter(tags=["Results"], responses=error_responses(401, 403, 404, 409, 422, 500, 503))

_QUERY_PARAMETERS = query_parameters(OutlookQuery)


@router.get("/fits/{id}/outlook", openapi_extra=_QUERY_PARAMETERS)
async def get_outlook(caller: Caller, fit_id: FitId, request: Request) -> Outlook:
    """Get how a rate, such as clicks per impression, is expected to change in the next 400 days.

    Each `lift` is a relative change: 0.2 means 20% above the rate's level at the end of the data.
    For totals, use `/forecast`. The fit needs `method=daily`, and also a `country` if the effects
    of holidays are to recur.
    """
    model = await caller.model(fit_id)
    query = from_query(request, OutlookQuery)
    return await asyncio.to_thread(calendars.outlook, model, query)


@router.get("/fits/{id}/outlook.csv", response_class=CsvResponse, openapi_extra=_QUERY_PARAMETERS)
async def download_outlook(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Download the response of `/outlook` as CSV."""
    outlook = await get_outlook(caller, fit_id, request)
    return csv_download(spreadsheets.outlook_csv(outlook), fit_id, "outlook")
