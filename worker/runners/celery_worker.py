"""The Celery worker that `peses worker` runs: a main process and its pool of child processes.

Celery delivers messages and replaces pool processes that die. It does not run the fits: each pool
process runs a `ClaimLoop` in a thread of its own, and a message only wakes that loop.

Since Celery knows nothing of the loops, this module stops them:

- When the main process begins to shut down, it writes to a pipe that every loop checks before each
  claim. The loops finish their running fits and claim no more.
- When a pool process receives SIGTERM itself, it returns its running fit to the queue.

On macOS the pool processes are spawned, not forked. They then inherit only the app's configuration
and import this module, so the task and the signal receivers must be at its top level.
"""

import logging
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import cache
from typing import Any

from billiard.connection import Pipe
from celery import Celery, bootsteps, current_app, shared_task, signals
from celery.worker import state as celery_state
from threadpoolctl import ThreadpoolController

from worker import logs
from worker.job_settings import JobSettings
from worker.runners.availability import wait_until_usable
from worker.runners.celery_runner import TASK, CeleryRunner, create_app
from worker.runners.claim_loop import ClaimLoop
from worker.store.database import check_usable, create_engine

log = logging.getLogger(__name__)

_PROCESS_START_TIMEOUT_SECONDS = 120
"""Generous, since a spawned process imports NumPy and SciPy anew. Celery's default is 4 s."""


def run_worker(settings: JobSettings, concurrency: int) -> int:
    """Wait for the database and the broker, then run fits until stopped. Return the exit status."""
    logs.configure(settings.log_level)
    interrupt = threading.Event()
    # Nobody reads from this pipe, so one write keeps it readable for every pool process, even one
    # that starts later.
    shutdown_reader, shutdown_writer = Pipe(duplex=False)

    def announce_shutdown(**_: Any) -> None:
        shutdown_writer.send_bytes(b"")

    def stop_during_startup(*_: Any) -> None:
        interrupt.set()
        announce_shutdown()
        # Celery checks this before it takes any message. Its type is inferred from its default.
        celery_state.should_stop = os.EX_OK  # type: ignore[assignment]

    # This handler stays until Celery replaces it in `worker.start`. In a gap between the two, a
    # container's first process would lose the signal, since Linux gives it no default action.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop_during_startup)
    is_usable = wait_until_usable(lambda: _check_database_and_broker(settings), interrupt)
    if not is_usable or interrupt.is_set():
        return 0
    app = create_app(settings)
    app.conf.update(
        job_settings=settings,
        shutdown_pipe=shutdown_reader,
        imports=[__name__],
        # Together, these two let a worker hold one message for each process and no more, which
        # leaves the other messages to idle workers.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        # task_reject_on_worker_lost stays off. The sweeper requeues a dead process's fit, and
        # unlike Celery it gives up on a fit that kills its process every time.
        worker_enable_remote_control=False,
        worker_redirect_stdouts=False,
        worker_proc_alive_timeout=_PROCESS_START_TIMEOUT_SECONDS,
        # A claimed fit does not depend on its message, so it can outlive the broker's connection.
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,  # a Redis that became a replica causes channel errors
    )
    _call_on_shutdown(app, announce_shutdown)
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


def _call_on_shutdown(app: Celery, announce: Callable[..., None]) -> None:
    """Have `announce` called as soon as the main process begins to shut down.

    Celery's own notice, `worker_process_shutdown`, comes too late. Before a pool process gets it,
    its task must return, and billiard (Celery's process pool) then waits up to 30 s for the main
    process to read the task's result. The claim loop would keep taking fits all that time.
    """

    class AnnounceShutdown(bootsteps.StartStopStep):
        def close(self, parent: Any) -> None:
            announce()
            log.info("worker stopping")

    # Celery sends this signal from its handlers of SIGTERM, SIGINT and SIGQUIT, so it is prompt
    # even while the main process is blocked on the broker.
    signals.worker_shutting_down.connect(announce, weak=False)
    # The boot step also covers the shutdowns that lack that signal: SIGHUP and a fatal error.
    app.steps["worker"].add(AnnounceShutdown)


