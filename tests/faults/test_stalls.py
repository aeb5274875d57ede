"""A database that is there, but does not answer."""

import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psutil
import pytest
from sqlalchemy import select, text

from tests.support.campaigns import LONG_RUNNING_OPTIONS, SLOW_CSV
from tests.support.deployment import problem
from tests.support.processes import wait_until
from worker.store.clock import NOW
from worker.store.tables import fits

LEASE = 3


def stored(service, fit_id, *columns):
    with service.engine.connect() as db:
        return tuple(db.execute(select(*columns).where(fits.c.id == fit_id)).one())


@contextmanager
def locked(service):
    if service.postgres:
        with service.engine.begin() as db:
            db.execute(text("LOCK TABLE fits"))
            yield
    else:
        with closing(sqlite3.connect(service.engine.url.database, timeout=60)) as db:
            db.execute("BEGIN IMMEDIATE")
            yield


@pytest.mark.parametrize("kind", ["SQLite is locked", "Postgres is locked, then frozen"])
def test_stalls_cost_no_attempt_whoever_wakes_first(request, deploy, kind):
    postgres = request.getfixturevalue("own_postgres") if "Postgres" in kind else None
    service = deploy(postgres=postgres, lease_seconds=LEASE, database_timeout_seconds=2).start()
    fit_id = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
    worker = psutil.Process(service.started(fit_id))
    service.start_another_api().close()

    frozen = postgres.frozen if postgres else lambda: locked(service)
    for stall, sweepers_first in ((locked(service), False), (frozen(), False), (frozen(), True)):
        with stall:
            time.sleep(LEASE + 1)
            if sweepers_first:
                worker.suspend()
        (end,) = stored(service, fit_id, NOW)
        if sweepers_first:
            time.sleep(LEASE / 4)
            worker.resume()
        wait_until(lambda end=end: stored(service, fit_id, fits.c.watched_at)[0] > end)

    columns = fits.c.status, fits.c.attempts, fits.c.lost_attempts
    assert stored(service, fit_id, *columns) == ("running", 1, 0)
    service.client.post(f"/fits/{fit_id}/cancel")
    wait_until(lambda: service.events("fit abandoned", pid=worker.pid))


def test_every_request_is_answered_while_postgres_is_frozen(own_postgres, deploy, quick):
    service = deploy("celery", own_postgres, database_timeout_seconds=1).start()
    done = quick.assert_succeeds(service, quick.submit(service))
    paths = ["/fits", "/readyz", f"/fits/{done['id']}/beta"] * 30  # more than there are threads
    assert service.client.get(paths[-1]).status_code == 200

    with own_postgres.frozen(), ThreadPoolExecutor(len(paths)) as pool:
        for response in pool.map(lambda path: service.client.get(path, timeout=60), paths):
            problem(response, 503, "does not answer")
        assert "peses_database_up 0.0" in service.client.get("/metrics", timeout=60).text
    quick.assert_succeeds(service, quick.submit(service))


def test_a_fit_stops_when_its_heartbeat_dies(deploy):
    service = deploy(lease_seconds=3600).start()
    service.started(service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS))
    with service.engine.begin() as db:
        db.exec_driver_sql(
            "CREATE TRIGGER refuse BEFORE UPDATE OF progress ON fits "
            "BEGIN SELECT RAISE(ABORT, 'not an outage'); END"
        )
    service.api.wait_for("heartbeat failed, so the fit stops")
    service.api.wait_for("fit abandoned")
