"""`/elasticities`, `/beta` and `/stability`: how clicks answer to impressions."""

from fastapi import APIRouter, Request, Response

from service.answers import effects, spreadsheets
from service.answers.effects import Beta, Elasticities, Stability
from service.answers.questions import BandQuery, PeriodQuery
from service.api.access.caller import Caller, FitId
from service.api.downloads import CsvResponse, download
from service.api.openapi import query
from service.api.parsing.queries import from_query
from service.api.problems import documented
from service.errors import ConflictError

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))


@router.get("/fits/{id}/elasticities", openapi_extra=query(PeriodQuery))
async def get_elasticities(caller: Caller, fit_id: FitId, request: Request) -> Elasticities:
    """By how many percent clicks change when a period's impressions rise by 1%.

    A period that is partly inside the window shows the days that it has.
    """
    found = effects.elasticities(await caller.model(fit_id), from_query(request, PeriodQuery))
    return Elasticities(elasticities=found)


@router.get(
    "/fits/{id}/elasticities.csv", response_class=CsvResponse, openapi_extra=query(PeriodQuery)
)
async def download_elasticities(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """The elasticities, for a spreadsheet."""
    found = effects.elasticities(await caller.model(fit_id), from_query(request, PeriodQuery))
    return download(spreadsheets.elasticities_csv(found), fit_id, "elasticities")


@router.get("/fits/{id}/beta", openapi_extra=query(BandQuery))
async def get_beta(caller: Caller, fit_id: FitId, request: Request) -> Beta:
    """The seasonal curve β(t), with its band."""
    return effects.beta(await caller.model(fit_id), from_query(request, BandQuery))


@router.get("/fits/{id}/beta.csv", response_class=CsvResponse, openapi_extra=query(BandQuery))
async def download_beta(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """The seasonal curve, for a spreadsheet."""
    found = effects.beta(await caller.model(fit_id), from_query(request, BandQuery))
    return download(spreadsheets.beta_csv(found), fit_id, "beta")


@router.get("/fits/{id}/stability")
async def get_stability(caller: Caller, fit_id: FitId) -> Stability:
    """How often resampling finds a point of impact near each day. The fit needs `resamples`."""
    model = await caller.model(fit_id)
    if model.stability is None:
        raise ConflictError("The fit was not resampled. Submit it again with resamples=200.")
    return Stability(dates=model.window.dates, values=model.stability.tolist())
