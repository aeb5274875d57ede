"""A Celery worker.

On macOS its processes are spawned, not forked. They then inherit only the app's configuration
and import this module, so the task and the hooks must be at its top level.
"""

import logging
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from typing import Any

from celery import current_app, shared_task, signals
from threadpoolctl import threadpool_limits

from worker import logs
from worker.job_settings import JobSettings
from worker.runners.attempt import attempt
from worker.runners.celery_runner import TASK, CeleryRunner, create_app
from worker.runners.trouble import wait_until_usable
from worker.store.database import check_usable, create_engine

log = logging.getLogger(__name__)

_SECONDS_TO_SPAWN = 120
_engine = cache(create_engine)  # first called in a child, after any fork


def run_worker(settings: JobSettings, concurrency: int) -> int:
    """Take fits until told to stop. Returns the exit status."""
    logs.configure(settings.log_level)
    with _leaving_on(signal.SIGTERM, signal.SIGINT) as leaving:
        if not wait_until_usable(lambda: _check(settings), leaving) or leaving.is_set():
            return 0
    app = create_app(settings)
    app.conf.update(
        job_settings=settings,
        imports=[__name__],
        # Not task_reject_on_worker_lost: it loops for ever on a fit that kills its process.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_redirect_stdouts=False,
        worker_proc_alive_timeout=_SECONDS_TO_SPAWN,
        # A fit does not need its message once it has been claimed.
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,  # which is how a Redis that became a replica answers
    )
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


@shared_task(name=TASK)
def run_next_fit(_fit_id: str) -> None:
    """There is a message for each waiting fit, but the database says which of them runs."""
    settings = current_app.conf.job_settings
    # systemd signals every process of a service, and billiard would exit in the middle of the fit.
    with _leaving_on(signal.SIGTERM) as leaving:
        attempt(_engine(settings), settings, leaving)


@signals.setup_logging.connect
def _keep_our_logging(**_: Any) -> None:
    """Celery sets up its own unless this signal has a receiver."""


@signals.worker_process_init.connect
def _prepare_process(**_: Any) -> None:
    logs.configure(current_app.conf.job_settings.log_level)
    threadpool_limits(1)


@signals.worker_ready.connect
def _say_ready(sender: Any, **_: Any) -> None:
    log.info("worker ready", extra={"concurrency": sender.controller.concurrency})


def _check(settings: JobSettings) -> None:
    engine = create_engine(settings)
    try:
        check_usable(engine)
    finally:
        engine.dispose()
    with closing(CeleryRunner(settings)) as runner:
        runner.backlog()


@contextmanager
def _leaving_on(*numbers: signal.Signals) -> Iterator[threading.Event]:
    leaving = threading.Event()
    before = {number: signal.signal(number, lambda *_: leaving.set()) for number in numbers}
    try:
        yield leaving
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
