"""A database that goes away or fills up."""

import resource

import psutil
import pytest
from sqlalchemy import text

from tests.support.campaigns import SMALL_CSV, sample
from tests.support.deployment import problem
from tests.support.processes import wait_until


def test_everything_resumes_after_postgres_stops_and_after_it_crashes(
    own_postgres, deploy, quick, long
):
    service = deploy("celery", own_postgres, lease_seconds=3).start()
    client, stored = service.client, quick.assert_succeeds(service, quick.submit(service))
    for crash, fits_by_then in ((False, 3), (True, 5)):
        running, waiting = long.submit(service), quick.submit(service)
        service.started(running)
        failures = len(service.events("sweep failed"))
        own_postgres.stop(crash)

        for response in (
            client.post("/fits", content=SMALL_CSV),
            client.get(f"/fits/{stored['id']}/beta"),
            client.get("/fits"),
            client.get("/readyz"),
        ):
            problem(response, 503, "database")
            assert int(response.headers["retry-after"]) > 0
        assert client.get("/healthz").status_code == 200
        assert "peses_database_up 0.0" in client.get("/metrics").text
        wait_until(lambda before=failures: service.events("sweep failed")[before:])

        own_postgres.start()
        long.assert_succeeds(service, running)
        quick.assert_succeeds(service, waiting)
        assert service.get(stored["id"]) == stored
        assert len(client.get("/fits").json()["items"]) == fits_by_then


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="limits another process")
def test_files_that_cannot_grow_give_a_clear_error_and_damage_nothing(deploy, quick):
    """A limit on file size makes writes fail as a full disk does, and needs no mount."""
    service = deploy().start()
    stored = quick.assert_succeeds(service, quick.submit(service))
    api = psutil.Process(service.api.pid)
    api.rlimit(resource.RLIMIT_FSIZE, (40_000, -1))

    too_large_for_memory, small = SMALL_CSV, sample(n=40, p=30).csv()
    for content in (too_large_for_memory, small):
        assert problem(service.client.post("/fits", content=content), 507, "disk is full")
    assert service.client.get("/fits").json()["items"] == [stored]

    api.rlimit(resource.RLIMIT_FSIZE, (-1, -1))
    quick.assert_succeeds(service, quick.submit(service))
    with service.engine.connect() as db:
        assert db.scalar(text("PRAGMA integrity_check")) == "ok"


def test_a_full_postgres_refuses_uploads_and_fails_running_fits_clearly(deploy, quick):
    service = deploy("celery").start(workers=0)
    accepted = quick.submit(service)
    with service.engine.begin() as db:
        db.exec_driver_sql(
            """
            CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql
                AS 'BEGIN RAISE disk_full; END';
            CREATE TRIGGER no_space BEFORE INSERT ON blobs EXECUTE FUNCTION no_space()
            """
        )
    problem(service.client.post("/fits", content=SMALL_CSV), 507, "nothing was stored")
    service.start_worker()
    assert service.finished(accepted)["error"]["code"] == "storage_full"
    assert len(service.client.get("/fits").json()["items"]) == 1

    with service.engine.begin() as db:
        db.execute(text("DROP TRIGGER no_space ON blobs"))
    quick.assert_succeeds(service, quick.submit(service))
