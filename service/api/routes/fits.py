"""Routes that create, list, read, cancel and delete fits.

A fit runs in the background, so creating one normally answers 202 and the client polls. With the
header `Prefer: wait=N` (RFC 7240), the response is held until the fit is done or N seconds pass.
"""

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
from service.api.openapi import REFIT, UPLOAD, query_parameters
from service.api.parsing.bodies import process_upload, read_small_body
from service.api.parsing.queries import from_query
from service.api.problems import error_responses
from service.options import RawOptions, Text, from_fields, from_json
from service.schemas import DroppedKeywords, Fit, FitPage, Preview
from service.uploads.campaign.upload import read_upload
from service.uploads.formats.source import Source
from worker.store.tables import BlobKind, Status

router = APIRouter(tags=["Fits"], responses=error_responses(401, 403, 422, 500, 503))

# The longest wait that a client can ask for. The description of the Prefer header states it too.
_MAX_WAIT_SECONDS = 60
# Finds `wait=N` or `wait="N"` among the preferences in a Prefer header.
_WAIT_PREFERENCE = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+)', re.IGNORECASE)
# How soon a client is told to poll an unfinished fit again.
_RETRY_AFTER_SECONDS = 1

# The OpenAPI descriptions of the responses that creating a fit can give.
_LOCATION = {"Location": {"description": "The fit's URL.", "schema": {"type": "string"}}}
_RETRY_AFTER = {
    "Retry-After": {"description": "Seconds until the next poll.", "schema": {"type": "integer"}}
}
_SUBMISSION_RESPONSES: dict[int | str, dict[str, Any]] = {
    201: {
        "model": Fit,
        "description": "The fit ended within the time given in `Prefer: wait`. Check its `status`.",
        "headers": _LOCATION,
    },
    202: {"headers": _LOCATION | _RETRY_AFTER},
    **error_responses(400, 408, 413, 429, 507),
}


async def _joined_prefer_headers(
    request: Request,
    first: Annotated[
        str,
        Header(
            alias="Prefer",
            description="Send `wait=N` to delay the response until the fit is done, for at most N "
            "seconds. A value above 60 counts as 60.",
            examples=["wait=60"],
        ),
    ] = "",
) -> str:
    """Join all the Prefer headers. A request may have several, and FastAPI gives only the first."""
    return ",".join([first, *request.headers.getlist("Prefer")[1:]])


Prefer = Annotated[str, Depends(_joined_prefer_headers)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        description="Any unique text, which makes the request safe to retry. A request with the "
        "same key, data and options returns the existing fit instead of creating another.",
        pattern=r"^[ -~]{1,255}$",
    ),
]


class FitQuery(Question):
    status: Status | None = None
    """Only fits with this status."""
    name: Text | None = None
    """Only fits with exactly this name."""
    limit: int = Field(50, ge=1, le=1000)
    """The maximum number of fits on a page."""
    cursor: str | None = None
    """The `next_cursor` of the previous page."""


@router.post(
    "/fits",
    status_code=202,
    response_description="The fit was accepted. Poll its URL until `done` is true.",
    responses=_SUBMISSION_RESPONSES,
    openapi_extra=UPLOAD,
)
async def create_fit(
    caller: Caller,
    request: Request,
    response: Response,
    prefer: Prefer,
    idempotency_key: IdempotencyKey = None,
) -> Fit:
    """Upload a campaign and queue a fit of it.

    Send one or more report files as multipart form data, one file as the raw body, or JSON. The
    data is checked before the response, so an unusable file gets a 422 straight away. Then poll
    `GET /fits/{id}` until `done` is true, or send `Prefer: wait=60`.
    """

    def read_and_submit(sources: Sequence[Source], given: RawOptions) -> Fit:
        upload = read_upload(sources, given, caller.context.settings)
        return submissions.submit(caller, upload, idempotency_key)

    fit = await process_upload(request, read_and_submit)
    return await _respond_to_submission(caller, fit, prefer, response)


