"""Processes that a test owns. Each leads a group of its own, and nothing else is signalled."""

import json
import os
import signal
import socket
import subprocess
import time
from contextlib import suppress

import psutil

from tests.support.forks import Fork

PATIENCE_SECONDS = 90


def wait_until(condition, what="a condition", patience=PATIENCE_SECONDS):
    """The condition's first true value. The deadline only keeps a failure from hanging."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up waiting for {what}")
        time.sleep(0.03)
    return value


def free_port():
    """Below the range of outgoing connections, so it stays free while its server restarts."""
    for _ in range(1000):
        port = 12000 + int.from_bytes(os.urandom(2)) % 20000
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("No free port")


class Process:
    def __init__(self, command, log, forked=False, **options):
        self.log, command = log, [str(part) for part in command]
        with log.open("wb") as output:
            if forked:
                self.popen = Fork(command, log, log, **options)
            else:
                streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
                self.popen = subprocess.Popen(command, start_new_session=True, **streams, **options)
        self.pid = self.popen.pid

    @property
    def is_alive(self):
        return self.popen.poll() is None

    def children(self):
        return psutil.Process(self.pid).children(recursive=True)

    def signal_all(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def stop(self, number=signal.SIGTERM):
        """Signal the leader alone, as a supervisor does."""
        self.popen.send_signal(number)
        return self.popen.wait(PATIENCE_SECONDS)

    def kill(self):
        """With its descendants, since buildah's leave the group."""
        descendants = self.children() if self.is_alive else []
        self.signal_all(signal.SIGKILL)
        for process in descendants:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.popen.wait()

    def output(self):
        return self.log.read_text(errors="replace")

    def events(self, name, **fields):
        lines = self.output().split("\n")[:-1]
        entries = (json.loads(line) for line in lines if line.startswith('{"') and name in line)
        return [e for e in entries if e["event"] == name and fields.items() <= e.items()]

    def wait_for(self, name, **fields):
        return self._wait_while_alive(lambda: self.events(name, **fields), name)[-1]

    def wait_for_text(self, text):
        self._wait_while_alive(lambda: text in self.output(), text)

    def _wait_while_alive(self, condition, what):
        def found():
            alive, value = self.is_alive, condition()
            assert value or alive, self.output()
            return value

        return wait_until(found, f"{what} in {self.log}")
