"""Identifies the caller, and guards against cross-site request forgery (CSRF) and DNS rebinding.

A program sends an API key as a bearer token, and a browser sends a sign-in cookie. Until the first
key is created the service is "open": it needs no credentials, and all callers are the same owner.

No route declares a body to FastAPI, so authentication runs before any of the body is read.
"""

import ipaddress
import re

from fastapi import Request

from service.api.context import context_of
from service.errors import ForbiddenError, UnauthorizedError, quoted
from service.settings import Settings
from worker.store.keys import Access

SIGN_IN_COOKIE = "peses_sign_in"


async def authenticate(request: Request, fit_id: str | None = None) -> Access:
    """Return the caller's access, or raise `UnauthorizedError` or `ForbiddenError`.

    If `fit_id` is given, the same query checks whether it is one of the caller's successful fits.
    """
    context = context_of(request)
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    key = credentials.strip() if scheme.lower() == "bearer" else None
    token = request.cookies.get(SIGN_IN_COOKIE)
    access = await context.lookups.access((key, token), fit_id)
    if access is None:
        cause = "No key was sent" if key is None else "The key is unknown or revoked"
        raise UnauthorizedError(
            f"{cause}. Send an API key in the header `Authorization: Bearer KEY`. The service's "
            "operator can create one with `peses keys create NAME`."
        )

    request.state.owner = access.owner
    service_is_open = access.owner.name is None
    if service_is_open:
        _refuse_unknown_host(request, context.settings)
    # A page on another site can make a browser send its cookie, but never a key. So only requests
    # that were authenticated by a key are safe from CSRF.
    if service_is_open or key is None:
        refuse_cross_site_write(request)
    return access


def refuse_cross_site_write(request: Request) -> None:
    """Raise `ForbiddenError` if a page on another site made a browser send this write."""
    if request.method in ("GET", "HEAD"):
        return
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        # "none" means that the user started the request, for example from a bookmark.
        is_allowed = site in ("same-origin", "none")
    elif "origin" in headers:
        # Browsers omit Sec-Fetch-Site if they are old, or over plain HTTP, but they send Origin.
        _, _, origin_host = headers["origin"].partition("//")
        is_allowed = origin_host == headers.get("host")
    else:
        is_allowed = True  # the client is not a browser
    if not is_allowed:
        raise ForbiddenError(
            "The request was refused because a page on another site sent it. Use this service's "
            "own pages, or send an API key."
        )


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _refuse_unknown_host(request: Request, settings: Settings) -> None:
    """Guard an open service against DNS rebinding, by checking the Host header.

    Another site can point its own domain name at 127.0.0.1. A browser then treats this service as
    part of that site, and lets the site's scripts read the responses.
    """
    if settings.allow_open and not settings.allowed_hosts:
        return
    host_and_port = request.headers.get("host", "").lower()
    host = re.sub(r":[0-9]*$", "", host_and_port).strip("[]")  # an IPv6 address has brackets
    if not is_loopback(host) and host not in settings.allowed_hosts:
        raise ForbiddenError(
            f"The host name {quoted(host)} is not allowed while the service has no API keys. Use "
            "localhost, create a key, or add the name to PESES_ALLOWED_HOSTS."
        )
