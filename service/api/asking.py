"""Routes that ask a finished fit."""

import asyncio
from collections.abc import Sequence

import numpy as np
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from service.answers import questions as answers
from service.answers import spreadsheets
from service.answers.questions import (
    BandQuery,
    Beta,
    Elasticities,
    PeriodQuery,
    Scenario,
    ScenarioOutcome,
    Stability,
)
from service.api.bodies import with_upload
from service.api.caller import Caller, FitId
from service.api.openapi import SCENARIO, TRAJECTORIES, query
from service.api.problems import documented, is_for_a_person
from service.api.queries import from_body, from_query
from service.errors import ConflictError, InvalidUploadError, quoted
from service.options import Given
from service.pages.render import render
from service.pages.report import report_page
from service.schemas import Prediction, Predictions
from service.uploads.campaign.trajectories import read_trajectories
from service.uploads.formats.source import Source
from worker.store.tables import Status

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))

_LARGEST_LOG = 700


class CsvResponse(Response):
    media_type = "text/csv"


@router.get("/fits/{id}/elasticities", openapi_extra=query(PeriodQuery))
async def get_elasticities(caller: Caller, fit_id: FitId, request: Request) -> Elasticities:
    """By how many percent clicks change when a period's impressions rise by 1%.

    A period that is partly inside the window shows the days that it has.
    """
    found = answers.elasticities(await caller.model(fit_id), from_query(request, PeriodQuery))
    return Elasticities(elasticities=found)


@router.get(
    "/fits/{id}/elasticities.csv", response_class=CsvResponse, openapi_extra=query(PeriodQuery)
)
async def download_elasticities(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """The elasticities, for a spreadsheet."""
    found = answers.elasticities(await caller.model(fit_id), from_query(request, PeriodQuery))
    return _download(spreadsheets.elasticities_csv(found), fit_id, "elasticities")


@router.get("/fits/{id}/beta", openapi_extra=query(BandQuery))
async def get_beta(caller: Caller, fit_id: FitId, request: Request) -> Beta:
    """The seasonal curve β(t), with its band."""
    return answers.beta(await caller.model(fit_id), from_query(request, BandQuery))


@router.get("/fits/{id}/beta.csv", response_class=CsvResponse, openapi_extra=query(BandQuery))
async def download_beta(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """The seasonal curve, for a spreadsheet."""
    found = answers.beta(await caller.model(fit_id), from_query(request, BandQuery))
    return _download(spreadsheets.beta_csv(found), fit_id, "beta")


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
    return await asyncio.to_thread(answers.outcome, model, scenario)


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
        logs = model.log_clicks(new.impressions, new.covariates)
        if logs.max() > _LARGEST_LOG:
            raise InvalidUploadError(
                f"The prediction for {quoted(new.keywords[logs.argmax()].label)} is too large to "
                "write. Check that its figures are on the scale of the fit's."
            )
        rows = zip(new.keywords, logs.tolist(), np.exp(logs).tolist(), strict=True)
        predictions = [Prediction(**k.names(), log_clicks=log, clicks=n) for k, log, n in rows]
        return Predictions(predictions=predictions, warnings=new.warnings)

    return await with_upload(request, predict)


@router.get("/fits/{id}/report", response_class=HTMLResponse)
async def get_report(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """One self-contained page for a campaign manager."""
    fit = await asyncio.to_thread(caller.get, fit_id)
    if fit.status is not Status.SUCCEEDED and is_for_a_person(request):
        return HTMLResponse(render("no_result.html", fit=fit, home="../../"), 409)
    model = await caller.model(fit_id)

    def paint() -> str:
        done, inputs = caller.get(fit_id), caller.inputs(fit_id)
        assert inputs.steady is not None
        return report_page(done, model, inputs.steady, home="../../")

    return HTMLResponse(await asyncio.wrap_future(caller.context.painter.submit(paint)))


def _download(text: str, fit_id: str, what: str) -> Response:
    # Named by the id: the fit's name is users' text.
    disposition = f'attachment; filename="peses-{fit_id[:8]}-{what}.csv"'
    return CsvResponse(text, headers={"Content-Disposition": disposition})
