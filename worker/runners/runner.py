"""What the dispatcher needs of whatever runs fits: Celery, or a child process."""

from typing import Protocol


class RunnerUnavailableError(Exception):
    """The broker or the child process cannot be used. Nothing is lost: the fit stays queued."""


class Runner(Protocol):
    def publish(self, fit_id: str) -> None:
        """Say that a fit is waiting, so that a worker looks now and not at its next poll."""

    def check(self) -> None:
        """Raises unless a worker could be told of a fit."""

    def close(self) -> None: ...
