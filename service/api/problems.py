"""Every error becomes an RFC 9457 problem here."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from estimator import InvalidInputError
from service import errors
from service.errors import ServiceError, describe, quoted
from service.pages.render import render
from worker.results import Problem
from worker.runners.runner import RunnerUnavailableError
from worker.store.outages import cause_of, is_out_of_space

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_MEANINGS = {
    400: "The request is not valid HTTP, or its address is longer than 64 KiB.",
    401: "A key is needed, and none was sent or it is not valid.",
    403: "The request came from another site, or names a host that is not allowed.",
    404: "You have no fit with this id.",
    408: "The body stopped arriving, or came too slowly.",
    409: "The fit's status does not allow this.",
    413: "The body is past a limit.",
    422: "The request or its data cannot be used. `detail` says where and why.",
    429: "You have as many waiting fits as you may. See `Retry-After`.",
    500: "A fault in the service.",
    503: "The database or the broker is not available. See `Retry-After`.",
    507: "The disk is full. Nothing was stored.",
}
# Python renamed these two in 3.13.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def is_for_a_person(request: Request) -> bool:
    """A browser that opens a report. It gets errors as pages."""
    opens_report = request.method in ("GET", "POST") and request.scope["path"].endswith("/report")
    return opens_report and request.headers.get("accept", "").startswith("text/html")


async def respond(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        path, docs = quoted(request.scope["path"]), request.scope["root_path"] + "/docs"
        detail = f"There is no {request.method} {path}. The routes are listed at {docs}."
        code = HTTPStatus(error.status_code).name.lower()
        return _response(request, error.status_code, code, detail, error.headers)
    known = _translated(error)
    return _response(request, known.status, known.code, str(known), known.headers)


def unparsable() -> bytes:
    """The whole answer to a request that never reached a route."""
    detail = f"{_MEANINGS[400]} Send long options in the body."
    problem = Problem(title="Bad Request", status=400, detail=detail, code=ServiceError.code)
    body = problem.model_dump_json()
    head = f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close"
    return f"HTTP/1.1 400 Bad Request\r\n{head}\r\n\r\n{body}".encode()


def _translated(error: Exception) -> ServiceError:
    if isinstance(error, ServiceError):
        return error
    if isinstance(error, RequestValidationError):
        found = [{**each, "loc": each["loc"][1:]} for each in error.errors()]
        return errors.InvalidRequestError(describe(found, "Parameter"))
    if isinstance(error, InvalidInputError):
        return errors.InvalidRequestError(str(error))
    if isinstance(error, ClientDisconnect):
        return ServiceError("The connection closed before the body ended. Send it again.")
    if is_out_of_space(error):
        log.error("disk full")
        return errors.StorageFullError(
            "The service's disk is full, so nothing was stored. Free some space and try again."
        )
    if isinstance(error, RunnerUnavailableError):
        return errors.UnavailableError(str(error))
    if cause := cause_of(error):
        return errors.UnavailableError(cause)
    log.error("request failed", exc_info=error)
    return errors.InternalError(
        "The request hit a fault in peses. Its X-Request-ID finds the cause in the log."
    )


def _response(
    request: Request, status: int, code: str, detail: str, headers: Mapping[str, str] | None
) -> Response:
    title = _TITLES.get(status) or HTTPStatus(status).phrase
    problem = Problem(title=title, status=status, detail=detail, code=code)
    if is_for_a_person(request):
        return HTMLResponse(render("problem.html", problem=problem, home="../../"), status, headers)
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)
