"""The route of the report."""

import asyncio

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from service.api.caller import Caller, FitId
from service.api.problems import documented, is_for_a_person
from service.pages.render import render
from service.pages.report import report_page
from worker.store.tables import Status

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))


@router.get("/fits/{id}/report", response_class=HTMLResponse)
async def get_report(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """One self-contained page for a campaign manager."""
    fit = await asyncio.to_thread(caller.get, fit_id)
    if fit.status is not Status.SUCCEEDED and is_for_a_person(request):
        return HTMLResponse(render("no_result.html", fit=fit, home="../../"), 409)
    model = await caller.model(fit_id)

    def paint() -> str:
        return report_page(caller.get(fit_id), model, caller.inputs(fit_id), home="../../")

    return HTMLResponse(await asyncio.wrap_future(caller.context.painter.submit(paint)))
