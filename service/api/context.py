"""The state that all requests in one API process share: the database, caches and thread pools."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import NamedTuple, TypeVar

from cachetools import LRUCache
from fastapi import Request

from service.api.access.lookups import CredentialLookups
from service.api.fair_semaphore import FairSemaphore
from service.api.metrics import Metrics
from service.errors import UnavailableError
from service.settings import Settings
from worker.models import Model
from worker.runners.dispatcher import Dispatcher
from worker.store.database import create_engine
from worker.store.outages import NO_ANSWER

T = TypeVar("T")

# The most upload bodies that may be on disk at once, which bounds the temporary space. The number
# is a judgement call. One owner may use half, so that others can still upload.
_MAX_BUFFERED_UPLOADS = 64
_MAX_BUFFERED_UPLOADS_PER_OWNER = 32
# The time allowed for getting a thread, on top of the database's own timeout. A judgement call.
_THREAD_WAIT_SECONDS = 3


class CachedModel(NamedTuple):
    model: Model
    stored_bytes: int  # counts against the size of the cache


class Context:
    """Created when the application starts, and closed when it stops."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = create_engine(settings)
        self.dispatcher = Dispatcher(self.engine, settings)
        self.metrics = Metrics(self.engine)
        self.lookups = CredentialLookups(self.engine, self.query_with_timeout)
        # Finished models by fit id. A model never changes, so an entry cannot go stale. The cache
        # has no lock, so only the event loop may use it.
        self.model_cache = LRUCache[str, CachedModel](
            settings.model_cache_bytes, getsizeof=lambda cached: cached.stored_bytes
        )
        # An upload passes two limits. It needs a buffer slot before its body is received to disk,
        # and then a reader slot before a thread parses it.
        self.upload_buffer_slots = FairSemaphore(
            _MAX_BUFFERED_UPLOADS, _MAX_BUFFERED_UPLOADS_PER_OWNER
        )
        readers = settings.max_concurrent_uploads
        self._reader_slots = FairSemaphore(readers, slots_per_owner=readers)
        self._reader_pool = ThreadPoolExecutor(readers, "reader")
        # Reports are rendered one at a time, so that they cannot crowd out other requests.
        self.report_pool = ThreadPoolExecutor(1, "painter")
        # The server sets this at shutdown, so that requests stop waiting for fits.
        self.is_stopping = False

    async def query_with_timeout(self, query: Callable[[], T]) -> T:
        """Run a blocking query in a thread, and raise `UnavailableError` if it takes too long.

        Use this for a request's first query. If the database freezes, earlier queries can occupy
        every thread, and the database's own timeout does not cover the wait for one.
        """
        try:
            seconds = self.settings.database_timeout_seconds + _THREAD_WAIT_SECONDS
            async with asyncio.timeout(seconds):
                return await asyncio.to_thread(query)
        except TimeoutError:
            raise UnavailableError(NO_ANSWER) from None

    async def run_in_reader_pool(self, owner_id: int, work: Callable[[], T]) -> T:
        """Run work that holds a whole upload in memory, when it is the owner's turn."""
        async with self._reader_slots.slot_for(owner_id):
            # Copying the context variables keeps the request's id in the thread's log lines.
            return await asyncio.wrap_future(self._reader_pool.submit(copy_context().run, work))

    def close(self) -> None:
        self.dispatcher.close()
        self.engine.dispose()


def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context
