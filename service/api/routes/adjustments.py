"""Routes that export a daily fit's expected changes of conversion rate as bid adjustments."""

from fastapi import APIRouter, Request, Response

from service.answers import adjustments
from service.answers.adjustments import AdjustmentQuery, GoogleAdjustments
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, csv_download
from service.api.openapi import query_parameters
from service.api.parsing.queries import from_query
from service.api.problems import error_responses

router = APIRouter(tags=["Results"], responses=error_responses(401, 403, 404, 409, 422, 500, 503))


@router.get(
    "/fits/{id}/adjustments",
    response_model=GoogleAdjustments,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=query_parameters(AdjustmentQuery),
)
async def get_adjustments(
    caller: Caller, fit_id: FitId, request: Request
) -> GoogleAdjustments | Response:
    """Get seasonality adjustments: the large, clear changes in conversion rate that are expected.

    The response holds operations for the Google Ads API, or a bulk file for Microsoft Advertising.
    peses sends nothing to either platform. The fit needs `method=daily`, `country` or `events`,
    and conversions in its upload.
    """
    model = await caller.model(fit_id)
    query = from_query(request, AdjustmentQuery)
    if query.platform == "google":
        return adjustments.for_google(model, query)
    return csv_download(adjustments.for_microsoft(model, query), fit_id, "adjustments")


@router.get(
    "/fits/{id}/adjustments.csv",
    response_class=CsvResponse,
    openapi_extra=query_parameters(
        AdjustmentQuery, *AdjustmentQuery.model_fields.keys() - {"platform"}
    ),
)
async def download_adjustments(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Download the adjustments as a bulk file for Microsoft Advertising.

    This is the same file as `/adjustments?platform=microsoft`. It has a route of its own because
    generated clients expect one content type for each route.
    """
    model = await caller.model(fit_id)
    query = from_query(request, AdjustmentQuery)
    return csv_download(adjustments.for_microsoft(model, query), fit_id, "adjustments")
