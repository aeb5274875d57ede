"""What every request gets: an id, safe headers, an answer even to a fault, a log line, a timing."""

import logging
import re
import time
import uuid
from http import HTTPMethod

from fastapi import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api import problems
from service.api.context import context_of
from service.settings import PATH_PREFIX
from worker import logs

log = logging.getLogger(__name__)

_HEADERS = (
    (b"cache-control", b"no-store"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (
        b"content-security-policy",
        b"default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        b"base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    ),
)
_REQUEST_ID = re.compile(r"[\w.:-]{1,64}", re.ASCII)
_PATH_PREFIX = re.compile(PATH_PREFIX)


class EveryRequest:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        method, request = scope["method"], _as_routed(Request(scope))
        scope, start, status = request.scope, time.perf_counter(), 0
        given = request.headers.get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else uuid.uuid4().hex
        logs.request_id.set(request_id)

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = (b"x-request-id", request_id.encode()), *_HEADERS
                message["headers"] = [*message["headers"], *added]
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        except Exception as error:
            if status:
                raise
            response = await problems.respond(request, error)
            await response(scope, receive, send_with_headers)
        _record(request, method, status, time.perf_counter() - start)


def _as_routed(request: Request) -> Request:
    """With the prefix that a proxy took off, and HEAD as GET: the server leaves the body out."""
    scope = dict(request.scope)
    if scope["method"] == "HEAD":
        scope["method"] = "GET"
    prefix = context_of(request).settings.path_prefix or request.headers.get("x-forwarded-prefix")
    if prefix and _PATH_PREFIX.fullmatch(prefix):
        prefix = prefix.rstrip("/")
        scope["root_path"], scope["path"] = prefix, prefix + scope["path"]
        scope["raw_path"] = prefix.encode() + scope["raw_path"]
    return Request(scope)


def _record(request: Request, method: str, status: int, seconds: float) -> None:
    # The route's template, never the address: a query may hold users' text.
    route = getattr(request.scope.get("route"), "path", "unknown")
    method = method if method in HTTPMethod.__members__ else "OTHER"
    context_of(request).metrics.request_seconds.labels(method, route, status).observe(seconds)
    fit_id = getattr(request.state, "fit_id", None)
    extra = {"method": method, "route": route, "status": status, "fit_id": fit_id}
    log.info("request", extra=extra | {"seconds": round(seconds, 4)})
