"""The embedded worker: a supervised child process of the API, used when there is no broker.

`EmbeddedRunner` is the API's side, and `_run_child` is the child's. They communicate only through
the child's standard input:

- The first line holds the settings as JSON.
- Any later byte wakes the child's claim loop.
- End of file tells the child to return its fit to the queue and exit. The kernel closes the pipe
  when the API is killed, so the child never outlives the API for long.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

from worker import logs
from worker.job_settings import JobSettings
from worker.runners.availability import wait_until_usable
from worker.runners.claim_loop import ClaimLoop
from worker.runners.runner import RunnerUnavailableError
from worker.store.database import check_usable, create_engine

log = logging.getLogger("worker.runners.embedded")  # in the child, `__name__` is "__main__"

_RESTART_DELAY_SECONDS = 0.5
"""Keeps a child that dies at startup from being restarted in a tight loop."""

_EXIT_TIMEOUT_SECONDS = 5
"""When a closing API kills its child. Longer than a heartbeat plus a fit's grace period to stop."""


class EmbeddedRunner:
    """Starts the child process, wakes it for each new fit, and restarts it if it dies."""

    def __init__(self, settings: JobSettings) -> None:
        self._settings = settings
        self._closing = threading.Event()
        # Without the lock, `publish` could write to a descriptor that another thread has just
        # closed, and whose number already belongs to another file.
        self._pipe_lock = threading.Lock()
        self._child, self._pipe = self._spawn()
        threading.Thread(target=self._supervise, daemon=True).start()

    def publish(self, fit_id: str) -> None:
        # A failed write is harmless. If the pipe is full, the child has wake-ups pending. If the
        # child is dead, its replacement polls as soon as it starts.
        with self._pipe_lock, suppress(OSError):
            os.write(self._pipe, b".")

    def check(self) -> None:
        if self._child.returncode is not None:
            raise RunnerUnavailableError("The worker process is restarting.")

    def close(self) -> None:
        with self._pipe_lock:
            self._closing.set()
            os.close(self._pipe)
            self._pipe = -1
        try:
            self._child.wait(_EXIT_TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired:
            self._child.kill()

    def _spawn(self) -> tuple[subprocess.Popen[bytes], int]:
        """Start a child. Return it with the descriptor that writes to its standard input."""
        read_end, write_end = os.pipe()
        settings = self._settings.model_dump_json(include=set(JobSettings.model_fields))
        os.write(write_end, settings.encode() + b"\n")
        os.set_blocking(write_end, False)  # a frozen child must not block `publish`
        # A fit uses one core, unless the user has set these variables.
        environment = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", **os.environ}
        # -P keeps a `worker` folder in the working directory from shadowing this package.
        command = [sys.executable, "-P", "-m", "worker.runners.embedded"]
        try:
            return subprocess.Popen(command, stdin=read_end, env=environment), write_end
        except OSError:
            os.close(write_end)
            raise
        finally:
            os.close(read_end)

    def _supervise(self) -> None:
        while True:
            status = self._child.wait()
            if self._closing.wait(_RESTART_DELAY_SECONDS):
                return
            log.warning("worker process died", extra={"exit_status": status})
            # If no process can be started, the dead child stays and the next iteration retries.
            with self._pipe_lock, suppress(OSError):
                if not self._closing.is_set():  # `close` may have run since the check above
                    old_pipe = self._pipe
                    self._child, self._pipe = self._spawn()
                    os.close(old_pipe)


def _run_child() -> None:
    # Ctrl-C reaches the whole process group. The API handles it, and then closes the pipe.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Unbuffered, since a thread blocked in a buffered read holds a lock that Python needs to exit.
    pipe = open(0, "rb", buffering=0)  # noqa: SIM115
    settings = JobSettings.model_validate_json(pipe.readline())
    logs.configure(settings.log_level)
    engine = create_engine(settings)
    interrupt = threading.Event()
    loop = ClaimLoop(engine, settings, interrupt)

    def listen_to_parent() -> None:
        while pipe.read(4096):
            loop.wake()
        interrupt.set()
        loop.wake()

    threading.Thread(target=listen_to_parent, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: interrupt.set())
    if wait_until_usable(lambda: check_usable(engine), interrupt):
        log.info("worker ready")
        loop.run()
    engine.dispose()


if __name__ == "__main__":
    _run_child()
