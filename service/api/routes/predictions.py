"""Routes that predict clicks: for changed impressions (scenarios), or for new keywords."""

import asyncio
from collections.abc import Sequence

import numpy as np
from fastapi import APIRouter, Request

from service.answers import effects
from service.answers.effects import ScenarioOutcome
from service.answers.questions import Scenario
from service.api.access.caller import Caller, FitId
from service.api.openapi import PREDICTION_UPLOAD, SCENARIO
from service.api.parsing.bodies import process_upload
from service.api.parsing.queries import from_body
from service.api.problems import error_responses
from service.errors import InvalidUploadError, quoted
from service.options import RawOptions
from service.schemas import Prediction, Predictions
from service.uploads.campaign.trajectories import read_trajectories
from service.uploads.formats.source import Source

router = APIRouter(tags=["Results"], responses=error_responses(401, 403, 404, 409, 422, 500, 503))

# The exponential of a number a little above this overflows a float, and JSON has no infinity.
_MAX_LOG_CLICKS = 700


@router.post("/fits/{id}/scenarios", responses=error_responses(408, 413), openapi_extra=SCENARIO)
async def run_scenario(caller: Caller, fit_id: FitId, request: Request) -> ScenarioOutcome:
    """Get the percentage change in total clicks if impressions had differed in given periods.

    The periods lie inside the fit's window (its date range), and the total is the whole window's.
    """
    model = await caller.model(fit_id)
    scenario = await from_body(request, Scenario)
    return await asyncio.to_thread(effects.outcome, model, scenario)


@router.post(
    "/fits/{id}/predictions",
    responses=error_responses(408, 413, 507),
    openapi_extra=PREDICTION_UPLOAD,
)
async def predict_clicks(caller: Caller, fit_id: FitId, request: Request) -> Predictions:
    """Predict the total clicks of new keywords from their daily impressions.

    The impressions must be for the fit's window (its date range). The body can have any format that
    `POST /fits` accepts, and needs no clicks.
    """
    model = await caller.model(fit_id)
    fit = await asyncio.to_thread(caller.get, fit_id)

    def predict(sources: Sequence[Source], given: RawOptions) -> Predictions:
        upload = read_trajectories(sources, given, caller.context.settings, fit.data, fit.options)
        log_clicks = np.concatenate([model.log_clicks(*block) for block in upload.blocks()])
        if log_clicks.max() > _MAX_LOG_CLICKS:
            largest = upload.keywords[log_clicks.argmax()]
            raise InvalidUploadError(
                f"The prediction for {quoted(largest.label)} is too large to represent. Check that "
                "its impressions and covariates are in the same units as the fitted data."
            )
        rows = zip(upload.keywords, log_clicks.tolist(), np.exp(log_clicks).tolist(), strict=True)
        predictions = [
            Prediction(**keyword.names(), log_clicks=log_value, clicks=clicks)
            for keyword, log_value, clicks in rows
        ]
        return Predictions(predictions=predictions, warnings=upload.warnings)

    return await process_upload(request, predict)
