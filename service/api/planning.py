"""Routes that ask a daily fit about its days, past and to come."""

import asyncio

from fastapi import APIRouter, Request, Response

from service.answers import adjustments, calendars, spreadsheets
from service.answers.adjustments import AdjustmentQuery, GoogleAdjustments
from service.answers.calendars import Calendar, Outlook
from service.answers.questions import CalendarQuery, OutlookQuery
from service.api.caller import Caller, FitId
from service.api.downloads import CsvResponse, download
from service.api.openapi import query
from service.api.problems import documented
from service.api.queries import from_query

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))

_CALENDAR, _OUTLOOK = query(CalendarQuery), query(OutlookQuery)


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


@router.get(
    "/fits/{id}/adjustments",
    response_model=GoogleAdjustments,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=query(AdjustmentQuery),
)
async def get_adjustments(
    caller: Caller, fit_id: FitId, request: Request
) -> GoogleAdjustments | Response:
    """The outlook's clear, large changes of conversion rate, as seasonality adjustments.

    They come as operations for Google Ads, or as a bulk file for Microsoft Advertising. Nothing is
    sent to either. It needs `method=daily`, conversions in the upload, and `country`.
    """
    model, asked = await caller.model(fit_id), from_query(request, AdjustmentQuery)
    if asked.platform == "google":
        return adjustments.for_google(model, asked)
    return download(adjustments.for_microsoft(model, asked), fit_id, "adjustments")


@router.get(
    "/fits/{id}/adjustments.csv",
    response_class=CsvResponse,
    openapi_extra=query(AdjustmentQuery, *AdjustmentQuery.model_fields.keys() - {"platform"}),
)
async def download_adjustments(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Microsoft's bulk file again, for generated clients, which expect one kind of body a route."""
    model, asked = await caller.model(fit_id), from_query(request, AdjustmentQuery)
    return download(adjustments.for_microsoft(model, asked), fit_id, "adjustments")
