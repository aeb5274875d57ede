"""Routes for the effect of impressions on clicks: `/elasticities`, `/beta` and `/stability`."""

from fastapi import APIRouter, Request, Response

from service.answers import effects, spreadsheets
from service.answers.effects import Beta, Elasticities, Stability
from service.answers.questions import BandQuery, PeriodQuery
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, csv_download
from service.api.openapi import query_parameters
from service.api.parsing.queries import from_query
from service.api.problems import error_responses
from service.errors import ConflictError

router = APIRouter(tags=["Results"], responses=error_responses(401, 403, 404, 409, 422, 500, 503))


@router.get("/fits/{id}/elasticities", openapi_extra=query_parameters(PeriodQuery))
async def get_elasticities(caller: Caller, fit_id: FitId, request: Request) -> Elasticities:
    """Get the percentage change in total clicks that goes with 1% more impressions in a period.

    The total is that of the fit's whole window (its date range). Select the period with `month`,
    `date`, or `start_date` and `end_date`. With none of them, you get every month. A period that
    reaches beyond the window is shortened to the days inside it.
    """
    model = await caller.model(fit_id)
    elasticities = effects.elasticities(model, from_query(request, PeriodQuery))
    return Elasticities(elasticities=elasticities)


@router.get(
    "/fits/{id}/elasticities.csv",
    response_class=CsvResponse,
    openapi_extra=query_parameters(PeriodQuery),
)
async def download_elasticities(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Download the response of `/elasticities` as CSV."""
    model = await caller.model(fit_id)
    elasticities = effects.elasticities(model, from_query(request, PeriodQuery))
    return csv_download(spreadsheets.elasticities_csv(elasticities), fit_id, "elasticities")


@router.get("/fits/{id}/beta", openapi_extra=query_parameters(BandQuery))
async def get_beta(caller: Caller, fit_id: FitId, request: Request) -> Beta:
    """Get the seasonal curve β(t) and its confidence band.

    The higher the curve, the more clicks go with extra impressions at that time of year.
    """
    model = await caller.model(fit_id)
    return effects.beta(model, from_query(request, BandQuery))


@router.get(
    "/fits/{id}/beta.csv", response_class=CsvResponse, openapi_extra=query_parameters(BandQuery)
)
async def download_beta(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Download the response of `/beta` as CSV."""
    model = await caller.model(fit_id)
    beta = effects.beta(model, from_query(request, BandQuery))
    return csv_download(spreadsheets.beta_csv(beta), fit_id, "beta")


@router.get("/fits/{id}/stability")
async def get_stability(caller: Caller, fit_id: FitId) -> Stability:
    """Get the share of bootstrap resamples that found a point of impact on or next to each day.

    The fit must have been created with `resamples`.
    """
    model = await caller.model(fit_id)
    if model.stability is None:
        raise ConflictError("This fit has no resamples. Submit it again with resamples=200.")
    return Stability(dates=model.window.dates, values=model.stability.tolist())
