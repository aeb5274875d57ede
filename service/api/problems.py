"""Turns exceptions into error responses, in the "problem details" format of RFC 9457.

The module also describes those responses for the OpenAPI document.
"""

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
from service.errors import ServiceError, describe_validation_errors, quoted
from service.pages.render import render
from worker.results import Problem
from worker.runners.runner import RunnerUnavailableError
from worker.store.outages import cause_of, is_out_of_space

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"

_STATUS_DESCRIPTIONS = {
    400: "The request is not valid HTTP, or its URL is longer than 64 KiB.",
    401: "The API key is missing, unknown or revoked.",
    403: "A page on another site sent the request, or its `Host` header is not allowed.",
    404: "You have no fit with this id.",
    408: "The request body stopped arriving, or arrived too slowly.",
    409: "The fit's status, method or data does not allow this request. `detail` says why.",
    413: "The request exceeds a size limit. `detail` says which.",
    422: "The request or its data is invalid. `detail` says where and why.",
    429: "You have reached the limit of queued fits. Retry after `Retry-After` seconds.",
    500: "An unexpected error occurred in the service.",
    503: "The database or the broker is unavailable. Retry after `Retry-After` seconds.",
    507: "The service's disk is full, so nothing was stored.",
}
# Python 3.13 changed the phrases of these two statuses. Fixing them here keeps the responses the
# same on every version.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}


def error_responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describe errors with these statuses, for the `responses` argument of a route or router."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {"description": _STATUS_DESCRIPTIONS[status], "content": content}
        for status in statuses
    }


def wants_html_error(request: Request) -> bool:
    """Return whether a browser is opening a report, and so should get errors as web pages."""
    opens_report = request.method in ("GET", "POST") and request.scope["path"].endswith("/report")
    return opens_report and request.headers.get("accept", "").startswith("text/html")


async def respond_to_error(request: Request, error: Exception) -> Response:
    """Return the response for any exception that a request raised."""
    if isinstance(error, HTTPException):
        # Starlette raises these for a path or a method that it has no route for.
        path = quoted(request.scope["path"])
        docs = request.scope["root_path"] + "/docs"
        detail = f"There is no {request.method} {path}. The routes are listed at {docs}."
        code = HTTPStatus(error.status_code).name.lower()
        return _problem_response(request, error.status_code, code, detail, error.headers)
    error = _as_service_error(error)
    return _problem_response(request, error.status, error.code, str(error), error.headers)


def raw_bad_request_response() -> bytes:
    """Return a complete HTTP 400 response, for a request that the HTTP parser rejected."""
    detail = f"{_STATUS_DESCRIPTIONS[400]} Send long options in the body."
    problem = Problem(title="Bad Request", status=400, detail=detail, code=ServiceError.code)
    body = problem.model_dump_json()
    head = f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close"
    return f"HTTP/1.1 400 Bad Request\r\n{head}\r\n\r\n{body}".encode()


def _as_service_error(error: Exception) -> ServiceError:
    """Map an exception to the error that the client sees. An unexpected one is logged, as a 500."""
    if isinstance(error, ServiceError):
        return error
    if isinstance(error, RequestValidationError):
        # A location starts with "query", "header" or "path", which the message leaves out.
        failures = [{**failure, "loc": failure["loc"][1:]} for failure in error.errors()]
        return errors.InvalidRequestError(describe_validation_errors(failures, "Parameter"))
    if isinstance(error, InvalidInputError):
        return errors.InvalidRequestError(str(error))
    if isinstance(error, ClientDisconnect):
        return ServiceError("The connection closed before the whole body arrived. Send it again.")
    if is_out_of_space(error):
        log.error("disk full")
        return errors.StorageFullError(
            "The service's disk is full, so nothing was stored. Free some space and try again."
        )
    if isinstance(error, RunnerUnavailableError):
        return errors.UnavailableError(str(error))
    if database_outage := cause_of(error):
        return errors.UnavailableError(database_outage)
    log.error("request failed", exc_info=error)
    return errors.InternalError(
        "An unexpected error occurred in peses. To find its cause, search the service's log for "
        "this response's X-Request-ID header."
    )


def _problem_response(
    request: Request, status: int, code: str, detail: str, headers: Mapping[str, str] | None
) -> Response:
    title = _TITLES.get(status) or HTTPStatus(status).phrase
    problem = Problem(title=title, status=status, detail=detail, code=code)
    if wants_html_error(request):
        return HTMLResponse(render("problem.html", problem=problem, home="../../"), status, headers)
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)
