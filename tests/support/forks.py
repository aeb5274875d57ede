"""Starting `peses` from a process that has imported its libraries, which is most of a start."""

import gc
import multiprocessing
import os
import subprocess
import sys

_CONTEXT = multiprocessing.get_context("forkserver")
# Nothing of `service`, since Polars must not be loaded before a fork.
_CONTEXT.set_forkserver_preload(
    [
        *("worker.runners.celery_worker", "worker.store.postgres", "celery.apps.worker"),
        *("fastapi", "uvicorn", "typer", "holidays", "scipy.optimize"),
        *("scipy.signal", "alembic.command", "pytest", __name__),
    ]
)


class Fork:
    """What the tests use of `subprocess.Popen`. It leads a session of its own."""

    def __init__(self, command, stdout, stderr, env, cwd):
        self.args, (waiting, ready) = command, _CONTEXT.Pipe(duplex=False)
        arguments = command, stdout, stderr, env, cwd, ready
        self._process = _CONTEXT.Process(target=_run, args=arguments)
        with waiting, ready:
            self._process.start()
            waiting.poll(60)
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)


def _run(command, stdout, stderr, env, cwd, ready):
    gc.freeze()  # or its collector would copy every inherited page
    os.setsid()
    for number, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv, sys.dont_write_bytecode = command, False
    with ready:
        ready.send(None)

    from service.cli import main

    main()
