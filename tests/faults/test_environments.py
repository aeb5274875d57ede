"""Poolers, old libraries, other systems' defaults, and addresses that are wrong."""

import os
import signal
import sys
import tarfile
from contextlib import closing

import psutil
import psycopg
import pytest
from sqlalchemy import text

from tests.support.campaigns import LONG_RUNNING_OPTIONS, SLOW_CSV, SMALL_CSV
from tests.support.deployment import problem
from tests.support.processes import free_port, wait_until
from tests.support.servers import PgBouncer
from tests.support.tools import PESES, require, run
from worker.store.database import check_usable

SQLITE = "sqlite-autoconf-3340000"


def cancel_a_running_fit(service):
    fit_id = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
    service.started(fit_id)
    seen = set()  # psycopg would prepare a statement after five heartbeats
    wait_until(lambda: seen.add(service.get(fit_id)["progress"]) or len(seen) > 8)
    service.client.post(f"/fits/{fit_id}/cancel").raise_for_status()
    service.worker.wait_for("fit abandoned", fit_id=fit_id)


def test_everything_works_through_pgbouncer_and_leaves_its_sessions_clean(deploy, postgres, quick):
    service = deploy("celery")
    program = require("pgbouncer", "/usr/sbin/pgbouncer")
    with closing(PgBouncer(program, postgres, service.folder)) as pooler:
        direct = service.settings["database_url"]
        service.settings["database_url"] = direct.replace(f":{postgres.port}", f":{pooler.port}")
        service.start()
        cancel_a_running_fit(service)
        for fit_id in [quick.submit(service) for _ in range(7)]:
            quick.assert_succeeds(service, fit_id)
        left = "SELECT name FROM pg_prepared_statements UNION SELECT name FROM pg_settings"
        for _ in range(3):
            with service.engine.connect() as db:
                names = set(db.scalars(text(f"{left} WHERE source = 'session'")))
            assert names <= {"application_name", "client_encoding", "DateStyle", "TimeZone"}
    assert not service.events("heartbeat failed, so the fit stops")


def test_a_worker_whose_processes_are_spawned_as_on_macos_runs_fits(deploy, quick):
    service = deploy("celery").start(workers=0)
    (service.folder / "sitecustomize.py").write_text(
        "from billiard.context import _concrete_contexts as kinds, _default_context as default\n"
        "default._default_context = kinds['spawn']\n"
    )
    service.variables["PYTHONPATH"] = str(service.folder)
    service.start_worker()
    fit_id = quick.submit(service)
    quick.assert_succeeds(service, fit_id)
    assert "spawn_main" in " ".join(psutil.Process(service.started(fit_id)).cmdline())
    assert service.worker.stop() == 0


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="pins a process to a core")
def test_a_worker_pinned_to_one_core_runs_one_fit_at_a_time(deploy):
    service = deploy("celery")
    service.migrate()
    service.executable = require("taskset")
    worker = service.spawn("--cpu-list", min(os.sched_getaffinity(0)), PESES, "worker")
    assert worker.wait_for("worker ready")["concurrency"] == 1


def test_the_sqlite_of_rhel_9_works(deploy, quick):
    """Its source comes in an old release of Node's binding."""
    service = deploy(lease_seconds=3)
    folder = service.folder
    run(require("npm"), "pack", "sqlite3@5.0.2", cwd=folder)
    with (
        tarfile.open(folder / "sqlite3-5.0.2.tgz") as outer,
        tarfile.open(fileobj=outer.extractfile(f"package/deps/{SQLITE}.tar.gz")) as inner,
    ):
        (folder / "sqlite3.c").write_bytes(inner.extractfile(f"{SQLITE}/sqlite3.c").read())
    options = ["-shared", "-fPIC", "-w", "-DSQLITE_ENABLE_DESERIALIZE", "-o", "libsqlite3.so.0"]
    run(require("gcc"), *options, "sqlite3.c", cwd=folder)
    service.variables["LD_LIBRARY_PATH"] = str(folder)
    ask = [sys.executable, "-c", "import sqlite3; print(sqlite3.sqlite_version)"]
    if run(*ask, cwd=folder, **service.variables).strip() != "3.34.0":
        pytest.skip("this Python has a SQLite of its own")

    key = service.run("keys", "create", "agency").stdout.strip()
    service.start().client.headers["Authorization"] = f"Bearer {key}"
    lost = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
    os.kill(service.started(lost), signal.SIGKILL)
    service.started(lost, attempt=2)
    assert service.client.delete(f"/fits/{lost}").status_code == 204
    quick.assert_succeeds(service, quick.submit(service))


def test_a_database_that_cannot_be_used_is_named_and_nothing_is_ready(own_postgres, deploy, quick):
    """One mistake after the other is put right, with no restart."""
    postgres, service = own_postgres, deploy("celery", own_postgres)
    service.settings["database_url"] = postgres.url("later").replace("peses@", "guarded:secret@")
    postgres.execute("CREATE ROLE guarded LOGIN PASSWORD 'another'")
    worker = service.start_worker(wait=False)
    service.start_api()

    def is_named(phrase):
        wait_until(lambda: phrase in service.client.get("/readyz").text, phrase)
        problem(service.client.post("/fits", content=SMALL_CSV), 503, phrase)
        worker.wait_for_text(phrase)
        assert not worker.events("worker ready")

    is_named("password")
    assert "password" in service.run("migrate").stderr
    postgres.execute("ALTER ROLE guarded PASSWORD 'secret'")
    is_named("does not exist")
    postgres.execute("CREATE DATABASE later OWNER guarded")
    is_named("peses migrate")

    postgres.execute("ALTER ROLE guarded SET default_transaction_read_only = on")
    postgres.execute(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'guarded'"
    )
    assert service.run("migrate", database_url=postgres.url("later")).returncode == 0
    is_named("permission")
    with psycopg.connect(postgres.url("later")) as db:
        db.execute("GRANT ALL ON ALL TABLES IN SCHEMA public TO guarded")
    is_named("read-only")
    postgres.execute("ALTER ROLE guarded RESET default_transaction_read_only")

    worker.wait_for("worker ready")
    wait_until(lambda: service.client.get("/readyz").is_success)
    quick.assert_succeeds(service, quick.submit(service))
    assert not [process for process in service.processes if "secret" in process.output()]


def test_of_several_hosts_the_one_that_takes_writes_is_used(own_postgres, deploy, postgres):
    service = deploy("celery")
    name = service.settings["database_url"].rpartition("/")[2]
    own_postgres.execute(f"CREATE DATABASE {name}")
    own_postgres.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    hosts = ",".join(f"127.0.0.1:{n}" for n in (free_port(), own_postgres.port, postgres.port))

    done = service.run("migrate", database_url=f"postgresql://peses@{hosts}/{name}")
    assert done.returncode == 0, done.stderr
    check_usable(service.engine)


def test_a_worker_does_not_load_scipys_statistics(tmp_path):
    """They add 40 MB to every process, and `scipy.signal` imports them too."""
    code = "import sys, worker.runners.celery_worker; print('scipy.stats' in sys.modules)"
    assert run(sys.executable, "-c", code, cwd=tmp_path).strip() == "False"
