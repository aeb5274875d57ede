"""One attempt at a claimed fit: run the model, keep the lease alive, and store the outcome.

The calling thread fits the model. A heartbeat thread renews the lease, and stops the fit if it was
cancelled, was claimed by another worker, passed its time limit, or must be returned to the queue.
"""

import logging
import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from sqlalchemy import Engine

from worker.fitting import run_fit
from worker.job_settings import JobSettings
from worker.model_options import ModelOptions
from worker.store import failures, jobs, records
from worker.store.outages import OUTAGES, is_out_of_space

log = logging.getLogger(__name__)
T = TypeVar("T")

_HEARTBEAT_SECONDS = 0.4
"""Two heartbeats fit into the shortest lease that the settings allow, which is one second."""

_STOP_GRACE_SECONDS = 3
"""How long a fit may take to stop before its process exits. A judgement call."""


class _StoppedError(Exception):
    """Raised in the fitting thread once the heartbeat thread has asked the fit to stop."""


class Attempt:
    """Runs one claimed fit. Setting `interrupt` returns the fit to the queue."""

    def __init__(
        self, engine: Engine, settings: JobSettings, claim: jobs.Claim, interrupt: threading.Event
    ) -> None:
        self._engine = engine
        self._settings = settings
        self._claim = claim
        self._interrupt = interrupt
        self._log = logging.LoggerAdapter(log, {"fit_id": claim.fit_id, "attempt": claim.attempt})
        # The deadline is finite only while the model is being fitted, so that time spent waiting
        # for the database does not count against the time limit.
        self._deadline = math.inf
        self._progress = 0.0
        self._stop_requested = threading.Event()  # set by the heartbeat thread
        self._ended = threading.Event()  # set by the fitting thread

    def run(self) -> None:
        """Run the fit to its end. An error in the fit is stored as its outcome, not raised."""
        self._log.info("fit started")
        threading.Thread(target=self._heartbeat, daemon=True).start()
        try:
            was_stored = self._fit_and_store()
            self._log.info("fit succeeded" if was_stored else "fit abandoned")
        except _StoppedError:
            self._log.info("fit abandoned")
        except Exception as error:  # includes MemoryError, after which the next fit can still run
            self._log.exception("fit failed")
            problem = failures.from_error(error)
            # If the failure cannot be stored either, the lease expires and the fit is retried.
            with suppress(_StoppedError, *OUTAGES):
                self._retry_during_outage(lambda: jobs.fail(self._engine, self._claim, problem))
        finally:
            self._ended.set()

    def _fit_and_store(self) -> bool:
        """Load the inputs and fit the model. Return whether the result was stored."""
        engine, claim = self._engine, self._claim
        inputs = self._retry_during_outage(lambda: records.inputs(engine, claim.fit_id))
        if inputs is None:  # the fit was deleted after it was claimed
            return False
        options = ModelOptions.model_validate(claim.options)
        self._deadline = time.monotonic() + self._settings.time_limit_seconds
        fitted = run_fit(inputs, options, self._on_progress)
        # The fit may have passed its deadline since the last heartbeat.
        if time.monotonic() > self._deadline:
            self._retry_during_outage(self._fail_as_timed_out)
            return False
        self._deadline = math.inf
        return self._retry_during_outage(lambda: jobs.succeed(engine, claim, fitted))

    def _on_progress(self, progress: float) -> None:
        """Record the progress. This is the only point at which the model's code can be stopped."""
        self._progress = progress
        if self._stop_requested.is_set():
            raise _StoppedError

    def _retry_during_outage(self, call: Callable[[], T]) -> T:
        """Repeat `call` until the database answers, so that an outage does not discard a result."""
        while True:
            try:
                return call()
            except OUTAGES as error:
                if is_out_of_space(error):  # waiting does not free disk space
                    raise
                if self._stop_requested.wait(_HEARTBEAT_SECONDS):
                    raise _StoppedError from error

    def _heartbeat(self) -> None:
        try:
            while not self._ended.wait(_HEARTBEAT_SECONDS):
                if not self._renew_or_give_up():
                    break
        except Exception:
            # Without a heartbeat, neither a cancellation nor the time limit could stop the fit.
            self._log.exception("heartbeat failed, so the fit stops")
        finally:
            self._stop_requested.set()
        # A long call into LAPACK reports no progress, so it never sees the request to stop. Exit
        # instead: Celery or the embedded runner then starts a new process.
        if not self._ended.wait(_STOP_GRACE_SECONDS):
            self._log.warning("fit did not stop, so its process does")
            os._exit(1)

    def _renew_or_give_up(self) -> bool:
        """Renew the lease, or release or fail the fit. Return whether the fit may continue."""
        engine, claim = self._engine, self._claim
        try:
            if self._interrupt.is_set():
                jobs.release(engine, claim)
                return False
            if time.monotonic() > self._deadline:
                self._fail_as_timed_out()
                return False
            return jobs.renew(engine, claim, self._settings.lease_seconds, self._progress)
        except (MemoryError, *OUTAGES):
            # Both may be over by the next heartbeat, so the fit continues. A process that is
            # shutting down cannot wait for that, and leaves the fit to its lease.
            return not self._interrupt.is_set()

    def _fail_as_timed_out(self) -> None:
        problem = failures.timed_out(self._settings.time_limit_seconds)
        if jobs.fail(self._engine, self._claim, problem):
            self._log.warning("fit passed the time limit")
