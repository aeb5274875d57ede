"""Routes for liveness, readiness and metrics. They need no key, and reveal no owner's data."""

import asyncio
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from sqlalchemy.exc import SQLAlchemyError

from service.api.context import context_of
from service.api.problems import error_responses
from service.errors import UnavailableError
from worker.schema import Schema
from worker.store.database import check_usable

router = APIRouter(tags=["Operations"])


class Health(Schema):
    """The check passed."""

    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def check_health() -> Health:
    """Check that the API process is alive. This does not check the database or the broker."""
    return Health()


@router.get("/readyz", responses=error_responses(503))
async def check_readiness(request: Request) -> Health:
    """Check that the service is ready to accept fits.

    The database must be migrated and writable, and Redis (or the embedded worker) must be
    available. Celery workers are not checked.
    """
    context = context_of(request)
    await context.query_with_timeout(lambda: check_usable(context.engine))
    await asyncio.to_thread(context.dispatcher.runner.check)
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(request: Request) -> Response:
    """Get Prometheus metrics: the queue, the outcomes of fits, and durations."""
    context = context_of(request)
    try:
        database_metrics = await context.query_with_timeout(context.metrics.read_database)
    except (UnavailableError, SQLAlchemyError):
        database_metrics = []  # the response then reports that the database is down
    return Response(context.metrics.render(database_metrics), media_type=CONTENT_TYPE_PLAIN_0_0_4)
