"""What the routes of one running service share."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from operator import itemgetter
from typing import TypeVar

from cachetools import LRUCache
from fastapi import Request

from service.api.access.lookups import Lookups
from service.api.fair_semaphore import FairSemaphore
from service.api.metrics import Metrics
from service.errors import UnavailableError
from service.settings import Settings
from worker.models import Model
from worker.runners.dispatcher import Dispatcher
from worker.store.database import create_engine
from worker.store.outages import NO_ANSWER

T = TypeVar("T")

_BODIES_AT_ONCE, _BODIES_OF_ONE_OWNER = 64, 32
_SECONDS_FOR_A_THREAD = 3


class Context:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = create_engine(settings)
        self.dispatcher = Dispatcher(self.engine, settings)
        self.metrics = Metrics(self.engine)
        self.lookups = Lookups(self.engine, self.promptly)
        # By fit, with their stored sizes. They never change, and only the event loop comes here.
        self.models = LRUCache[str, tuple[Model, int]](settings.model_cache_bytes, itemgetter(1))
        # Bodies wait on disk for a reader, and further senders wait for the bodies.
        self.bodies = FairSemaphore(_BODIES_AT_ONCE, _BODIES_OF_ONE_OWNER)
        self._reader_slots = FairSemaphore(
            settings.max_concurrent_uploads, settings.max_concurrent_uploads
        )
        self.readers = ThreadPoolExecutor(settings.max_concurrent_uploads, "reader")
        self.painter = ThreadPoolExecutor(1, "painter")
        self.is_stopping = False

    async def promptly(self, query: Callable[[], T]) -> T:
        """A request's first query. It ends in time even if a frozen database holds every thread."""
        try:
            seconds = self.settings.database_timeout_seconds + _SECONDS_FOR_A_THREAD
            async with asyncio.timeout(seconds):
                return await asyncio.to_thread(query)
        except TimeoutError:
            raise UnavailableError(NO_ANSWER) from None

    async def in_reader(self, owner_id: int, work: Callable[[], T]) -> T:
        """Work on a whole upload, in the owner's turn. Its logs keep the request's id."""
        async with self._reader_slots.one_for(owner_id):
            return await asyncio.wrap_future(self.readers.submit(copy_context().run, work))

    def close(self) -> None:
        self.dispatcher.close()
        self.engine.dispose()


def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context
