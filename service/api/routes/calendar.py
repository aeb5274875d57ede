"""`/calendar`: a daily fit's rates on the days of its window."""

import asyncio

from fastapi import APIRouter, Request, Response

from service.answers import calendars, spreadsheets
from service.answers.calendars import Calendar
from service.answers.questions import CalendarQuery
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, download
from service.api.openapi import query
from service.api.parsing.queries import from_query
from service.api.problems import documented

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))

_CALENDAR = query(CalendarQuery)


@router.get("/fits/{id}/calendar", openapi_extra=_CALENDAR)
async def get_calendar(caller: Caller, fit_id: FitId, request: Request) -> Calendar:
    """How much more the same impressions brought in each period than on the window's average.

    It needs `method=daily`.
    """
    model, asked = await caller.model(fit_id), from_query(request, CalendarQuery)
    return await asyncio.to_thread(calendars.calendar, model, asked)


@router.get("/fits/{id}/calendar.csv", response_class=CsvResponse, openapi_extra=_CALENDAR)
async def download_calendar(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """The calendar, for a spreadsheet."""
    found = await get_calendar(caller, fit_id, request)
    return download(spreadsheets.calendar_csv(found), fit_id, "calendar")
