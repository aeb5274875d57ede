"""An API's work in the background: it wakes workers, and sweeps up lost and old fits."""

import logging
import threading
from collections.abc import Callable
from queue import SimpleQueue

from sqlalchemy import Engine

from worker.job_settings import JobSettings
from worker.runners.availability import Trouble
from worker.runners.embedded import EmbeddedRunner
from worker.runners.runner import Runner
from worker.store import jobs

log = logging.getLogger(__name__)

_SWEEP_SECONDS = 1
_SWEEPS_IN_A_LEASE = 6  # at least
_SWEEPS_IN_A_STALL = 3


def _create_runner(settings: JobSettings) -> Runner:
    if not settings.broker_url:
        return EmbeddedRunner(settings)
    from worker.runners.celery_runner import (
        CeleryRunner,  # an embedded service need not load Celery
    )

    return CeleryRunner(settings)


class Dispatcher:
    """Works in threads of its own, so that no request waits for a broker."""

    def __init__(self, engine: Engine, settings: JobSettings) -> None:
        self.runner = _create_runner(settings)
        self._engine = engine
        self._settings = settings
        self._submitted: SimpleQueue[str | None] = SimpleQueue()
        self._closing = threading.Event()
        self._period = min(_SWEEP_SECONDS, settings.lease_seconds / _SWEEPS_IN_A_LEASE)
        threading.Thread(target=self._publish_submitted, daemon=True).start()
        # A thread for each, or a long removal would look like a stall of the database.
        for sweep in (self._expire_leases, self._remove_old):
            threading.Thread(target=self._keep_sweeping, args=[sweep], daemon=True).start()

    def announce(self, fit_id: str) -> None:
        self._submitted.put(fit_id)

    def close(self) -> None:
        self._closing.set()
        self._submitted.put(None)
        self.runner.close()

    def _publish_submitted(self) -> None:
        while fit_id := self._submitted.get():
            try:
                self.runner.publish(fit_id)
            except Exception as error:
                extra = {"fit_id": fit_id, "error": type(error).__name__}
                log.warning("not published, so left for a worker to find", extra=extra)

    def _keep_sweeping(self, sweep: Callable[[], None]) -> None:
        trouble = Trouble(log, "sweep failed")
        while not self._closing.wait(self._period):
            try:
                sweep()
                trouble.forget()
            except Exception as error:
                trouble.report(error)

    def _expire_leases(self) -> None:
        lease, stall = self._settings.lease_seconds, _SWEEPS_IN_A_STALL * self._period
        requeued, failed = jobs.expire_leases(self._engine, lease, stall)
        for event, fit_ids in (("lost fit requeued", requeued), ("lost fit failed", failed)):
            for fit_id in fit_ids:
                log.warning(event, extra={"fit_id": fit_id})

    def _remove_old(self) -> None:
        days = self._settings.retention_days
        if days and (removed := jobs.remove_older_than(self._engine, days)):
            log.info("old fits removed", extra={"fits": removed})
