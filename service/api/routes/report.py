"""Routes for a fit's HTML report, and for the forms in it that request a refit."""

import asyncio
import hashlib
from functools import partial
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from service.answers.budgets import model_for_budgets
from service.answers.questions import ForecastQuery
from service.api import submissions
from service.api.access.caller import Caller, FitId, OwnedFits
from service.api.openapi import query_parameters
from service.api.parsing.bodies import read_small_body
from service.api.parsing.queries import from_query
from service.api.problems import error_responses, wants_html_error
from service.errors import ServiceError
from service.options import RawOptions, from_fields
from service.pages.daily.sections.budgets import coming_month
from service.pages.render import render
from service.pages.report import report_page
from service.schemas import Fit
from worker.models import Model
from worker.store.tables import Status

router = APIRouter(tags=["Results"], responses=error_responses(401, 403, 404, 409, 422, 500, 503))

# The front page's URL, relative to /fits/{id}/report. A relative link works behind any path prefix.
_HOME = "../../"
# Most refits finish within this time, so the browser can skip the page that says to wait.
_REFIT_WAIT_SECONDS = 2
_BUDGET_FIELDS = "budget", "month"


@router.get(
    "/fits/{id}/report",
    response_class=HTMLResponse,
    openapi_extra=query_parameters(ForecastQuery, *_BUDGET_FIELDS),
)
async def get_report(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Get the report for a campaign manager, as one self-contained HTML page.

    With `budget`, it also forecasts that spend in `month`, by default the first whole month ahead.
    """
    fit = await asyncio.to_thread(caller.get, fit_id)
    if fit.status is not Status.SUCCEEDED and wants_html_error(request):
        return HTMLResponse(render("no_result.html", fit=fit, home=_HOME), 409)
    model = await caller.model(fit_id)
    budget_query = _budget_query(request, fit, model)

    def render_report() -> str:
        inputs = partial(caller.inputs, fit_id)
        return report_page(caller.get(fit_id), model, inputs, _HOME, budget_query)

    return HTMLResponse(await asyncio.wrap_future(caller.context.report_pool.submit(render_report)))


def _budget_query(request: Request, fit: Fit, model: Model) -> ForecastQuery | None:
    """Return the budget that the reader typed into the report's form, if any, with its month."""
    if not request.query_params.get("budget"):
        return None
    query = from_query(request, ForecastQuery, *_BUDGET_FIELDS)
    forecast = model_for_budgets(model, fit.warnings).forecast
    assert forecast is not None
    return query.model_copy(update={"month": query.month or coming_month(forecast)})


@router.post("/fits/{id}/report", include_in_schema=False)
async def refit_from_report(caller: Caller, fit_id: FitId, request: Request) -> Response:
    """Refit with the options in a report's form, and redirect to the new fit's report."""
    body = await read_small_body(request)
    form = parse_qsl(body.decode(errors="replace"))
    try:
        work = partial(_find_or_create_refit, caller, fit_id, from_fields(form))
        fit = await caller.context.run_in_reader_pool(caller.owner.id, work)
    except ServiceError as error:
        page = render("refused.html", detail=str(error), home=_HOME)
        return HTMLResponse(page, error.status, error.headers)
    fit = await caller.wait_until_done(fit, _REFIT_WAIT_SECONDS)
    return RedirectResponse(f"../{fit.id}/report", 303)


def _find_or_create_refit(caller: OwnedFits, fit_id: str, given: RawOptions) -> Fit:
    """Refit idempotently, so that pressing the same button twice leads to the same fit.

    The idempotency key is a hash of the fit's id and the options. If that key leads to a failed or
    canceled fit, the next key is derived from that fit's id, so that the user can try again.
    """
    previous_id = fit_id
    while True:
        key = "report-" + hashlib.sha256(repr((previous_id, given)).encode()).hexdigest()
        fit = submissions.refit(caller, fit_id, given, key)
        if fit.status not in (Status.FAILED, Status.CANCELED):
            return fit
        previous_id = fit.id
