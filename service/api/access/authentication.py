"""Who is calling. No route declares a body, so this runs before any is read."""

import ipaddress
import re

from fastapi import Request

from service.api.context import context_of
from service.errors import ForbiddenError, UnauthorizedError, quoted
from service.settings import Settings
from worker.store.keys import Access

COOKIE = "peses_sign_in"


async def authenticate(request: Request, fit_id: str | None = None) -> Access:
    context = context_of(request)
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    key = credentials.strip() if scheme.lower() == "bearer" else None
    token = request.cookies.get(COOKIE)
    access = await context.lookups.access((key, token), fit_id)
    if access is None:
        cause = "No key was sent" if key is None else "The key is unknown or revoked"
        raise UnauthorizedError(
            f"{cause}. Send `Authorization: Bearer KEY`, with one from `peses keys create NAME`."
        )

    owner = request.state.owner = access.owner
    if owner.name is None:
        _check_host(request, context.settings)
    # A page on another site can make a browser send its cookie, but never a key.
    if owner.name is None or key is None:
        refuse_cross_site_write(request)
    return access


def refuse_cross_site_write(request: Request) -> None:
    if request.method in ("GET", "HEAD"):
        return
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        own = site in ("same-origin", "none")
    else:
        own = "origin" not in headers or headers["origin"].partition("//")[2] == headers.get("host")
    if not own:
        raise ForbiddenError("A page on another site sent this. Use this service's page, or a key.")


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _check_host(request: Request, settings: Settings) -> None:
    """Another site can point its own name at 127.0.0.1, and then read as if it were ours."""
    if settings.allow_open and not settings.allowed_hosts:
        return
    host = re.sub(r":[0-9]*$", "", request.headers.get("host", "").lower()).strip("[]")
    if not is_loopback(host) and host not in settings.allowed_hosts:
        raise ForbiddenError(
            f"The service has no keys, so it does not answer to the Host {quoted(host)}. Use "
            "localhost, create a key, or add the name to PESES_ALLOWED_HOSTS."
        )
