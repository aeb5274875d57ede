"""Fits on Celery workers, through Redis."""

import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from celery import Celery, signals
from kombu.exceptions import KombuError
from redis import RedisError
from threadpoolctl import threadpool_limits

from worker import logs
from worker.job_settings import JobSettings
from worker.runners.attempt import attempt
from worker.runners.runner import RunnerUnavailableError
from worker.store.database import OUTAGES, create_engine

log = logging.getLogger(__name__)

QUEUE = "peses"
TASK = "peses.fit"
_URGENT, _NORMAL = 0, 6
_TIMEOUT_SECONDS = 2


class CeleryRunner:
    def __init__(self, settings: JobSettings) -> None:
        self._app = _create_app(settings)
        # A publisher gives up at once and leaves the rest to the sweeper.
        self._app.conf.broker_transport_options["max_retries"] = 0

    def publish(self, fit_id: str, *, urgent: bool = False) -> None:
        with _translated():
            priority = _URGENT if urgent else _NORMAL
            self._app.send_task(TASK, [fit_id], priority=priority, retry=False)

    def backlog(self) -> int:
        with _translated(), self._app.connection_for_write() as connection:
            channel: Any = connection.default_channel
            return int(channel.queue_declare(QUEUE).message_count)

    def close(self) -> None:
        self._app.close()


def run_worker(settings: JobSettings, concurrency: int) -> int:
    """Take fits until told to stop. Returns the exit status."""
    app = _create_app(settings)
    engine = cache(lambda: create_engine(settings))  # first called in a child, after the fork

    @app.task(name=TASK, shared=False)
    def fit(fit_id: str) -> None:
        try:
            attempt(engine(), settings, fit_id)
        except OUTAGES:
            log.warning("database unavailable, so the fit stays queued", extra={"fit_id": fit_id})

    logs.configure(settings.log_level)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # so that Celery keeps ours
    signals.worker_ready.connect(lambda **_: log.info("worker ready"), weak=False)
    threadpool_limits(1)
    worker = app.Worker(
        concurrency=concurrency,
        hostname=f"peses-{os.getpid()}@{socket.gethostname()}",
        quiet=True,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


def _create_app(settings: JobSettings) -> Celery:
    app = Celery("peses", broker=settings.broker_url, set_as_current=False)
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        # Not task_reject_on_worker_lost: it loops for ever on a fit that kills its process.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_redirect_stdouts=False,
        # A fit does not need its message once it has been claimed.
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_pool_acquire_timeout=_TIMEOUT_SECONDS,
        broker_transport_options={
            "socket_timeout": _TIMEOUT_SECONDS,
            "socket_connect_timeout": _TIMEOUT_SECONDS,
            "socket_keepalive": True,
            # Otherwise an ack is a write to Redis, and one that fails takes its slot with it for
            # good: the worker stops consuming. The sweeper brings lost messages back instead.
            "ack_emulation": False,
        },
    )
    return app


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except (KombuError, RedisError, OSError) as error:
        raise RunnerUnavailableError(
            "The broker, Redis, does not answer. Fits wait for it."
        ) from error
