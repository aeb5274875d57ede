"""`/adjustments`: what a daily fit has to tell the platforms' bidding."""

from fastapi import APIRouter, Request, Response

from service.answers import adjustments
from service.answers.adjustments import AdjustmentQuery, GoogleAdjustments
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, download
from service.api.openapi import query
from service.api.parsing.queries import from_query
from service.api.problems import documented

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))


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
