"""Workers that die, stop, stall or overreach."""

import os
import resource
import signal
from contextlib import suppress

import psutil
import pytest

from tests.support.campaigns import LONG_RUNNING_OPTIONS, SLOW_CSV, sample
from tests.support.processes import wait_until
from worker.store import records
from worker.store.tables import FIRST_OWNER


def test_a_fit_outlives_two_deaths_but_not_three_and_the_next_runs(deploy, mode, long, quick):
    service = deploy(mode, lease_seconds=3).start()
    fit_id = long.submit(service)
    os.kill(service.started(fit_id), signal.SIGKILL)
    service.started(fit_id, attempt=2)
    service.worker.kill()
    service.start_worker() if mode == "celery" else service.start_api()
    long.assert_succeeds(service, fit_id)
    assert [e["attempt"] for e in service.events("fit succeeded", fit_id=fit_id)] == [3]

    fit_id = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
    for attempt in (1, 2, 3):
        os.kill(service.started(fit_id, attempt), signal.SIGKILL)
    error = service.finished(fit_id)["error"]
    assert error["code"] == "worker_lost"
    assert "3 attempts" in error["detail"]
    quick.assert_succeeds(service, quick.submit(service))
    assert len(service.events("fit started", fit_id=fit_id)) == 3


@pytest.mark.parametrize("found_by", ["the embedded worker", "a message", "a poll"])
def test_sigterm_loses_nothing_and_leaves_no_process(deploy, long, quick, found_by):
    # With this lease, only a fit that is finished or handed back can run again in time.
    embedded = found_by == "the embedded worker"
    service = deploy("embedded" if embedded else "celery", lease_seconds=3600).start(workers=0)
    elsewhere = {"broker_url": service.redis.url[:-1] + "1"} if found_by == "a poll" else {}

    def start():
        return service.start_api() if embedded else service.start_worker(**elsewhere)

    def status(fit_id):
        return records.get(service.engine, FIRST_OWNER, fit_id)["status"]

    worker = service.api if embedded else start()
    running, waiting = long.submit(service), quick.submit(service)
    child = psutil.Process(service.started(running))
    worker.signal_all(signal.SIGTERM)  # as systemd does
    wait_until(lambda: not worker.is_alive)
    assert not child.is_running()
    assert [status(running), status(waiting)] == ["queued", "queued"]

    worker = start()
    child = psutil.Process(service.started(running, attempt=2))
    worker.stop()  # as Docker does
    assert not child.is_running()
    assert [status(running), status(waiting)] == ["queued" if embedded else "succeeded", "queued"]

    start()
    long.assert_succeeds(service, running)
    quick.assert_succeeds(service, waiting)


def test_a_pool_process_that_alone_gets_sigterm_returns_its_fit_and_is_replaced(deploy):
    service = deploy("celery", lease_seconds=3600).start()
    fit_id = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
    for attempt in (1, 2):  # the second attempt has no message, so a poll finds it
        pid = service.started(fit_id, attempt)
        os.kill(pid, signal.SIGTERM)
        assert service.started(fit_id, attempt + 1) != pid


def test_the_embedded_worker_leaves_when_its_parent_is_killed(deploy, long):
    service = deploy(lease_seconds=3600).start()
    fit_id = long.submit(service)
    child = psutil.Process(service.started(fit_id))
    service.api.stop(signal.SIGKILL)
    with suppress(psutil.NoSuchProcess):
        wait_until(lambda: child.status() == psutil.STATUS_ZOMBIE)

    service.start_api()
    long.assert_succeeds(service, fit_id)


def test_a_worker_that_wakes_after_its_lease_changes_nothing(deploy, long):
    service = deploy("celery", lease_seconds=3).start()
    paused, fit_id = service.worker, long.submit(service)
    service.started(fit_id)
    paused.signal_all(signal.SIGSTOP)
    service.start_worker()
    done = long.assert_succeeds(service, fit_id)

    paused.signal_all(signal.SIGCONT)
    paused.wait_for("fit abandoned", fit_id=fit_id)
    assert service.get(fit_id) == done
    assert 'peses_fits_total{outcome="succeeded"} 1.0' in service.client.get("/metrics").text


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="limits another process")
def test_a_fit_that_runs_out_of_memory_fails_and_the_next_runs(deploy, mode, quick):
    service = deploy(mode).start()
    first = quick.submit(service)
    quick.assert_succeeds(service, first)
    child = psutil.Process(service.started(first))
    # Less than one of the next fit's matrices, which have 1830² numbers.
    child.rlimit(resource.RLIMIT_DATA, (child.memory_info().data + (20 << 20), -1))

    error = service.finished(service.submit(sample(n=20, p=1830).csv()))["error"]
    assert error["code"] == "out_of_memory"
    quick.assert_succeeds(service, quick.submit(service))


def test_a_fit_that_passes_the_time_limit_fails_and_the_next_runs(deploy, mode, quick):
    service = deploy(mode, time_limit_seconds=2).start()
    failed = service.finished(service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS))

    assert (failed["status"], failed["result"]) == ("failed", None)
    assert failed["error"]["code"] == "time_limit"
    assert "PESES_TIME_LIMIT_SECONDS" in failed["error"]["detail"]
    quick.assert_succeeds(service, quick.submit(service))
