"""The background threads of an API process.

One thread notifies workers of new fits. Two more sweep the database periodically: one requeues the
fits whose lease has expired, and one deletes the fits that are past the retention period.
"""

import logging
import threading
from collections.abc import Callable
from queue import SimpleQueue

from sqlalchemy import Engine

from worker.job_settings import JobSettings
from worker.runners.availability import FailureLog
from worker.runners.embedded import EmbeddedRunner
from worker.runners.runner import Runner
from worker.store import jobs

log = logging.getLogger(__name__)

# These three are judgement calls. The second shortens the period for short leases, so that a stall
# of the database is detected within half a lease, before any lease can expire because of it.
_MAX_SWEEP_PERIOD_SECONDS = 1
_MIN_SWEEPS_PER_LEASE = 6
_STALL_PERIODS = 3  # this many periods without a sweep count as a stall of the database


def _create_runner(settings: JobSettings) -> Runner:
    if not settings.broker_url:
        return EmbeddedRunner(settings)
    # Imported here, so that a service with an embedded worker does not load Celery.
    from worker.runners.celery_runner import CeleryRunner

    return CeleryRunner(settings)


class Dispatcher:
    """Owns the runner and the background threads, which run until `close` is called."""

    def __init__(self, engine: Engine, settings: JobSettings) -> None:
        self.runner = _create_runner(settings)
        self._engine = engine
        self._settings = settings
        self._unpublished: SimpleQueue[str | None] = SimpleQueue()  # None ends the thread
        self._closing = threading.Event()
        self._sweep_period = min(
            _MAX_SWEEP_PERIOD_SECONDS, settings.lease_seconds / _MIN_SWEEPS_PER_LEASE
        )
        threading.Thread(target=self._publish_announced_fits, daemon=True).start()
        # In a shared thread, a long deletion would delay the sweep of the leases. That sweep would
        # take the gap for a stall of the database, and extend the leases of dead workers.
        for sweep in (self._expire_leases, self._delete_old_fits):
            threading.Thread(target=self._sweep_periodically, args=[sweep], daemon=True).start()

    def announce(self, fit_id: str) -> None:
        """Notify a worker of a new fit in the background, so no request waits for the broker."""
        self._unpublished.put(fit_id)

    def close(self) -> None:
        self._closing.set()
        self._unpublished.put(None)
        self.runner.close()

    def _publish_announced_fits(self) -> None:
        while fit_id := self._unpublished.get():
            try:
                self.runner.publish(fit_id)
            except Exception as error:
                # There is no retry, since idle workers also poll the database.
                extra = {"fit_id": fit_id, "error": type(error).__name__}
                log.warning("not published, so left for a worker to find", extra=extra)

    def _sweep_periodically(self, sweep: Callable[[], None]) -> None:
        failures = FailureLog(log, "sweep failed")
        while not self._closing.wait(self._sweep_period):
            try:
                sweep()
                failures.reset()
            except Exception as error:
                failures.report(error)

    def _expire_leases(self) -> None:
        stall_seconds = _STALL_PERIODS * self._sweep_period
        requeued, failed = jobs.expire_leases(
            self._engine, self._settings.lease_seconds, stall_seconds
        )
        for fit_id in requeued:
            log.warning("lost fit requeued", extra={"fit_id": fit_id})
        for fit_id in failed:
            log.warning("lost fit failed", extra={"fit_id": fit_id})

    def _delete_old_fits(self) -> None:
        if not self._settings.retention_days:
            return
        removed = jobs.remove_older_than(self._engine, self._settings.retention_days)
        if removed:
            log.info("old fits removed", extra={"fits": removed})
