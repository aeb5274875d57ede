"""Races in a Celery worker's start and shutdown, forced by code that is injected into it."""

import ctypes.util
import json
import signal
from textwrap import dedent

import psutil
import pytest

from tests.support.campaigns import LONG_RUNNING_OPTIONS, SLOW_CSV
from tests.support.processes import PATIENCE_SECONDS, wait_until


def start_worker_with(service, code, **options):
    """Start a worker whose Python runs `code` before anything else."""
    (service.folder / "sitecustomize.py").write_text(dedent(code))
    service.variables["PYTHONPATH"] = str(service.folder)
    return service.start_worker(**options)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP], ids=["SIGTERM", "SIGHUP"])
def test_a_stopping_worker_claims_no_fit_however_slowly_it_stops(deploy, long, quick, number):
    """The main process freezes after it has told its pool to exit, and before it reads results.

    Billiard then holds the pool process in `_ensure_messages_consumed`, ahead of its exit hook.
    """
    freeze_before_reading_results = """
        import os, signal
        from celery.concurrency.asynpool import ResultHandler
        ResultHandler.on_stop_not_started = lambda _: os.kill(os.getpid(), signal.SIGSTOP)
    """
    service = deploy("celery").start(workers=0)
    worker = start_worker_with(service, freeze_before_reading_results)
    running, waiting = long.submit(service), quick.submit(service)
    service.started(running)
    main_process = psutil.Process(worker.pid)
    main_process.send_signal(number)
    wait_until(lambda: main_process.status() == psutil.STATUS_STOPPED)

    long.assert_succeeds(service, running)
    wait_until(lambda: worker.events("claim loop ended") or len(worker.events("fit started")) > 1)
    assert service.get(waiting)["status"] == "queued"
    assert worker.events("worker stopping")


@pytest.mark.parametrize(
    ("celery_signal", "send"),
    [
        pytest.param("celeryd_init", "kill", id="before Celery has its handlers"),
        pytest.param("worker_before_create_process", "killpg", id="while the pool forks"),
    ],
)
def test_a_worker_that_is_stopped_as_it_starts_claims_no_fit(deploy, quick, celery_signal, send):
    signal_itself = f"""
        import os, signal
        from celery import signals
        @signals.{celery_signal}.connect
        def stop(**_):
            os.{send}(os.getpid(), signal.SIGTERM)
    """
    service = deploy("celery").start(workers=0)
    waiting = quick.submit(service)
    worker = start_worker_with(service, signal_itself, concurrency=2, wait=False)

    assert worker.popen.wait(PATIENCE_SECONDS) == 0, worker.output()
    assert not worker.events("fit started")
    assert service.get(waiting)["status"] == "queued"


def test_sigterm_to_the_whole_group_returns_a_fit_however_long_billiard_waits(deploy):
    wait_for_ever_before_exiting = """
        import threading
        from billiard.pool import Worker
        Worker._ensure_messages_consumed = lambda *_, **__: threading.Event().wait()
    """
    # With this lease, only a fit that is handed back is queued again in time.
    service = deploy("celery", lease_seconds=3600).start(workers=0)
    # The worker gets no message, so its pool process is idle for billiard while the fit runs.
    other_queue = service.redis.url[:-1] + "1"
    worker = start_worker_with(service, wait_for_ever_before_exiting, broker_url=other_queue)
    fit_id = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
    service.started(fit_id)

    worker.signal_all(signal.SIGTERM)  # as systemd does
    worker.wait_for("fit abandoned", fit_id=fit_id)
    assert service.get(fit_id)["status"] == "queued"


@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="needs GNU OpenMP")
def test_the_thread_that_runs_a_fit_has_one_blas_and_one_openmp_thread(deploy, quick):
    """OpenMP's limit is thread-local. The log filter runs in the thread that logs "fit started"."""
    record_thread_pools = """
        import ctypes, ctypes.util, json, logging, pathlib, threadpoolctl
        ctypes.CDLL(ctypes.util.find_library("gomp"))
        def record(entry):
            if entry.msg == "fit started":
                pathlib.Path("pools.json").write_text(json.dumps(threadpoolctl.threadpool_info()))
            return True
        logging.getLogger("worker.runners.attempt").addFilter(record)
    """
    service = deploy("celery").start(workers=0)
    service.variables |= {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    start_worker_with(service, record_thread_pools)
    quick.assert_succeeds(service, quick.submit(service))

    pools = json.loads((service.folder / "pools.json").read_text())
    limits = {(pool["user_api"], pool["num_threads"]) for pool in pools}
    assert limits == {("blas", 1), ("openmp", 1)}