@router.post(
    "/fits/{id}/refits",
    status_code=202,
    response_description="The new fit was accepted. Poll its URL until `done` is true.",
    responses=_SUBMISSION_RESPONSES | error_responses(404, 409),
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
    """Fit a stored upload again with other options, such as another method, date range or grouping.

    This creates a new fit, with the result that a new upload would give. Deleting the original fit
    does not affect it.
    """
    query_options = from_fields(request.query_params.multi_items())
    body_options = from_json(await read_small_body(request))
    work = partial(submissions.refit, caller, fit_id, query_options + body_options, idempotency_key)
    fit = await caller.context.run_in_reader_pool(caller.owner.id, work)
    return await _respond_to_submission(caller, fit, prefer, response)


@router.post("/fits/preview", responses=error_responses(400, 408, 413, 507), openapi_extra=UPLOAD)
async def preview_fit(caller: Caller, request: Request) -> Preview:
    """Check how an upload would be read, without storing or fitting it.

    The request is the same as for `POST /fits`.
    """

    def preview(sources: Sequence[Source], given: RawOptions) -> Preview:
        upload = read_upload(sources, given, caller.context.settings)
        return Preview(options=upload.options, data=upload.summary, warnings=upload.warnings)

    return await process_upload(request, preview)


@router.get("/fits", openapi_extra=query_parameters(FitQuery))
def list_fits(caller: Caller, request: Request) -> FitPage:
    """List your fits, newest first."""
    query = from_query(request, FitQuery)
    return caller.page(query.limit, query.cursor, query.status, query.name)


@router.get("/fits/{id}", responses=error_responses(404))
async def get_fit(caller: Caller, fit_id: FitId, response: Response, prefer: Prefer) -> Fit:
    """Get a fit's status and, once it has succeeded, its result.

    The response is 200 even if the fit has failed, so check `status` and `error`.
    """
    fit = await asyncio.to_thread(caller.get, fit_id)
    fit = await _wait_if_preferred(caller, fit, prefer, response)
    if not fit.done:
        response.headers["Retry-After"] = str(_RETRY_AFTER_SECONDS)
    return fit


@router.get("/fits/{id}/dropped", response_model=DroppedKeywords, responses=error_responses(404))
def list_dropped_keywords(caller: Caller, fit_id: FitId) -> Response:
    """List the keywords that the fit left out, each with the reason."""
    return Response(caller.blob(fit_id, BlobKind.DROPPED), media_type="application/json")


@router.post("/fits/{id}/cancel", responses=error_responses(404, 409, 507))
def cancel_fit(caller: Caller, fit_id: FitId) -> Fit:
    """Cancel a queued or running fit. Canceling it again has no further effect."""
    return caller.cancel(fit_id)


@router.delete("/fits/{id}", status_code=204, responses=error_responses(404, 507))
async def delete_fit(caller: Caller, fit_id: FitId) -> None:
    """Delete a fit and its uploaded data. A running fit is stopped."""
    await caller.remove(fit_id)


async def _respond_to_submission(caller: Caller, fit: Fit, prefer: str, response: Response) -> Fit:
    """Wait for a new fit if the client asked to, and set the response's status and headers.

    The status becomes 201 if the client waited and the fit is done. Otherwise it stays 202.
    """
    fit = await _wait_if_preferred(caller, fit, prefer, response)
    prefix = caller.request.scope["root_path"]
    response.headers["Location"] = f"{prefix}/fits/{fit.id}"
    if fit.done and "Preference-Applied" in response.headers:
        response.status_code = 201
    else:
        response.headers["Retry-After"] = str(_RETRY_AFTER_SECONDS)
    return fit


async def _wait_if_preferred(caller: Caller, fit: Fit, prefer: str, response: Response) -> Fit:
    """Honour `Prefer: wait=N`, and return the fit's latest state.

    Any other preference is ignored, as RFC 7240 requires.
    """
    wait = _WAIT_PREFERENCE.search(prefer)
    if not wait:
        return fit
    seconds = min(float(wait[1]), _MAX_WAIT_SECONDS)
    response.headers["Preference-Applied"] = f"wait={seconds:g}"
    return await caller.wait_until_done(fit, seconds)
