"""Routes for whoever runs the service. They need no key, and hold nobody's data."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from service.api.context import context_of
from service.api.problems import documented
from worker.results import Schema
from worker.store.database import check_schema

router = APIRouter(tags=["Operations"])


class Health(Schema):
    """All is well."""

    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def check_health() -> Health:
    """The process answers. Nothing else is checked."""
    return Health()


@router.get("/readyz", responses=documented(503))
def check_readiness(request: Request) -> Health:
    """The database answers and is migrated, and the broker or the embedded worker is there."""
    context = context_of(request)
    check_schema(context.engine)
    context.dispatcher.runner.backlog()
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """Queue, outcomes and timings, for Prometheus."""
    return Response(context_of(request).metrics.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
