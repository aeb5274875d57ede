"""A database or broker that cannot be used: saying why, and waiting for it."""

import logging
import threading
import time
from collections.abc import Callable

from worker.runners.runner import RunnerUnavailableError
from worker.store.outages import cause_of, refusal

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1


class Trouble:
    """Logs a failure that keeps coming back once, and again when its cause changes."""

    def __init__(self, logger: logging.Logger, event: str) -> None:
        self._log, self._event = logger, event
        self._last: str | None = None

    def report(self, error: Exception) -> None:
        known = str(error) if isinstance(error, RunnerUnavailableError) else cause_of(error)
        if (cause := known or type(error).__name__) != self._last:
            extra = {"cause": cause, "refusal": refusal(error), "error": type(error).__name__}
            self._log.warning(self._event, extra=extra, exc_info=None if known else error)
        self._last = cause

    def forget(self) -> None:
        self._last = None


def wait_until_usable(check: Callable[[], object], leaving: threading.Event) -> bool:
    """Returns False if `leaving` was set first."""
    trouble = Trouble(log, "worker not ready")
    while not leaving.is_set():
        try:
            check()
            return True
        except Exception as error:
            trouble.report(error)
        time.sleep(_RETRY_SECONDS)  # not `leaving.wait`, whose lock a signal handler would need
    return False
