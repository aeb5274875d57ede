"""Readiness, metrics and retention."""

from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text, update

from tests.support.campaigns import LONG_RUNNING_OPTIONS, SLOW_CSV, SMALL_CSV
from tests.support.deployment import problem
from tests.support.processes import wait_until
from worker.store.clock import FromNow
from worker.store.tables import fits


def metrics(service):
    families = text_string_to_metric_families(service.client.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


def test_metrics_follow_the_queue(service):
    service.fit(SMALL_CSV)
    before = metrics(service)
    running, waiting = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS), service.submit(SMALL_CSV)
    service.started(running)
    busy = metrics(service)
    service.client.delete(f"/fits/{running}")
    service.finished(waiting)
    after = metrics(service)

    assert (busy["peses_queue_depth",], busy["peses_fits_running",]) == (1, 1)
    assert busy["peses_oldest_waiting_fit_seconds",] > 0
    assert after["peses_queue_depth",] == after["peses_oldest_waiting_fit_seconds",] == 0
    for name, rise in {
        ("peses_fits_total", "succeeded"): 1,
        ("peses_fits_total", "canceled"): 1,
        ("peses_fits_total", "failed"): 0,
        ("peses_fit_duration_seconds_count",): 1,
        ("peses_http_request_duration_seconds_count", "POST", "/fits", "202"): 2,
    }.items():
        assert after[name] - before[name] == rise, name


def test_readiness_needs_the_migration_of_this_version(deploy):
    service = deploy("celery")
    service.start_api()
    problem(service.client.get("/readyz"), 503, "peses migrate")
    problem(service.client.post("/fits", content=SMALL_CSV), 503, "peses migrate")
    assert "peses migrate" in service.run("keys", "list").stderr

    assert service.run("migrate").returncode == 0
    assert service.client.get("/readyz").json() == {"status": "ok"}
    with service.engine.begin() as db:
        db.execute(text("UPDATE alembic_version SET version_num = 'later'"))
    problem(service.client.get("/readyz"), 503, "later")
    assert "newer version" in service.run("migrate").stderr


def test_retention_removes_only_fits_that_ended_long_ago(deploy, mode):
    service = deploy(mode, retention_days=30).start()
    old, recent = (service.fit(SMALL_CSV)["id"] for _ in range(2))
    running = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
    with service.engine.begin() as db:
        db.execute(update(fits).values(created_at=FromNow(-99 * 86400)))
        for fit_id, days in ((old, 31), (recent, 29)):
            db.execute(
                update(fits).where(fits.c.id == fit_id).values(finished_at=FromNow(-days * 86400))
            )

    wait_until(lambda: service.events("old fits removed"))
    assert {fit["id"] for fit in service.client.get("/fits").json()["items"]} == {recent, running}
