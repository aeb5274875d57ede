"""The product as real processes: embedded, or on Postgres, Redis and Celery."""

import signal
import subprocess
import tempfile
from functools import cached_property
from pathlib import Path

import httpx

from tests.support.forks import Fork
from tests.support.processes import PATIENCE_SECONDS, Process, free_port, wait_until
from tests.support.servers import Redis
from tests.support.tools import PESES, clean_environment
from worker.job_settings import JobSettings
from worker.store import keys
from worker.store.database import create_engine, migrate

WAIT = {"Prefer": "wait=60"}
MODES = ("embedded", "celery")


class Deployment:
    def __init__(self, folder, postgres=None, executable=PESES, may_fork=False, **settings):
        """`may_fork` saves a second a process, but blurs its memory, so benchmarks do without."""
        self._may_fork = may_fork
        self.folder, self.postgres, self.executable = folder, postgres, executable
        self.settings = {"data_dir": folder / "data", **settings}
        self.variables = {}  # any others for its processes
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.client = self.client_with()
        self.processes, self.redis = [], None
        if postgres:
            self.redis = Redis(folder)
            self.settings |= {"database_url": postgres.new_database(), "broker_url": self.redis.url}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        for process in self.processes:
            process.kill()
        if self.redis:
            self.redis.stop()
        if "engine" in vars(self):
            self.engine.dispose()

    def start(self, workers=1):
        if self.postgres:
            self.migrate()
            started = [self.start_worker(wait=False) for _ in range(workers)]
        self.start_api()
        for process in started if self.postgres else [self.api]:
            process.wait_for("worker ready")
        return self

    def migrate(self):
        if self.executable == PESES:
            migrate(self.engine)  # which saves starting a process
        else:
            self.run("migrate").check_returncode()

    def start_api(self, *arguments, **settings):
        self.api = self.spawn("serve", "--port", self.port, *arguments, **settings)
        self.api.wait_for("listening")
        self.client.get("/healthz").raise_for_status()
        if not self.postgres:
            self.worker = self.api
        return self.api

    def start_another_api(self, **settings):
        """Returns a client for it."""
        url = self.spawn("serve", "--port", 0, **settings).wait_for("listening")["url"]
        return self.client_with(url=url)

    def start_worker(self, concurrency=1, wait=True, **settings):
        self.worker = self.spawn("worker", "--concurrency", concurrency, **settings)
        if wait:
            self.worker.wait_for("worker ready")
        return self.worker

    def spawn(self, *arguments, **settings):
        log = self.folder / f"{len(self.processes)}-{arguments[0]}.log"
        command = [self.executable, *arguments]
        self.processes.append(Process(command, log, self._forks, **self._options(settings)))
        return self.processes[-1]

    def run(self, *arguments, **settings):
        command = [self.executable, *map(str, arguments)]
        if not self._forks:
            options = {"capture_output": True, "text": True, "timeout": PATIENCE_SECONDS}
            return subprocess.run(command, **options, **self._options(settings))
        with tempfile.TemporaryDirectory() as folder:
            outputs = [Path(folder, name) for name in ("stdout", "stderr")]
            fork = Fork([str(part) for part in command], *outputs, **self._options(settings))
            try:
                status = fork.wait(PATIENCE_SECONDS)
            finally:
                fork.send_signal(signal.SIGKILL)
            return subprocess.CompletedProcess(command, status, *(o.read_text() for o in outputs))

    @property
    def _forks(self):
        """Too late for another installation, and for Python's or the loader's variables."""
        is_too_late = any(name.startswith(("PYTHON", "LD_")) for name in self.variables)
        return self._may_fork and self.executable == PESES and not is_too_late

    @cached_property
    def engine(self):
        place = {name: self.settings.get(name) for name in ("data_dir", "database_url")}
        return create_engine(JobSettings(**place))

    def client_with(self, key=None, url=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        # No connection is kept, so none is stale after a restart.
        limits = httpx.Limits(max_keepalive_connections=0)
        return httpx.Client(
            base_url=url or self.url, headers=headers, timeout=600, limits=limits, trust_env=False
        )

    def client_of(self, name):
        """With a new key of this owner."""
        return self.client_with(keys.create(self.engine, name))

    def submit(self, content, **options):
        response = self.client.post("/fits", content=content, params=options)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def fit(self, content, **options):
        fit = self.finished(self.submit(content, **options))
        assert fit["status"] == "succeeded", fit["error"]
        return fit

    def get(self, fit_id):
        return self.client.get(f"/fits/{fit_id}").raise_for_status().json()

    def finished(self, fit_id):
        def done():
            response = self.client.get(f"/fits/{fit_id}", headers={"Prefer": "wait=5"})
            return response.status_code != 503 and response.json()["done"] and response.json()

        return wait_until(done, f"fit {fit_id} in {self.folder}")

    def events(self, name, **fields):
        found = (event for process in self.processes for event in process.events(name, **fields))
        return sorted(found, key=lambda event: event["time"])

    def started(self, fit_id, attempt=1):
        """Wait for this attempt to be under way. Returns the id of its process."""
        events = wait_until(
            lambda: self.events("fit started", fit_id=fit_id, attempt=attempt), f"attempt {attempt}"
        )
        return events[0]["pid"]

    def _options(self, settings):
        variables = {f"PESES_{k.upper()}": str(v) for k, v in (self.settings | settings).items()}
        return {"env": clean_environment() | self.variables | variables, "cwd": self.folder}


def problem(response, status, *phrases):
    """Check that this is a problem whose detail has every phrase. Returns it."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert body["status"] == status
    assert body["title"]
    for phrase in phrases:
        assert phrase in body["detail"]
    return body
