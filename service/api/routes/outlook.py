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
    """What to expect on the 400 days after the window, against its last level.

    It needs `method=daily`, and `country` for holidays to come back.
    """
    model = await caller.model(fit_id)
    query = from_query(request, OutlookQuery)
    return await asyncio.to_thread(calendars.outlook, model, query)


@router.get("/fits/{id}/outlook.csv", response_class=CsvResponse, openapi_extra=_QUERY_PARAMETERS)
async def download_outlook(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """The outlook, for a spreadsheet."""
    outlook = await get_outlook(caller, fit_id, request)
    return csv_download(spreadsheets.outlook_csv(outlook), fit_id, "outlook")
