"""`/scenarios` and `/predictions`: the clicks that other impressions would bring."""

import asyncio
from collections.abc import Sequence

import numpy as np
from fastapi import APIRouter, Request

from service.answers import effects
from service.answers.effects import ScenarioOutcome
from service.answers.questions import Scenario
from service.api.access.caller import Caller, FitId
from service.api.openapi import SCENARIO, TRAJECTORIES
from service.api.parsing.bodies import with_upload
from service.api.parsing.queries import from_body
from service.api.problems import documented
from service.errors import InvalidUploadError, quoted
from service.options import Given
from service.schemas import Prediction, Predictions
from service.uploads.campaign.trajectories import read_trajectories
from service.uploads.formats.source import Source

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))

_LARGEST_LOG = 700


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
