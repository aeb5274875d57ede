"""Messages that are lost, late or doubled."""

import signal
import time
from contextlib import closing

import pytest
from celery import Celery

from tests.support.campaigns import LONG_RUNNING_OPTIONS, SLOW_CSV
from tests.support.deployment import problem
from tests.support.processes import free_port, wait_until
from tests.support.servers import Redis
from tests.support.tools import require, run
from worker.job_settings import JobSettings
from worker.runners.celery_runner import CeleryRunner
from worker.runners.claim_loop import POLL_SECONDS
from worker.runners.runner import RunnerUnavailableError

NOT_PUBLISHED = "not published, so left for a worker to find"


def test_fits_are_accepted_and_run_through_every_kind_of_redis_outage(deploy, quick, long):
    service = deploy("celery").start()
    redis = service.redis
    running = long.submit(service)
    service.started(running)

    for begin, end in (
        (redis.stop, redis.start),
        (
            lambda: redis.process.signal_all(signal.SIGSTOP),
            lambda: redis.process.signal_all(signal.SIGCONT),
        ),
        (
            lambda: redis.command("REPLICAOF", "127.0.0.1", free_port()),
            lambda: redis.command("REPLICAOF", "NO", "ONE"),
        ),
    ):
        begin()
        fit_id = quick.submit(service)
        problem(service.client.get("/readyz"), 503, "Redis")
        wait_until(lambda i=fit_id: service.events(NOT_PUBLISHED, fit_id=i))
        quick.assert_succeeds(service, fit_id)
        end()
        assert service.client.get("/readyz").status_code == 200
    long.assert_succeeds(service, running)
    assert len(service.events("fit started", fit_id=running)) == 1

    # The poll would hide a worker that no longer listens.
    for _ in range(3):
        quick.assert_succeeds(service, quick.submit(service))
        wait_until(lambda: not redis.command("LLEN", "peses"), "the worker to take its messages")
    assert len(service.events("worker ready")) == 1


def test_an_idle_worker_finds_fits_whose_messages_never_reach_it(deploy, quick):
    """They are flushed, or another worker swallows them, or the API dies before it publishes."""
    service = deploy("celery")
    service.migrate()
    service.start_api()
    flushed = [quick.submit(service) for _ in range(3)]
    wait_until(lambda: service.redis.command("LLEN", "peses") == 3)
    service.redis.command("FLUSHALL")
    service.start_worker(broker_url=service.redis.url.removesuffix("0") + "1")
    for fit_id in flushed:
        quick.assert_succeeds(service, fit_id)

    service.worker.signal_all(signal.SIGSTOP)
    orphan = quick.submit(service)
    service.api.kill()
    service.worker.signal_all(signal.SIGCONT)
    service.worker.wait_for("fit succeeded", fit_id=orphan)


def test_a_busy_worker_leaves_messages_for_idle_workers(deploy, quick):
    service = deploy("celery").start()
    endless = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
    service.started(endless)
    waiting = [quick.submit(service) for _ in range(3)]
    time.sleep(POLL_SECONDS)  # a worker that took messages while busy would have them all by now
    wait_until(lambda: service.redis.command("LLEN", "peses") >= 2, "the messages to stay")

    service.client.post(f"/fits/{endless}/cancel").raise_for_status()
    for fit_id in waiting:
        quick.assert_succeeds(service, fit_id)
    wait_until(lambda: not service.redis.command("LLEN", "peses"), "the messages to be taken")


def test_an_id_that_is_delivered_many_times_runs_once(deploy, quick, long):
    service = deploy("celery").start(workers=0)
    runner = CeleryRunner(JobSettings(broker_url=service.redis.url))
    fit_id = long.submit(service)
    for delivered in (fit_id, fit_id, "no such fit"):
        runner.publish(delivered)
    service.start_worker(concurrency=2)
    done = long.assert_succeeds(service, fit_id)
    runner.publish(fit_id)
    quick.assert_succeeds(service, quick.submit(service))
    runner.close()

    assert len(service.events("fit started", fit_id=fit_id)) == 1
    assert service.get(fit_id) == done


def test_messages_of_the_first_release_run_and_celerys_variables_are_ignored(deploy, quick):
    service = deploy("celery")
    nowhere = f"redis://127.0.0.1:{free_port()}"
    names = ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND")
    service.variables = {f"CELERY_{name}": nowhere for name in names}
    service.start(workers=0)
    assert service.client.get("/readyz").status_code == 200
    fit_ids = [quick.submit(service) for _ in range(2)]
    wait_until(lambda: service.redis.command("LLEN", "peses") >= 2)

    service.redis.command("FLUSHALL")
    with Celery(broker=service.redis.url, set_as_current=False) as release:
        for fit_id, priority in zip(fit_ids, (0, 6), strict=True):
            release.send_task("peses.fit", [fit_id], queue="peses", priority=priority)
    service.start_worker()
    for fit_id in fit_ids:
        service.worker.wait_for("fit succeeded", fit_id=fit_id)
    wait_until(lambda: not service.redis.command("KEYS", "peses*"), "both messages to be taken")
    assert not [line for line in service.worker.output().splitlines() if '"error"' in line.lower()]


def test_a_certificate_is_checked_before_the_password_is_sent(deploy, quick):
    service, port = deploy("celery"), free_port()
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    new = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", "key", "-out", "ca.pem"]
    run(require("openssl"), *new, *subject, cwd=service.folder)
    tls = ["--tls-port", port, "--tls-cert-file", "ca.pem", "--tls-key-file", "key"]
    user = ["--user", "peses", "on", ">secret", "~*", "&*", "+@all", "--tls-auth-clients", "no"]
    service.redis.stop()
    service.redis = Redis(service.folder, *tls, *user)
    url, trust = (
        f"rediss://peses:secret@127.0.0.1:{port}/0",
        f"?ssl_ca_certs={service.folder}/ca.pem",
    )

    def refusal(address):
        with closing(CeleryRunner(JobSettings(broker_url=address))) as runner:
            with pytest.raises(RunnerUnavailableError):
                runner.publish("an id")
            with pytest.raises(RunnerUnavailableError) as raised:
                runner.check()
        return str(raised.value)

    service.migrate()
    doubter = service.start_worker(wait=False, broker_url=url)
    assert "ssl_ca_certs" in refusal(url)
    assert "another host" in refusal(url.replace("127.0.0.1", "localhost") + trust)
    assert "missing or damaged" in refusal(url + trust + ".missing")
    assert "ssl_ca_certs" in doubter.wait_for("worker not ready")["cause"]
    assert (
        not {"cmdstat_auth", "cmdstat_hello"} & service.redis.command("INFO", "commandstats").keys()
    )
    assert (doubter.stop(), doubter.events("worker ready")) == (0, [])
    assert "password" in refusal(url.replace("secret", "wrong") + trust)

    service.settings["broker_url"] = url + trust
    service.start()
    quick.assert_succeeds(service, quick.submit(service))
    assert not [process for process in service.processes if "secret" in process.output()]
