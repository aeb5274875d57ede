"""Receiving a body within the limits, and reading it away from the event loop."""

import asyncio
import io
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import IO, TypeVar

from fastapi import Request

from service.api.context import context_of
from service.api.parsing.multipart import boundary_of, split_parts
from service.errors import InvalidUploadError, StalledError, TooLargeError
from service.options import Given, from_fields
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source
from service.uploads.formats.unpack import scratch_file

T = TypeVar("T")

_SMALL_BYTES = 1 << 20


async def with_upload(request: Request, read: Callable[[Sequence[Source], Given], T]) -> T:
    """Call `read` with the request's files and options, once a reader is free."""
    context = context_of(request)
    budget = Budget(context.settings)

    def split_and_read() -> T:
        sources, fields = [Source("upload", body)], request.query_params.multi_items()
        with ExitStack() as files:
            if boundary := boundary_of(request.headers.get("content-type", ""), body):
                sources, form = split_parts(body, boundary, budget, files)
            else:
                form = []
            return read(sources, from_fields(fields) + from_fields(form))

    owner_id = request.state.owner.id
    async with context.bodies.one_for(owner_id):
        with scratch_file() as body:
            await _receive(request, body, budget.left("body_bytes"), budget.exceeded("body_bytes"))
            if not body.tell():
                raise InvalidUploadError("The body is empty. Send a report: curl -F file=@FILE.")
            return await context.in_reader(owner_id, split_and_read)


async def small_body(request: Request) -> bytes:
    body = io.BytesIO()
    too_large = TooLargeError(f"The body has more than {_SMALL_BYTES:,} bytes. Send less.")
    await _receive(request, body, _SMALL_BYTES, too_large)
    return body.getvalue()


async def _receive(request: Request, file: IO[bytes], most: int, too_large: Exception) -> None:
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    settings, now = context_of(request).settings, asyncio.get_running_loop().time
    idle_seconds, least_rate = settings.upload_idle_seconds, settings.upload_min_bytes_per_second
    deadline = now() + idle_seconds
    try:
        async with asyncio.timeout_at(deadline) as timeout:
            async for chunk in request.stream():
                if file.tell() + len(chunk) > most:
                    raise too_large
                file.write(chunk)
                # Each byte earns time, but a sender cannot save up more than it began with.
                deadline = min(deadline + len(chunk) / least_rate, now() + idle_seconds)
                timeout.reschedule(deadline)
    except TimeoutError:
        raise StalledError(
            f"The body stopped for {idle_seconds:g} s, or kept below {least_rate:,.0f} bytes a "
            "second. Send it again, compressed if the line is slow."
        ) from None
