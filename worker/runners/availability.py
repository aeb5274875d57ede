"""Waiting for an unavailable database or broker, and logging why without flooding the log."""

import logging
import threading
import time
from collections.abc import Callable

from worker.runners.runner import RunnerUnavailableError
from worker.store.outages import cause_of, connection_error_text

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1


class FailureLog:
    """Logs the failures of a retried operation as `event`, skipping repeats of the same cause."""

    def __init__(self, logger: logging.Logger, event: str) -> None:
        self._log = logger
        self._event = event
        self._last_cause: str | None = None

    def report(self, error: Exception) -> None:
        known_cause = str(error) if isinstance(error, RunnerUnavailableError) else cause_of(error)
        cause = known_cause or type(error).__name__
        if cause != self._last_cause:
            extra = {
                "cause": cause,
                "refusal": connection_error_text(error),
                "error": type(error).__name__,
            }
            # An error with no known cause is probably a bug, so it is logged with its traceback.
            self._log.warning(self._event, extra=extra, exc_info=None if known_cause else error)
        self._last_cause = cause

    def reset(self) -> None:
        """Record a success, so that the next failure is logged whatever its cause."""
        self._last_cause = None


def wait_until_usable(check: Callable[[], object], interrupt: threading.Event) -> bool:
    """Call `check` until it does not raise. Return False if `interrupt` was set before that."""
    failures = FailureLog(log, "worker not ready")
    while not interrupt.is_set():
        try:
            check()
            return True
        except Exception as error:
            failures.report(error)
        # `interrupt.wait` briefly holds the event's lock. A signal handler that set the event at
        # that moment would run in this same thread and deadlock.
        time.sleep(_RETRY_SECONDS)
    return False
