"""Gets stored fits to the runner: at once if it can, and by sweeping if anything went wrong."""

import logging
import threading
from queue import SimpleQueue

from sqlalchemy import Engine

from worker.job_settings import JobSettings
from worker.runners.embedded import EmbeddedRunner
from worker.runners.runner import Runner, RunnerUnavailableError
from worker.store import jobs, statistics
from worker.store.database import OUTAGES

log = logging.getLogger(__name__)

_SWEEP_SECONDS = 1
_GRACE_SECONDS = 2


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
        for loop in (self._publish_submitted, self._keep_sweeping):
            threading.Thread(target=loop, daemon=True).start()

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
                log.warning("not published, so left to the sweeper", extra=extra)

    def _keep_sweeping(self) -> None:
        last_failure = None
        while not self._closing.wait(_SWEEP_SECONDS):
            try:
                if last_failure in OUTAGES:
                    # No lease could be renewed meanwhile. Let the living catch up before judging.
                    statistics.queue(self._engine)
                    self._closing.wait(_GRACE_SECONDS)
                self._sweep()
                last_failure = None
            except Exception as error:
                if type(error) is not last_failure:
                    expected = isinstance(error, (RunnerUnavailableError, *OUTAGES))
                    extra = {"error": type(error).__name__}
                    log.warning("sweep failed", extra=extra, exc_info=not expected)
                last_failure = type(error)

    def _sweep(self) -> None:
        engine, days = self._engine, self._settings.retention_days
        requeued, failed = jobs.expire_leases(engine)
        for event, fit_ids in (("lost fit requeued", requeued), ("lost fit failed", failed)):
            for fit_id in fit_ids:
                log.warning(event, extra={"fit_id": fit_id})
        if days and (removed := jobs.remove_older_than(engine, days)):
            log.info("old fits removed", extra={"fits": removed})

        for fit_id in requeued:
            self._republish(fit_id, urgent=True)
        if overdue := jobs.waiting(engine, overdue=True):
            # A long queue is no fault. Only fewer messages than fits means that some went missing.
            backlog = self.runner.backlog()
            if backlog is not None and backlog < statistics.queue(engine).waiting:
                for fit_id in overdue:
                    self._republish(fit_id)

    def _republish(self, fit_id: str, urgent: bool = False) -> None:
        self.runner.publish(fit_id, urgent=urgent)
        jobs.mark_republished(self._engine, fit_id)
