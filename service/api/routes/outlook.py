"""`/outlook`: a daily fit's rates on the days to come."""

import asyncio

from fastapi import APIRouter, Request, Response

from service.answers import calendars, spreadsheets
from service.answers.calendars import Outlook
from service.answers.questions import OutlookQuery
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, download
from service.api.openapi import query
from service.api.parsing.queries import from_query
from service.api.problems import documented

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))

_OUTLOOK = query(OutlookQuery)


@router.get("/fits/{id}/outlook", openapi_extra=_OUTLOOK)
async def get_outlook(caller: Caller, fit_id: FitId, request: Request) -> Outlook:
    """What to expect on the 400 days after the window, against its last level.

    It needs `method=daily`, and `country` for holidays to come back.
    """
    model, asked = await caller.model(fit_id), from_query(request, OutlookQuery)
    return await asyncio.to_thread(calendars.outlook, model, asked)


@router.get("/fits/{id}/outlook.csv", response_class=CsvResponse, openapi_extra=_OUTLOOK)
async def download_outlook(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """The outlook, for a spreadsheet."""
    found = await get_outlook(caller, fit_id, request)
    return download(spreadsheets.outlook_csv(found), fit_id, "outlook")
