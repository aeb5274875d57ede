"""Throwaway servers on loopback. They are the system's programs, but never its servers."""

import os
import shutil
import signal
import subprocess
import tempfile
import uuid
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil
import psycopg
import redis

from tests.support.processes import Process, free_port, wait_until
from tests.support.tools import require


@cache
def _postgres_programs():
    """Their folder. Debian keeps it off the path, and has one for each version."""
    folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    if shutil.which("pg_config"):
        asked = subprocess.run(["pg_config", "--bindir"], capture_output=True, text=True)
        folders.insert(0, Path(asked.stdout.strip()))
    return Path(require("postgres", *(f / "postgres" for f in folders))).resolve().parent


def _signal_each(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


class Postgres:
    """Only the user `guarded` needs a password."""

    def __init__(self):
        self.bin, self.port = _postgres_programs(), free_port()
        self._home = Path(tempfile.mkdtemp(prefix="peses-postgres-"))
        self._as_user = {"cwd": self._home}
        if os.geteuid() == 0:  # it refuses to be root
            shutil.chown(self._home, "nobody")
            self._as_user |= {"user": "nobody", "extra_groups": []}
        initdb = [self.bin / "initdb", "-D", "data", "-U", "peses", "-A", "trust", "-E", "UTF8"]
        subprocess.run(
            [*initdb, "--no-locale", "--no-sync"], check=True, capture_output=True, **self._as_user
        )
        rules = self._home / "data" / "pg_hba.conf"
        rules.write_text("host all guarded 127.0.0.1/32 scram-sha-256\n" + rules.read_text())
        self.start()

    def start(self):
        command = [
            self.bin / "postgres",
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            self.port,
            "-k",
            "",
        ]
        # Not UTC, so that a time that loses its zone shows.
        command += ["-c", "timezone=Etc/GMT-5"]
        self.process = Process(command, self._home / "log", **self._as_user)
        wait_until(self._answers, "Postgres")

    def stop(self, crash=False):
        self.process.stop(signal.SIGQUIT if crash else signal.SIGINT)

    @contextmanager
    def frozen(self):
        """As on a paused virtual machine. Each backend leads a process group of its own."""
        self.process.popen.send_signal(signal.SIGSTOP)
        backends = self.process.children()
        try:
            _signal_each(backends, signal.SIGSTOP)
            yield
        finally:
            _signal_each(backends, signal.SIGCONT)
            self.process.popen.send_signal(signal.SIGCONT)

    def execute(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as db:
            db.execute(statement)

    def close(self):
        self.stop(crash=True)
        shutil.rmtree(self._home)

    def url(self, database="postgres"):
        return f"postgresql://peses@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def _answers(self):
        assert self.process.is_alive, self.process.output()
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True


class PgBouncer:
    """In transaction mode, with sessions taken in turn so that no client keeps the same one."""

    def __init__(self, program, postgres, folder):
        self.port = free_port()
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port} user=peses\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\n"
            "unix_socket_dir =\nauth_type = any\npool_mode = transaction\n"
            "default_pool_size = 3\nmin_pool_size = 3\nserver_round_robin = 1\n"
        )
        as_user = ["--user", "nobody"] if os.geteuid() == 0 else []  # it refuses to be root
        command = [program, *as_user, folder / "pgbouncer.ini"]
        self.process = Process(command, folder / "pgbouncer.log")
        self.process.wait_for_text("process up")

    def close(self):
        self.process.kill()


class Redis:
    """It keeps nothing on disk, so a restart loses every message."""

    def __init__(self, folder, *options):
        self._program = require("redis-server")
        self._options = options
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self._folder = folder
        self.start()

    def start(self):
        command = [self._program, "--bind", "127.0.0.1", "--port", self.port, "--save", ""]
        command += self._options
        self.process = Process(command, self._folder / "redis.log", cwd=self._folder)
        self.process.wait_for_text("Ready to accept")

    def stop(self):
        self.process.kill()

    def command(self, *words):
        with redis.Redis(port=self.port, host="127.0.0.1", protocol=2, retry=None) as client:
            return client.execute_command(*words)
