"""A Celery worker.

On macOS its processes are spawned, not forked. They then inherit only the app's configuration
and import this module, so the task and the hooks must be at its top level.
"""

import logging
import math
import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from typing import Any

from celery import current_app, shared_task, signals
from threadpoolctl import threadpool_limits

from worker import logs
from worker.job_settings import JobSettings
from worker.runners.attempt import POLL_SECONDS, Claimant
from worker.runners.availability import wait_until_usable
from worker.runners.celery_runner import TASK, CeleryRunner, create_app
from worker.store.database import check_usable, create_engine

log = logging.getLogger(__name__)

_SECONDS_TO_SPAWN = 120


def run_worker(settings: JobSettings, concurrency: int) -> int:
    """Take fits until told to stop. Returns the exit status."""
    logs.configure(settings.log_level)
    with _setting_on(leaving := threading.Event(), signal.SIGTERM, signal.SIGINT):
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


class _PoolProcess:
    """It runs one fit at a time: when a message comes, or when its own poll finds one."""

    def __init__(self, settings: JobSettings) -> None:
        self._claimant = Claimant(create_engine(settings), settings)
        self._busy = threading.Lock()
        self._leaving = threading.Event()
        self._polls_from, self._fits_by_poll = 0.0, 0
        threading.Thread(target=self._keep_polling, daemon=True).start()

    def on_message(self) -> None:
        """It stands for one fit. If a poll has begun one, that is the one."""
        before = self._fits_by_poll
        self._polls_from = math.inf  # or a long queue could keep this call from ever returning
        # systemd signals every process of a service, and billiard would exit in mid-fit.
        with _setting_on(self._leaving, signal.SIGTERM), self._busy:
            if self._fits_by_poll == before and not self._leaving.is_set():
                self._claimant.run_next(self._leaving)
        self._leaving.clear()
        self._polls_from = time.monotonic() + POLL_SECONDS  # by then a stopping worker has said so

    def on_exit(self, was_signalled: bool) -> None:
        """Celery knows nothing of a fit that a poll found, so it is waited for here."""
        self._polls_from = math.inf
        if was_signalled:
            self._leaving.set()
        with _setting_on(self._leaving, signal.SIGTERM):
            self._busy.acquire()

    def _keep_polling(self) -> None:
        while True:
            with self._busy:
                is_due = time.monotonic() >= self._polls_from
                found = is_due and self._claimant.run_next(self._leaving)
                self._fits_by_poll += found
            if not found:
                time.sleep(POLL_SECONDS)


@cache
def _this_process() -> _PoolProcess:
    """First called in a child, after any fork."""
    return _PoolProcess(current_app.conf.job_settings)


@shared_task(name=TASK)
def run_next_fit(_fit_id: str) -> None:
    """A message says that some fit waits, and the database says which."""
    _this_process().on_message()


@signals.setup_logging.connect
def _keep_our_logging(**_: Any) -> None:
    """Celery sets up its own unless this signal has a receiver."""


@signals.worker_process_init.connect
def _prepare_process(**_: Any) -> None:
    logs.configure(current_app.conf.job_settings.log_level)
    threadpool_limits(1)
    _this_process()


@signals.worker_process_shutdown.connect
def _end_process(exitcode: int, **_: Any) -> None:
    _this_process().on_exit(was_signalled=exitcode != 0)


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
        runner.check()


@contextmanager
def _setting_on(event: threading.Event, *numbers: signal.Signals) -> Iterator[None]:
    before = {number: signal.signal(number, lambda *_: event.set()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
