"""The application, put together. Run as a module, it prints its OpenAPI document."""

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
from service.api.middleware import EveryRequest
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

_DATABASE_THREADS = 20
# They are matched in turn, so the busiest come first.
_ROUTES = (
    *(elasticities, forecast, predictions, calendar, outlook, adjustments, exclusions),
    *(report, fits, health, site),
)


def create_app(settings: Settings) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_DATABASE_THREADS))
        context = app.state.context = Context(settings)
        gc.freeze()  # or reading an upload would make the collector walk every imported library
        try:
            yield
        finally:
            context.close()

    app = FastAPI(
        title="peses",
        version=__version__,
        summary="Which seasons and which single days drive a search campaign's clicks.",
        description="Upload a keyword report to `POST /fits`, wait for the fit, and read its "
        "elasticities. Every error is an RFC 9457 problem whose `detail` says what to do.",
        openapi_tags=[{"name": name} for name in ("Fits", "Results", "Operations")],
        lifespan=lifespan,
        docs_url=None,  # FastAPI's pages load from another host
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys((HTTPException, RequestValidationError), problems.respond),
    )
    app.add_middleware(EveryRequest)
    for routes in _ROUTES:
        app.include_router(routes.router)
    app.mount(
        "/static",
        StaticFiles(packages=[("service.pages", "static"), ("fastapi_offline", "static")]),
    )
    openapi.complete(app)
    return app


if __name__ == "__main__":
    print(json.dumps(create_app(Settings()).openapi(), indent=2, ensure_ascii=False))
