"""What the dispatcher needs of whatever runs fits: Celery, or a child process."""

from typing import Protocol


class RunnerUnavailableError(Exception):
    """The broker or the child process does not answer. Nothing is lost: the fit stays queued."""


class Runner(Protocol):
    def publish(self, fit_id: str, *, urgent: bool = False) -> None:
        """Say that a fit is waiting. Saying it twice is harmless."""

    def backlog(self) -> int | None:
        """How many messages wait, or None if the runner finds waiting fits by itself."""

    def close(self) -> None: ...
