"""Routes for browsers: the front page, signing in and out, example files and the API reference.

They are not part of the OpenAPI document.
"""

import asyncio
from urllib.parse import parse_qs

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from service.api.access.authentication import SIGN_IN_COOKIE, authenticate, refuse_cross_site_write
from service.api.access.caller import OwnedFits
from service.api.context import context_of
from service.api.parsing.bodies import read_small_body
from service.errors import UnauthorizedError
from service.example import example_csv
from service.example_account import account_csv
from service.pages.render import render
from service.pages.report import headline
from worker.store import keys

router = APIRouter(include_in_schema=False)

_FITS_PER_PAGE = 30


@router.get("/")
async def front_page(request: Request, cursor: str | None = None) -> Response:
    """Show the upload form and the caller's fits, or the sign-in form if a key is needed."""
    try:
        access = await authenticate(request)
    except UnauthorizedError:
        return HTMLResponse(render("sign_in.html", home="./", refused=False))
    page = await asyncio.to_thread(OwnedFits(request, access).page, _FITS_PER_PAGE, cursor)
    return HTMLResponse(
        render("front.html", home="./", owner=access.owner, page=page, headline=headline)
    )


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    """Exchange an API key for a session cookie, so that the browser does not store the key."""
    refuse_cross_site_write(request)
    body = await read_small_body(request)
    form = parse_qs(body.decode(errors="replace"))
    key = form.get("key", [""])[0]
    context = context_of(request)
    token = await context.query_with_timeout(lambda: keys.sign_in(context.engine, key.strip()))
    if token is None:
        page = render("sign_in.html", home="./", refused=True)
        return HTMLResponse(page, 401, UnauthorizedError.headers)
    response = RedirectResponse("./", 303)
    # Behind a proxy that terminates TLS, only the forwarded header shows the browser's scheme.
    secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(SIGN_IN_COOKIE, token, keys.SIGN_IN_SECONDS, secure=secure, httponly=True)
    return response


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    """End the session in the database, and delete its cookie."""
    refuse_cross_site_write(request)
    if token := request.cookies.get(SIGN_IN_COOKIE):
        context = context_of(request)
        await context.query_with_timeout(lambda: keys.sign_out(context.engine, token))
    response = RedirectResponse("./", 303)
    response.delete_cookie(SIGN_IN_COOKIE)
    return response


@router.get("/example.csv")
def example() -> Response:
    return Response(example_csv(), media_type="text/csv")


@router.get("/example-account.csv")
def example_account() -> Response:
    return Response(account_csv(), media_type="text/csv")


@router.get("/docs")
async def reference() -> Response:
    """Show the interactive API reference, whose scripts this service serves itself."""
    return HTMLResponse(render("reference.html"))
