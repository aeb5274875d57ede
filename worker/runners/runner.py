"""The interface through which the API notifies workers: Celery's, or its own child process."""

from typing import Protocol


class RunnerUnavailableError(Exception):
    """The broker or the child process cannot be used. Nothing is lost: the fit stays queued."""


class Runner(Protocol):
    def publish(self, fit_id: str) -> None:
        """Notify a worker that a fit is queued, so that it claims before its next poll."""

    def check(self) -> None:
        """Raise `RunnerUnavailableError` if workers cannot be notified at the moment."""

    def close(self) -> None:
        """Close the connection to the broker, or stop the child process."""
