"""Routes that export the days with faulty conversion tracking, for automated bidding to ignore."""

from fastapi import APIRouter, Request, Response

from service.answers import exclusions
from service.answers.exclusions import ExclusionQuery, GoogleExclusions
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, csv_download
from service.api.openapi import query_parameters
from service.api.parsing.queries import from_query
from service.api.problems import error_responses

router = APIRouter(tags=["Results"], responses=error_responses(401, 403, 404, 409, 422, 500, 503))


@router.get(
    "/fits/{id}/exclusions",
    response_model=GoogleExclusions,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=query_parameters(ExclusionQuery),
)
async def get_exclusions(
    caller: Caller, fit_id: FitId, request: Request
) -> GoogleExclusions | Response:
    """The days on which conversions look missing or inflated, as data exclusions.

    They come as operations for Google Ads, or as a bulk file for Microsoft Advertising. Nothing is
    sent to either. It needs `method=daily` and conversions in the upload.
    """
    model = await caller.model(fit_id)
    query = from_query(request, ExclusionQuery)
    if query.platform == "google":
        return exclusions.for_google(model, query)
    return csv_download(exclusions.for_microsoft(model, query), fit_id, "exclusions")


@router.get(
    "/fits/{id}/exclusions.csv",
    response_class=CsvResponse,
    openapi_extra=query_parameters(
        ExclusionQuery, *ExclusionQuery.model_fields.keys() - {"platform"}
    ),
)
async def download_exclusions(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Microsoft's bulk file again, for generated clients, which expect one kind of body a route."""
    model = await caller.model(fit_id)
    query = from_query(request, ExclusionQuery)
    return csv_download(exclusions.for_microsoft(model, query), fit_id, "exclusions")
