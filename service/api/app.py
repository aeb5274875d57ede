"""Assembles the FastAPI application. Run as a module, it prints the OpenAPI document."""

import asyncio
import gc
import json
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from service import __version__
from service.api import openapi, problems
from service.api.context import Context
from service.api.middleware import RequestMiddleware
from service.api.routes import (
    adjustments,
    calendar,
    elasticities,
    exclusions,
    fits,
    forecast,
    health,
    outlook,
    predictions,
    report,
    site,
)
from service.settings import Settings

# The size of the pool behind `asyncio.to_thread`, which mostly runs database queries. The number
# is a judgement call.
_DEFAULT_POOL_THREADS = 20
# Starlette tries the routes in order, so the most requested ones come first.
_ROUTE_MODULES = (
    *(elasticities, forecast, predictions, calendar, outlook, adjustments, exclusions),
    *(report, fits, health, site),
)


def create_app(settings: Settings) -> FastAPI:
    """Build the application. It opens the database only when a server starts it."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_DEFAULT_POOL_THREADS))
        context = Context(settings)
        app.state.context = context
        # Exempt the objects that exist now from garbage collection. Otherwise each collection that
        # reading an upload triggers would scan every imported library.
        gc.freeze()
        try:
            yield
        finally:
            context.close()

    app = FastAPI(
        title="peses",
        version=__version__,
        summary="Find out which seasons and days drive a search campaign's clicks.",
        description="Upload a daily keyword report to `POST /fits`, which queues a job called a "
        "fit. Poll `GET /fits/{id}` until `done` is true, and then read the results, such as "
        "`/fits/{id}/elasticities`. The default method is PES-ES, from a paper by Liebl, Rameseder "
        "and Rust. It and its variants are called the paper's methods here. For a forecast, use "
        "`method=daily`. A fit's window is the range of dates that it covers. Errors have the "
        "format of RFC 9457: test `code` in programs, and show `detail` to people.",
        openapi_tags=[{"name": name} for name in ("Fits", "Results", "Operations")],
        lifespan=lifespan,
        # FastAPI's documentation pages load scripts from a CDN. `routes.site` serves a local one.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys(
            (HTTPException, RequestValidationError), problems.respond_to_error
        ),
    )
    app.add_middleware(RequestMiddleware)
    for module in _ROUTE_MODULES:
        app.include_router(module.router)
    app.mount(
        "/static",
        StaticFiles(packages=[("service.pages", "static"), ("fastapi_offline", "static")]),
    )
    openapi.complete_document(app)
    return app


if __name__ == "__main__":
    print(json.dumps(create_app(Settings()).openapi(), indent=2, ensure_ascii=False))
