"""The loop that every worker process runs: claim the next fit, run it, and repeat.

The queue is the `fits` table, and the loop polls it. A notification (a Celery message, or a byte on
the embedded worker's pipe) only cuts the wait between two polls short. A duplicate notification is
therefore harmless, and a lost one delays a fit by at most `POLL_SECONDS`.
"""

import logging
import threading
import uuid
from collections.abc import Callable

from sqlalchemy import Engine

from worker.job_settings import JobSettings
from worker.runners.attempt import Attempt
from worker.runners.availability import FailureLog
from worker.store import jobs

log = logging.getLogger(__name__)

POLL_SECONDS = 1
"""How often an idle loop polls. A judgement call between a fit's delay and the database's load."""


class ClaimLoop:
    """Runs queued fits one at a time, in the thread that calls `run`.

    There are two ways to stop the loop. After either, it claims no further fit.

    Args:
        interrupt: Setting this event returns the running fit to the queue. A signal handler may
            set it, because no thread waits on it and so none can be holding its lock.
        is_draining: Called before each claim. Once it returns True, the loop ends. A fit that
            is already running is finished first.
    """

    def __init__(
        self,
        engine: Engine,
        settings: JobSettings,
        interrupt: threading.Event,
        is_draining: Callable[[], bool] = lambda: False,
    ) -> None:
        self._engine = engine
        self._settings = settings
        self._interrupt = interrupt
        self._is_draining = is_draining
        self._claim_token = uuid.uuid4().hex
        self._failures = FailureLog(log, "waiting for the database")
        self._woken = threading.Event()
        self._became_free = threading.Condition()
        self._has_ended = False

    def run(self) -> None:
        """Claim and run fits until the loop is interrupted or drained."""
        try:
            while True:
                # Clear the event first. Clearing it later would erase a wake-up for a stop, or for
                # a fit that was submitted just after the claim read the queue.
                self._woken.clear()
                if self._interrupt.is_set() or self._is_draining():
                    return
                ran_a_fit = self._run_next_fit()
                with self._became_free:
                    # A wake-up that arrived during an empty claim is served by the next claim.
                    if ran_a_fit or not self._woken.is_set():
                        self._became_free.notify_all()
                if not ran_a_fit:
                    self._woken.wait(POLL_SECONDS)
        finally:
            with self._became_free:
                self._has_ended = True
                self._became_free.notify_all()

    def wake(self) -> None:
        """Make an idle loop poll now. Not for signal handlers: it takes a lock that `run` uses."""
        self._woken.set()

    def wake_and_wait(self) -> None:
        """Wake the loop, and block until it has finished a fit, found none to run, or ended."""
        with self._became_free:
            if not self._has_ended:
                self.wake()
                self._became_free.wait()

    def _run_next_fit(self) -> bool:
        """Claim the next fit and run it. Return False if no fit could be claimed."""
        try:
            claim = jobs.claim(self._engine, self._claim_token, self._settings.lease_seconds)
        except Exception as error:
            # The claim may have been committed although its reply was lost. Keep the token, so
            # that the next call finds that fit instead of leaving it to its lease.
            self._failures.report(error)
            return False
        self._failures.reset()
        if claim is None:
            return False
        self._claim_token = uuid.uuid4().hex
        Attempt(self._engine, self._settings, claim, self._interrupt).run()
        return True
