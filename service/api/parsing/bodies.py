"""Receives request bodies, within limits on their size and on how slowly they may arrive.

An upload is streamed to a temporary file, and then parsed in a thread so that the event loop stays
free. A small body, such as a form or a JSON question, is kept in memory.
"""

import asyncio
import io
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import IO, TypeVar

from fastapi import Request

from service.api.context import context_of
from service.api.parsing.multipart import boundary_of, split_parts
from service.errors import InvalidUploadError, StalledError, TooLargeError
from service.options import RawOptions, from_fields
from service.uploads.formats.limits import Budget
from service.uploads.formats.source import Source
from service.uploads.formats.unpack import scratch_file

T = TypeVar("T")

# The limit for a body that is held in memory. It is far more than any form or question needs.
_MAX_SMALL_BODY_BYTES = 1 << 20


async def process_upload(request: Request, read: Callable[[Sequence[Source], RawOptions], T]) -> T:
    """Receive an upload, call `read(files, options)` in a reader thread, and return its result.

    The body is a multipart form or one raw file. The options come from the query string and from
    the form's other fields. The files are deleted when `read` returns.
    """
    context = context_of(request)
    budget = Budget(context.settings)

    def split_and_read() -> T:
        query_fields = request.query_params.multi_items()
        with ExitStack() as cleanup:
            if boundary := boundary_of(request.headers.get("content-type", ""), body):
                sources, form_fields = split_parts(body, boundary, budget, cleanup)
            else:
                sources = [Source("upload", body)]
                form_fields = []
            return read(sources, from_fields(query_fields) + from_fields(form_fields))

    owner_id = request.state.owner.id
    async with context.upload_buffer_slots.slot_for(owner_id):
        with scratch_file() as body:
            await _receive(
                request, body, budget.remaining("body_bytes"), budget.exceeded("body_bytes")
            )
            if not body.tell():
                raise InvalidUploadError(
                    "The request body is empty. Send a report file, as in curl -F file=@FILE."
                )
            return await context.run_in_reader_pool(owner_id, split_and_read)


async def read_small_body(request: Request) -> bytes:
    """Receive a body that is not an upload into memory."""
    body = io.BytesIO()
    too_large = TooLargeError(
        f"The request body is larger than this route's limit of {_MAX_SMALL_BODY_BYTES:,} bytes."
    )
    await _receive(request, body, _MAX_SMALL_BODY_BYTES, too_large)
    return body.getvalue()


async def _receive(request: Request, file: IO[bytes], max_bytes: int, too_large: Exception) -> None:
    """Stream the body into `file`, and raise `too_large` if it has more than `max_bytes`.

    A sender that pauses for too long, or keeps below the minimum rate, gets a `StalledError`. That
    stops a slow client from holding an upload slot for ever.
    """
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise too_large
    settings = context_of(request).settings
    idle_seconds = settings.upload_idle_seconds
    min_rate = settings.upload_min_bytes_per_second
    now = asyncio.get_running_loop().time
    deadline = now() + idle_seconds
    try:
        async with asyncio.timeout_at(deadline) as timeout:
            async for chunk in request.stream():
                if file.tell() + len(chunk) > max_bytes:
                    raise too_large
                file.write(chunk)
                # This is a token bucket: each chunk extends the deadline by the time that it would
                # take at the minimum rate, but never to more than `idle_seconds` from now.
                deadline = min(deadline + len(chunk) / min_rate, now() + idle_seconds)
                timeout.reschedule(deadline)
    except TimeoutError:
        raise StalledError(
            f"The upload paused for {idle_seconds:g} s, or was slower than {min_rate:,.0f} bytes "
            "per second. Send it again, and compress it if your connection is slow."
        ) from None
