"""Routes for a daily fit's calendar: how its rates varied over the days that it was fitted to."""

import asyncio

from fastapi import APIRouter, Request, Response

from service.answers import calendars, spreadsheets
from service.answers.calendars import Calendar
from service.answers.questions import CalendarQuery
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, csv_download
from service.api.openapi import query_parameters
from service.api.parsing.queries import from_query
from service.api.problems import error_responses

router = APIRouter(tags=["Results"], responses=error_responses(401, 403, 404, 409, 422, 500, 503))

_QUERY_PARAMETERS = query_parameters(CalendarQuery)


@router.get("/fits/{id}/calendar", openapi_extra=_QUERY_PARAMETERS)
async def get_calendar(caller: Caller, fit_id: FitId, request: Request) -> Calendar:
    """Get how a rate, such as clicks per impression, differed from its average in past periods.

    Each `lift` is a relative change: 0.2 means 20% above the average of the fitted days. The fit
    needs `method=daily`.
    """
    model = await caller.model(fit_id)
    query = from_query(request, CalendarQuery)
    return await asyncio.to_thread(calendars.calendar, model, query)


@router.get("/fits/{id}/calendar.csv", response_class=CsvResponse, openapi_extra=_QUERY_PARAMETERS)
async def download_calendar(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Download the response of `/calendar` as CSV."""
    calendar = await get_calendar(caller, fit_id, request)
    return csv_download(spreadsheets.calendar_csv(calendar), fit_id, "calendar")
