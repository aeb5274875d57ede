"""`/exclusions`: the days that the platforms' bidding should not learn from."""

from fastapi import APIRouter, Request, Response

from service.answers import exclusions
from service.answers.exclusions import ExclusionQuery, GoogleExclusions
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, download
from service.api.openapi import query
from service.api.parsing.queries import from_query
from service.api.problems import documented

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))


@router.get(
    "/fits/{id}/exclusions",
    response_model=GoogleExclusions,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=query(ExclusionQuery),
)
async def get_exclusions(
    caller: Caller, fit_id: FitId, request: Request
) -> GoogleExclusions | Response:
    """The days on which conversions look missing or inflated, as data exclusions.

    They come as operations for Google Ads, or as a bulk file for Microsoft Advertising. Nothing is
    sent to either. It needs `method=daily` and conversions in the upload.
    """
    model, asked = await caller.model(fit_id), from_query(request, ExclusionQuery)
    if asked.platform == "google":
        return exclusions.for_google(model, asked)
    return download(exclusions.for_microsoft(model, asked), fit_id, "exclusions")


@router.get(
    "/fits/{id}/exclusions.csv",
    response_class=CsvResponse,
    openapi_extra=query(ExclusionQuery, *ExclusionQuery.model_fields.keys() - {"platform"}),
)
async def download_exclusions(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Microsoft's bulk file again, for generated clients, which expect one kind of body a route."""
    model, asked = await caller.model(fit_id), from_query(request, ExclusionQuery)
    return download(exclusions.for_microsoft(model, asked), fit_id, "exclusions")
