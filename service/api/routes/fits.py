"""`/fits`: submit, find, stop and remove fits."""

import asyncio
import re
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request, Response
from pydantic import Field

from service.answers.questions import Question
from service.api import submissions
from service.api.access.caller import Caller, FitId
from service.api.openapi import REFIT, UPLOAD, query
from service.api.parsing.bodies import small_body, with_upload
from service.api.parsing.queries import from_query
from service.api.problems import documented
from service.options import Given, Text, from_fields, from_json
from service.schemas import DroppedKeywords, Fit, FitPage, Preview
from service.uploads.campaign.upload import read_upload
from service.uploads.formats.source import Source
from worker.store.tables import BlobKind, Status

router = APIRouter(tags=["Fits"], responses=documented(401, 403, 422, 500, 503))

_MAX_WAIT_SECONDS = 60
_LOCATION = {"Location": {"description": "The fit's address.", "schema": {"type": "string"}}}
_RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
_ACCEPTED: dict[int | str, dict[str, Any]] = {
    201: {"model": Fit, "description": "It was done within the wait.", "headers": _LOCATION},
    202: {"headers": _LOCATION | _RETRY_AFTER},
    **documented(400, 408, 413, 429, 507),
}


async def _preferences(
    request: Request,
    first: Annotated[
        str,
        Header(
            alias="Prefer",
            description="`wait=N` holds the answer until the fit is done, for up to 60 s.",
            examples=["wait=60"],
        ),
    ] = "",
) -> str:
    """The header may come more than once, and FastAPI gives only the first."""
    return ",".join([first, *request.headers.getlist("Prefer")[1:]])


Prefer = Annotated[str, Depends(_preferences)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        description="A retry with the same key, data and options gets the same fit.",
        pattern=r"^[ -~]{1,255}$",
    ),
]


class FitQuery(Question):
    status: Status | None = None
    """Only fits with this status."""
    name: Text | None = None
    """Only fits with exactly this name."""
    limit: int = Field(50, ge=1, le=1000)
    """The most fits on a page."""
    cursor: str | None = None
    """The `next_cursor` of the page before."""


@router.post(
    "/fits",
    status_code=202,
    response_description="The fit is stored, and will run.",
    responses=_ACCEPTED,
    openapi_extra=UPLOAD,
)
async def create_fit(
    caller: Caller,
    request: Request,
    response: Response,
    prefer: Prefer,
    idempotency_key: IdempotencyKey = None,
) -> Fit:
    """Upload a campaign: keyword reports as multipart, one as the raw body, or JSON.

    The data is read and checked before the answer, so a bad file is a 422 at once.
    """

    def accept(sources: Sequence[Source], given: Given) -> Fit:
        return submissions.submit(
            caller, read_upload(sources, given, caller.context.settings), idempotency_key
        )

    return await _accepted(caller, await with_upload(request, accept), prefer, response)


@router.post(
    "/fits/{id}/refits",
    status_code=202,
    response_description="The new fit is stored, and will run.",
    responses=_ACCEPTED | documented(404, 409),
    openapi_extra=REFIT,
)
async def refit(
    caller: Caller,
    fit_id: FitId,
    request: Request,
    response: Response,
    prefer: Prefer,
    idempotency_key: IdempotencyKey = None,
) -> Fit:
    """Fit the same upload with another method, window, grouping or campaign.

    The new fit is what uploading again would give, and it outlives the first.
    """
    given = from_fields(request.query_params.multi_items()) + from_json(await small_body(request))
    work = partial(submissions.refit, caller, fit_id, given, idempotency_key)
    fit = await caller.context.in_reader(caller.owner.id, work)
    return await _accepted(caller, fit, prefer, response)


@router.post("/fits/preview", responses=documented(400, 408, 413, 507), openapi_extra=UPLOAD)
async def preview_fit(caller: Caller, request: Request) -> Preview:
    """Read and check what `POST /fits` takes, and store nothing."""

    def preview(sources: Sequence[Source], given: Given) -> Preview:
        upload = read_upload(sources, given, caller.context.settings)
        return Preview(options=upload.options, data=upload.summary, warnings=upload.warnings)

    return await with_upload(request, preview)


@router.get("/fits", openapi_extra=query(FitQuery))
def list_fits(caller: Caller, request: Request) -> FitPage:
    """Your fits, newest first."""
    asked = from_query(request, FitQuery)
    return caller.page(asked.limit, asked.cursor, asked.status, asked.name)


@router.get("/fits/{id}", responses=documented(404))
async def get_fit(caller: Caller, fit_id: FitId, response: Response, prefer: Prefer) -> Fit:
    """A fit's status and, once it has succeeded, its result. A failed fit is a 200 too."""
    fit = await _waited(caller, await asyncio.to_thread(caller.get, fit_id), prefer, response)
    if not fit.done:
        response.headers["Retry-After"] = "1"
    return fit


@router.get("/fits/{id}/dropped", response_model=DroppedKeywords, responses=documented(404))
def list_dropped_keywords(caller: Caller, fit_id: FitId) -> Response:
    """The keywords that were left out, and why."""
    return Response(caller.blob(fit_id, BlobKind.DROPPED), media_type="application/json")


@router.post("/fits/{id}/cancel", responses=documented(404, 409, 507))
def cancel_fit(caller: Caller, fit_id: FitId) -> Fit:
    """Stop a fit that waits or runs. Doing it twice is harmless."""
    return caller.cancel(fit_id)


@router.delete("/fits/{id}", status_code=204, responses=documented(404, 507))
async def delete_fit(caller: Caller, fit_id: FitId) -> None:
    """Remove a fit with its data. If it runs, it stops."""
    await caller.remove(fit_id)


async def _accepted(caller: Caller, fit: Fit, prefer: str, response: Response) -> Fit:
    fit = await _waited(caller, fit, prefer, response)
    prefix = caller.request.scope["root_path"]
    response.headers["Location"] = f"{prefix}/fits/{fit.id}"
    if fit.done and "Preference-Applied" in response.headers:
        response.status_code = 201
    else:
        response.headers["Retry-After"] = "1"
    return fit


async def _waited(caller: Caller, fit: Fit, prefer: str, response: Response) -> Fit:
    """As RFC 7240 says, a preference that is not understood is ignored."""
    if not (wait := re.search(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+)', prefer, re.IGNORECASE)):
        return fit
    seconds = min(float(wait[1]), _MAX_WAIT_SECONDS)
    response.headers["Preference-Applied"] = f"wait={seconds:g}"
    return await caller.when_done(fit, seconds)