class _PoolProcess:
    """Runs a pool process's claim loop in a thread. The main thread belongs to Celery."""

    def __init__(self, settings: JobSettings, is_worker_stopping: Callable[[], bool]) -> None:
        self._is_worker_stopping = is_worker_stopping
        self._is_exiting = False
        self._interrupt = threading.Event()
        engine = create_engine(settings)
        self._loop = ClaimLoop(engine, settings, self._interrupt, self._is_draining)
        # The BLAS libraries are looked up here, so that the search holds the dynamic loader's lock
        # while no other thread can be importing a module.
        self._thread_pools = ThreadpoolController()
        _set_on_sigterm(self._interrupt)
        self._thread = threading.Thread(target=self._run_loop, daemon=True)
        self._thread.start()

    def on_message(self) -> None:
        """Wake the claim loop, and return once it is free again.

        Returning at once would make this process look idle to Celery during a fit. It would then
        receive the messages that should wake processes which really are idle.
        """
        # systemd sends SIGTERM to every process of a service. Billiard's handler would exit in
        # the middle of the task, which Celery reports as a crash.
        with _surviving_sigterm():
            self._loop.wake_and_wait()

    def on_exit(self, was_signalled: bool) -> None:
        """Stop the claim loop, and block until its fit is finished or back in the queue."""
        self._is_exiting = True
        if was_signalled:
            self._interrupt.set()
        with _surviving_sigterm():
            self._loop.wake()
            self._thread.join()

    def _is_draining(self) -> bool:
        return self._is_exiting or self._is_worker_stopping()

    def _run_loop(self) -> None:
        try:
            # There is a process for each core, so more BLAS threads would compete. With MKL and
            # OpenMP the limit is thread-local, so the thread that runs the fits must set it.
            self._thread_pools.limit(limits=1)
            self._loop.run()
            log.info("claim loop ended")
        except Exception:
            log.exception("claim loop failed, so its process exits")
        finally:
            # The loop crashed, or SIGTERM went to this process alone. A process without a loop
            # would take messages and run nothing, so exit and let Celery start a new one.
            if not self._is_draining():
                os._exit(1)


@cache
def _this_process() -> _PoolProcess:
    """Start the claim loop on the first call. Threads and connections do not survive a fork."""
    return _PoolProcess(current_app.conf.job_settings, current_app.conf.shutdown_pipe.poll)


@shared_task(name=TASK)
def wake_claim_loop(_fit_id: str) -> None:
    """Handle a message. Its fit id is ignored, since the database decides which fit is next."""
    _this_process().on_message()


@signals.setup_logging.connect
def _keep_our_logging(**_: Any) -> None:
    """Stop Celery from configuring logging, which it does unless this signal has a receiver."""


@signals.worker_process_init.connect
def _start_pool_process(**_: Any) -> None:
    logs.configure(current_app.conf.job_settings.log_level)
    _this_process()


@signals.worker_process_shutdown.connect
def _stop_pool_process(exitcode: int, **_: Any) -> None:
    _this_process().on_exit(was_signalled=exitcode != 0)


@signals.worker_ready.connect
def _log_ready(sender: Any, **_: Any) -> None:
    log.info("worker ready", extra={"concurrency": sender.controller.concurrency})


def _check_database_and_broker(settings: JobSettings) -> None:
    """Raise unless both are usable. No connection stays open for a forked process to inherit."""
    engine = create_engine(settings)
    try:
        check_usable(engine)
    finally:
        engine.dispose()
    with closing(CeleryRunner(settings)) as runner:
        runner.check()


def _set_on_sigterm(event: threading.Event) -> None:
    """Set `event` as soon as this process receives SIGTERM, whichever handler is installed.

    Billiard installs its own handler after a pool process is initialised. That handler exits, but
    only after the wait of up to 30 s for results to be read. Python also writes the number of each
    handled signal to the wakeup file descriptor, so a thread that reads it need not wait.
    """
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    signal.signal(signal.SIGTERM, _do_nothing)  # until billiard's, or the signal would be fatal

    def watch() -> None:
        while os.read(reader, 1)[0] != signal.SIGTERM:
            pass
        event.set()

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _surviving_sigterm() -> Iterator[None]:
    """Within the block, SIGTERM does not end the process. `_set_on_sigterm` still notices it."""
    previous = signal.signal(signal.SIGTERM, _do_nothing)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _do_nothing(*_: Any) -> None:
    """Handle a signal. Unlike `SIG_IGN`, this lets it reach the wakeup file descriptor."""
