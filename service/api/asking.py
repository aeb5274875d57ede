"""Routes that ask a finished fit about impressions."""

import asyncio
from collections.abc import Sequence

import numpy as np
from fastapi import APIRouter, Request, Response

from service.answers import effects, spreadsheets
from service.answers.effects import Beta, Elasticities, ScenarioOutcome, Stability
from service.answers.questions import BandQuery, PeriodQuery, Scenario
from service.api.bodies import with_upload
from service.api.caller import Caller, FitId
from service.api.downloads import CsvResponse, download
from service.api.openapi import SCENARIO, TRAJECTORIES, query
from service.api.problems import documented
from service.api.queries import from_body, from_query
from service.errors import ConflictError, InvalidUploadError, quoted
from service.options import Given
from service.schemas import Prediction, Predictions
from service.uploads.campaign.trajectories import read_trajectories
from service.uploads.formats.source import Source

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))

_LARGEST_LOG = 700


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


@router.post("/fits/{id}/scenarios", responses=documented(408, 413), openapi_extra=SCENARIO)
async def run_scenario(caller: Caller, fit_id: FitId, request: Request) -> ScenarioOutcome:
    """The change in clicks if impressions change by these percentages in these periods."""
    model, scenario = await caller.model(fit_id), await from_body(request, Scenario)
    return await asyncio.to_thread(effects.outcome, model, scenario)


@router.post(
    "/fits/{id}/predictions", responses=documented(408, 413, 507), openapi_extra=TRAJECTORIES
)
async def predict_clicks(caller: Caller, fit_id: FitId, request: Request) -> Predictions:
    """Clicks for new keywords, from their impressions over the fit's window.

    It takes any body that `POST /fits` takes. Clicks are not needed.
    """
    model, fit = await caller.model(fit_id), await asyncio.to_thread(caller.get, fit_id)

    def predict(sources: Sequence[Source], given: Given) -> Predictions:
        new = read_trajectories(sources, given, caller.context.settings, fit.data, fit.options)
        logs = np.concatenate([model.log_clicks(*block) for block in new.blocks()])
        if logs.max() > _LARGEST_LOG:
            raise InvalidUploadError(
                f"The prediction for {quoted(new.keywords[logs.argmax()].label)} is too large to "
                "write. Check that its figures are on the scale of the fit's."
            )
        rows = zip(new.keywords, logs.tolist(), np.exp(logs).tolist(), strict=True)
        predictions = [Prediction(**k.names(), log_clicks=log, clicks=n) for k, log, n in rows]
        return Predictions(predictions=predictions, warnings=new.warnings)

    return await with_upload(request, predict)
