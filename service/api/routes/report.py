"""`/report`: a fit's page, and its buttons."""

import asyncio
import hashlib
from functools import partial
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from service.api import submissions
from service.api.access.caller import Caller, FitId, OwnedFits
from service.api.parsing.bodies import small_body
from service.api.problems import documented, is_for_a_person
from service.errors import ServiceError
from service.options import Given, from_fields
from service.pages.render import render
from service.pages.report import report_page
from service.schemas import Fit
from worker.store.tables import Status

router = APIRouter(tags=["Results"], responses=documented(401, 403, 404, 409, 422, 500, 503))

_HOME = "../../"


@router.get("/fits/{id}/report", response_class=HTMLResponse)
async def get_report(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """One self-contained page for a campaign manager."""
    fit = await asyncio.to_thread(caller.get, fit_id)
    if fit.status is not Status.SUCCEEDED and is_for_a_person(request):
        return HTMLResponse(render("no_result.html", fit=fit, home=_HOME), 409)
    model = await caller.model(fit_id)

    def paint() -> str:
        return report_page(caller.get(fit_id), model, lambda: caller.inputs(fit_id), _HOME)

    return HTMLResponse(await asyncio.wrap_future(caller.context.painter.submit(paint)))


@router.post("/fits/{id}/report", include_in_schema=False)
async def refit_from_report(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """A report's form: fit its upload with other options, and go on to that report."""
    form = parse_qsl((await small_body(request)).decode(errors="replace"))
    try:
        work = partial(_refit_once, caller, fit_id, from_fields(form))
        fit = await caller.context.in_reader(caller.owner.id, work)
    except ServiceError as error:
        page = render("refused.html", detail=str(error), home=_HOME)
        return HTMLResponse(page, error.status, error.headers)
    fit = await caller.when_done(fit, seconds=2)  # most are, which spares a page of waiting
    return RedirectResponse(f"../{fit.id}/report", 303)


def _refit_once(caller: OwnedFits, fit_id: str, given: Given) -> Fit:
    """The same button leads to the same fit, unless that one failed or was canceled."""
    after = fit_id
    while True:
        key = "report-" + hashlib.sha256(repr((after, given)).encode()).hexdigest()
        fit = submissions.refit(caller, fit_id, given, key)
        if fit.status not in (Status.FAILED, Status.CANCELED):
            return fit
        after = fit.id
