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
    """Get data exclusions: the days on which conversions look missing or inflated.

    They tell automated bidding to ignore those days. The response holds operations for the Google
    Ads API, or a bulk file for Microsoft Advertising. peses sends nothing to either platform. The
    fit needs `method=daily`, and conversions in its upload.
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
    """Download the exclusions as a bulk file for Microsoft Advertising.

    This is the same file as `/exclusions?platform=microsoft`. It has a route of its own because
    generated clients expect one content type for each route.
    """
    model = await caller.model(fit_id)
    query = from_query(request, ExclusionQuery)
    return csv_download(exclusions.for_microsoft(model, query), fit_id, "exclusions")
