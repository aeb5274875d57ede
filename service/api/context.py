"""What the routes of one running service share."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from fastapi import Request

from service.api.metrics import Metrics
from service.api.recent import Recent
from service.settings import Settings
from worker.models import Model
from worker.runners.dispatcher import Dispatcher
from worker.store.database import create_engine
from worker.store.keys import Owner

_BODIES_AT_ONCE = 64


class Context:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.engine = create_engine(settings)
        self.dispatcher = Dispatcher(self.engine, settings)
        self.metrics = Metrics(self.engine)
        self.owners = Recent[Owner](1024)
        self.models = Recent[Model](16)
        # Bodies wait on disk for a reader, and further senders wait for the bodies.
        self.bodies = asyncio.Semaphore(_BODIES_AT_ONCE)
        self.readers = ThreadPoolExecutor(settings.max_concurrent_uploads, "reader")
        self.painter = ThreadPoolExecutor(1, "painter")
        self.is_stopping = False

    def close(self) -> None:
        self.dispatcher.close()
        self.engine.dispose()


def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context
