"""The migrations build the declared schema, and open whatever a release stored."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.exc import IntegrityError

from tests.support.processes import wait_until
from tests.support.stored import RETRY, STORED, restore
from worker.store import jobs, statistics
from worker.store.database import check_usable, migrate
from worker.store.outages import UnusableDatabaseError
from worker.store.tables import SCHEMA_VERSION, metadata

OLDER_CLAIMS = {
    "0001": "UPDATE fits SET status = 'running' WHERE status = 'queued'",
    "0002": "UPDATE fits SET status = 'running', claim = 'its token' WHERE status = 'queued'",
    "0003": (
        "UPDATE fits SET status = 'running', claim = 'its token', worker_schema = 3 "
        "WHERE status = 'queued'"
    ),
}


def test_the_migrated_schema_is_the_declared_one(empty_database):
    with pytest.raises(UnusableDatabaseError, match="peses migrate"):
        check_usable(empty_database)
    migrate(empty_database)
    migrate(empty_database)
    check_usable(empty_database)
    with empty_database.connect() as db:
        context = MigrationContext.configure(db)
        assert compare_metadata(context, metadata) == []
        assert int(context.get_current_revision()) == SCHEMA_VERSION


@pytest.mark.parametrize("release", OLDER_CLAIMS)
def test_an_older_worker_can_claim_nothing_after_the_upgrade(deploy, mode, release):
    service = deploy(mode)
    restore(service, STORED / release, mode)
    migrate(service.engine)
    with pytest.raises(IntegrityError, match=r"fits_\w+_check"), service.engine.begin() as db:
        db.exec_driver_sql(OLDER_CLAIMS[release])
    assert statistics.queue(service.engine).waiting == 2

    claim = jobs.claim(service.engine, "a newer worker's", lease_seconds=60)
    older_requeue = "UPDATE fits SET status = 'queued', claim = NULL WHERE status = 'running'"
    with pytest.raises(IntegrityError, match="fits_worker_check"), service.engine.begin() as db:
        db.exec_driver_sql(older_requeue)
    jobs.release(service.engine, claim)
    assert statistics.queue(service.engine).waiting == 2


@pytest.mark.parametrize("release", OLDER_CLAIMS)
def test_a_fit_that_an_older_worker_claims_during_the_upgrade_waits_again(deploy, release):
    service = deploy("celery")
    restore(service, STORED / release, "celery")
    blocked = "SELECT count(*) FROM pg_locks WHERE relation = 'fits'::regclass AND NOT granted"
    with ThreadPoolExecutor() as pool, service.engine.begin() as db:
        db.exec_driver_sql(OLDER_CLAIMS[release])
        upgrade = pool.submit(migrate, service.engine)
        wait_until(lambda: db.exec_driver_sql(blocked).scalar())
    upgrade.result()
    assert statistics.queue(service.engine).waiting == 2


def assert_holds(now, then):
    """A later release may add fields, and its sums may differ in their last digits."""
    if isinstance(then, dict):
        for name in then:
            assert_holds(now[name], then[name])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then, rel=1e-12) if isinstance(then, float) else then)


@pytest.mark.parametrize("release", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_a_stored_database_opens_whole(deploy, mode, release):
    service = deploy(mode)
    record = restore(service, release, mode)
    assert service.run("migrate").returncode == 0
    client, first = service.start().client, f"/fits/{record['first']}"

    for name, status in (("gone", 401), ("other", 404), ("first", 200)):
        client.headers["Authorization"] = f"Bearer {record['keys'][name]}"
        assert client.get(f"{first}/report").status_code == status
    for address, answer in record["answers"].items():
        assert_holds(client.get(address).json(), answer)
    new = record["body"] | {"options": {}}
    assert_holds(client.post(f"{first}/predictions", json=new).json(), record["predictions"])
    assert client.post("/fits", json=record["body"], **RETRY).json()["id"] == record["first"]
    assert [service.finished(i)["status"] for i in record["unfinished"]] == ["succeeded"] * 2
    for fit_id in record.get("whole", ()):  # the first release kept too little for a refit
        assert client.get(f"/fits/{fit_id}/report").status_code == 200
        refit = service.finished(client.post(f"/fits/{fit_id}/refits").json()["id"])
        assert refit["status"] == "succeeded"
        assert_holds(refit["data"], record["answers"][f"/fits/{fit_id}"]["data"])
