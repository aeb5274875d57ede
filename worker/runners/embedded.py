"""Fits in a supervised child process, for a service with no broker.

The child's standard input is its whole interface. The first line holds the settings, any later
byte means "look for work", and its end, also when the parent is killed, means "leave".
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
from worker.runners.attempt import POLL_SECONDS, Claimant
from worker.runners.availability import wait_until_usable
from worker.runners.runner import RunnerUnavailableError
from worker.store.database import check_usable, create_engine

log = logging.getLogger("worker.runners.embedded")

_RESTART_SECONDS = 0.5
_SECONDS_TO_LEAVE = 5


class EmbeddedRunner:
    def __init__(self, settings: JobSettings) -> None:
        self._settings = settings
        self._closing = threading.Event()
        self._lock = threading.Lock()
        self._child, self._pipe = self._spawn()
        threading.Thread(target=self._supervise, daemon=True).start()

    def publish(self, fit_id: str) -> None:
        # A full pipe has woken the child already, and a new child looks for work unasked.
        with self._lock, suppress(OSError):
            os.write(self._pipe, b".")

    def check(self) -> None:
        if self._child.returncode is not None:
            raise RunnerUnavailableError("The worker process is restarting.")

    def close(self) -> None:
        with self._lock:
            self._closing.set()
            os.close(self._pipe)
            self._pipe = -1
        try:
            self._child.wait(_SECONDS_TO_LEAVE)
        except subprocess.TimeoutExpired:
            self._child.kill()

    def _spawn(self) -> tuple[subprocess.Popen[bytes], int]:
        reading, writing = os.pipe()
        settings = self._settings.model_dump_json(include=set(JobSettings.model_fields))
        os.write(writing, settings.encode() + b"\n")
        os.set_blocking(writing, False)
        one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        try:
            # -P keeps a `worker` folder in the working directory from standing in for ours.
            command = [sys.executable, "-P", "-m", "worker.runners.embedded"]
            return subprocess.Popen(command, stdin=reading, env=one_thread | os.environ), writing
        except OSError:
            os.close(writing)
            raise
        finally:
            os.close(reading)

    def _supervise(self) -> None:
        while True:
            status = self._child.wait()
            if self._closing.wait(_RESTART_SECONDS):
                return
            log.warning("worker process died", extra={"exit_status": status})
            with self._lock, suppress(OSError):
                if not self._closing.is_set():
                    old_pipe = self._pipe
                    self._child, self._pipe = self._spawn()
                    os.close(old_pipe)


def _work() -> None:
    # Ctrl-C reaches the whole process group, and the parent decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = open(0, "rb", buffering=0)  # noqa: SIM115 (a buffer's lock would block the exit)
    settings = JobSettings.model_validate_json(pipe.readline())
    logs.configure(settings.log_level)
    engine = create_engine(settings)
    woken, leaving = threading.Event(), threading.Event()

    def listen() -> None:
        while pipe.read(4096):
            woken.set()
        leaving.set()
        woken.set()

    threading.Thread(target=listen, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: leaving.set())
    if wait_until_usable(lambda: check_usable(engine), leaving):
        log.info("worker ready")
    claimant = Claimant(engine, settings)
    while not leaving.is_set():
        woken.clear()
        if not claimant.run_next(leaving):
            woken.wait(POLL_SECONDS)
    engine.dispose()


if __name__ == "__main__":
    _work()
