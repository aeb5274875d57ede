"""What the dispatcher needs of whatever runs fits: Celery, or a child process."""

from typing import Protocol


class RunnerUnavailableError(Exception):
    """The broker or the child process cannot be used. Nothing is lost: the fit stays queued."""


class Runner(Protocol):
    def publish(self, fit_id: str) -> None:
        """Say that a fit is waiting. Whoever hears it runs the fit whose turn it is."""

    def backlog(self) -> int | None:
        """How many messages wait, or None if the runner finds waiting fits by itself.

        Raises unless the runner could take a fit.
        """

    def close(self) -> None: ...
