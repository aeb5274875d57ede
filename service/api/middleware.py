"""The ASGI middleware that wraps every HTTP request.

It applies a reverse proxy's path prefix, assigns a request id, adds security headers, turns any
exception into an error response, and records a log line and a timing.
"""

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

_SECURITY_HEADERS = (
    (b"cache-control", b"no-store"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (
        b"content-security-policy",
        b"default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        b"base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    ),
)
# A client's X-Request-ID is reused only if it is short and safe to put in a header and in the log.
_REQUEST_ID = re.compile(r"[\w.:-]{1,64}", re.ASCII)
_PATH_PREFIX = re.compile(PATH_PREFIX)


class RequestMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        original_method = scope["method"]
        request = _rewritten_for_routing(Request(scope))
        scope = request.scope
        start = time.perf_counter()
        status = 0  # until the response starts
        sent_id = request.headers.get("x-request-id", "")
        request_id = sent_id if _REQUEST_ID.fullmatch(sent_id) else uuid.uuid4().hex
        logs.request_id.set(request_id)

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = (b"x-request-id", request_id.encode()), *_SECURITY_HEADERS
                message["headers"] = [*message["headers"], *added]
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        except Exception as error:
            if status:
                raise  # the response has started, so it is too late to send an error
            response = await problems.respond_to_error(request, error)
            await response(scope, receive, send_with_headers)
        _log_and_measure(request, original_method, status, time.perf_counter() - start)


def _rewritten_for_routing(request: Request) -> Request:
    """Return a copy of the request, with HEAD changed to GET and any path prefix restored.

    Every GET route then answers HEAD too, and uvicorn omits the body. The prefix is the one that a
    reverse proxy stripped, which URLs in responses must include.
    """
    scope = dict(request.scope)
    if scope["method"] == "HEAD":
        scope["method"] = "GET"
    prefix = context_of(request).settings.path_prefix or request.headers.get("x-forwarded-prefix")
    if prefix and _PATH_PREFIX.fullmatch(prefix):
        prefix = prefix.rstrip("/")
        scope["root_path"], scope["path"] = prefix, prefix + scope["path"]
        scope["raw_path"] = prefix.encode() + scope["raw_path"]
    return Request(scope)


def _log_and_measure(request: Request, method: str, status: int, seconds: float) -> None:
    """Record a finished request in the log and in the histogram of response times."""
    # The URL may hold users' text, so only the route's template is recorded. Using templates and
    # standard methods also keeps the number of Prometheus label values bounded.
    route = getattr(request.scope.get("route"), "path", "unknown")
    method = method if method in HTTPMethod.__members__ else "OTHER"
    context_of(request).metrics.request_seconds.labels(method, route, status).observe(seconds)
    fit_id = getattr(request.state, "fit_id", None)
    extra = {"method": method, "route": route, "status": status, "fit_id": fit_id}
    log.info("request", extra=extra | {"seconds": round(seconds, 4)})
