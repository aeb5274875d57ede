"""One attempt at a fit: claim it, keep its lease alive, store how it ended."""

import logging
import math
import os
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from sqlalchemy import Engine

from worker.fitting import run_fit
from worker.job_settings import JobSettings
from worker.model_options import ModelOptions
from worker.runners.availability import Trouble
from worker.store import failures, jobs, records
from worker.store.outages import OUTAGES, is_out_of_space

log = logging.getLogger(__name__)
T = TypeVar("T")

POLL_SECONDS = 1
"""How often an idle worker looks for work unasked."""

_HEARTBEAT_SECONDS = 0.4
_SECONDS_TO_STOP = 3


class _StoppedError(Exception):
    """The attempt no longer owns its fit."""


class Claimant:
    """One process's way to the queue, for one thread at a time."""

    def __init__(self, engine: Engine, settings: JobSettings) -> None:
        self._engine, self._settings = engine, settings
        self._token = uuid.uuid4().hex  # kept until it has a fit: an outage may hide a claim
        self._trouble = Trouble(log, "waiting for the database")

    def run_next(self, leaving: threading.Event) -> bool:
        """Run the fit whose turn it is, if any. Once `leaving` is set, it is handed back."""
        try:
            claim = jobs.claim(self._engine, self._token, self._settings.lease_seconds)
        except Exception as error:
            self._trouble.report(error)
            return False
        self._trouble.forget()
        if claim:
            self._token = uuid.uuid4().hex
            _Attempt(self._engine, self._settings, claim, leaving).run()
        return claim is not None


class _Attempt:
    def __init__(
        self, engine: Engine, settings: JobSettings, claim: jobs.Claim, leaving: threading.Event
    ) -> None:
        self._engine = engine
        self._settings = settings
        self._claim = claim
        self._leaving = leaving
        self._log = logging.LoggerAdapter(log, {"fit_id": claim.fit_id, "attempt": claim.attempt})
        self._deadline = math.inf  # only the fitting counts, not any wait for the database
        self._progress = 0.0
        self._stop = threading.Event()
        self._ended = threading.Event()

    def run(self) -> None:
        self._log.info("fit started")
        threading.Thread(target=self._heartbeat, daemon=True).start()
        try:
            self._log.info("fit succeeded" if self._fit() else "fit abandoned")
        except _StoppedError:
            self._log.info("fit abandoned")
        except Exception as error:  # MemoryError too, which Celery would raise again in its parent
            self._log.exception("fit failed")
            problem = failures.from_error(error)
            # If even this cannot be written, the lease runs out and the fit is tried again.
            with suppress(_StoppedError, *OUTAGES):
                self._patiently(lambda: jobs.fail(self._engine, self._claim, problem))
        finally:
            self._ended.set()

    def _fit(self) -> bool:
        engine, claim = self._engine, self._claim
        inputs = self._patiently(lambda: records.inputs(engine, claim.fit_id))
        if inputs is None:
            return False
        options = ModelOptions.model_validate(claim.options)
        self._deadline = time.monotonic() + self._settings.time_limit_seconds
        fitted = run_fit(inputs, options, self._report)
        if time.monotonic() > self._deadline:
            self._patiently(self._time_out)
            return False
        self._deadline = math.inf
        return self._patiently(lambda: jobs.succeed(engine, claim, fitted))

    def _report(self, progress: float) -> None:
        self._progress = progress
        if self._stop.is_set():
            raise _StoppedError

    def _patiently(self, call: Callable[[], T]) -> T:
        """Wait out a database outage, so that finished work is not thrown away."""
        while True:
            try:
                return call()
            except OUTAGES as error:
                if is_out_of_space(error):
                    raise
                if self._stop.wait(_HEARTBEAT_SECONDS):
                    raise _StoppedError from error

    def _heartbeat(self) -> None:
        try:
            while not self._ended.wait(_HEARTBEAT_SECONDS) and self._may_go_on():
                pass
        except Exception:  # without a heartbeat, neither a cancel nor the time limit could stop it
            self._log.exception("heartbeat failed, so the fit stops")
        finally:
            self._stop.set()
        # Linear algebra cannot be interrupted. The runner replaces the process.
        if not self._ended.wait(_SECONDS_TO_STOP):
            self._log.warning("fit did not stop, so its process does")
            os._exit(1)

    def _may_go_on(self) -> bool:
        engine, claim = self._engine, self._claim
        try:
            if self._leaving.is_set():
                jobs.release(engine, claim)
            elif time.monotonic() > self._deadline:
                self._time_out()
            else:
                return jobs.renew(engine, claim, self._settings.lease_seconds, self._progress)
        except (MemoryError, *OUTAGES):
            return not self._leaving.is_set()
        return False

    def _time_out(self) -> None:
        problem = failures.timed_out(self._settings.time_limit_seconds)
        if jobs.fail(self._engine, self._claim, problem):
            self._log.warning("fit passed the time limit")
