"""`/`, `/sign-in`, `/sign-out`, the examples and `/docs`: the pages for browsers."""

import asyncio
from urllib.parse import parse_qs

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from service.api.access.authentication import COOKIE, authenticate, refuse_cross_site_write
from service.api.access.caller import OwnedFits
from service.api.context import context_of
from service.api.parsing.bodies import small_body
from service.errors import UnauthorizedError
from service.example import example_csv
from service.example_account import account_csv
from service.pages.render import render
from service.pages.report import headline
from worker.store import keys

router = APIRouter(include_in_schema=False)

_FITS_SHOWN = 30


@router.get("/")
async def front_page(request: Request, cursor: str | None = None) -> Response:
    try:
        access = await authenticate(request)
    except UnauthorizedError:
        return HTMLResponse(render("sign_in.html", home="./", refused=False))
    page = await asyncio.to_thread(OwnedFits(request, access).page, _FITS_SHOWN, cursor)
    return HTMLResponse(
        render("front.html", home="./", owner=access.owner, page=page, headline=headline)
    )


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    refuse_cross_site_write(request)
    key = parse_qs((await small_body(request)).decode(errors="replace")).get("key", [""])[0]
    context = context_of(request)
    token = await context.promptly(lambda: keys.sign_in(context.engine, key.strip()))
    if token is None:
        page = render("sign_in.html", home="./", refused=True)
        return HTMLResponse(page, 401, UnauthorizedError.headers)
    response = RedirectResponse("./", 303)
    secure = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(COOKIE, token, keys.SIGN_IN_SECONDS, secure=secure, httponly=True)
    return response


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    refuse_cross_site_write(request)
    if token := request.cookies.get(COOKIE):
        context = context_of(request)
        await context.promptly(lambda: keys.sign_out(context.engine, token))
    response = RedirectResponse("./", 303)
    response.delete_cookie(COOKIE)
    return response


@router.get("/example.csv")
def example() -> Response:
    return Response(example_csv(), media_type="text/csv")


@router.get("/example-account.csv")
def example_account() -> Response:
    return Response(account_csv(), media_type="text/csv")


@router.get("/docs")
async def reference() -> Response:
    return HTMLResponse(render("reference.html"))
