"""`/healthz`, `/readyz` and `/metrics`. They need no key, and hold nobody's data."""

import asyncio
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from sqlalchemy.exc import SQLAlchemyError

from service.api.context import context_of
from service.api.problems import documented
from service.errors import UnavailableError
from worker.schema import Schema
from worker.store.database import check_usable

router = APIRouter(tags=["Operations"])


class Health(Schema):
    """All is well."""

    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def check_health() -> Health:
    """The process answers. Nothing else is checked."""
    return Health()


@router.get("/readyz", responses=documented(503))
async def check_readiness(request: Request) -> Health:
    """The database is migrated and takes writes, and the broker or the embedded worker is there."""
    context = context_of(request)
    await context.promptly(lambda: check_usable(context.engine))
    await asyncio.to_thread(context.dispatcher.runner.check)
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(request: Request) -> Response:
    """Queue, outcomes and timings, for Prometheus."""
    context = context_of(request)
    try:
        stored = await context.promptly(context.metrics.from_database)
    except (UnavailableError, SQLAlchemyError):
        stored = []
    return Response(context.metrics.text(stored), media_type=CONTENT_TYPE_PLAIN_0_0_4)
