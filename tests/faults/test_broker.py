"""Messages that are lost, late or doubled."""

import signal

from tests.support.deployment import problem
from tests.support.processes import free_port, wait_until
from worker.job_settings import JobSettings
from worker.runners.celery_runner import CeleryRunner


def test_fits_are_accepted_and_run_through_every_kind_of_redis_outage(deploy, quick):
    service = deploy("celery").start()
    redis = service.redis
    quick.assert_succeeds(service, quick.submit(service))

    for begin, end in (
        (redis.stop, redis.start),
        (
            lambda: redis.process.signal_all(signal.SIGSTOP),
            lambda: redis.process.signal_all(signal.SIGCONT),
        ),
    ):
        begin()
        fit_id = quick.submit(service)
        problem(service.client.get("/readyz"), 503, "Redis")
        wait_until(
            lambda i=fit_id: service.events("not published, so left to the sweeper", fit_id=i)
        )
        assert service.get(fit_id)["status"] == "queued"
        end()
        quick.assert_succeeds(service, fit_id)
        assert service.client.get("/readyz").status_code == 200


def test_a_flush_loses_no_fit_and_a_worker_goes_on_after_finishing_one_without_redis(
    deploy, quick, long
):
    service = deploy("celery").start(workers=0)
    flushed = [quick.submit(service) for _ in range(3)]
    wait_until(lambda: service.redis.command("KEYS", "peses*"))
    service.redis.command("FLUSHALL")
    service.start_worker()
    for fit_id in flushed:
        quick.assert_succeeds(service, fit_id)

    running = long.submit(service)
    service.started(running)
    service.redis.stop()
    long.assert_succeeds(service, running)
    wait_until(lambda: service.events("fit succeeded", fit_id=running))
    service.redis.start()
    assert len(service.events("fit started", fit_id=running)) == 1
    quick.assert_succeeds(service, quick.submit(service))


def test_a_fit_runs_although_the_api_died_between_commit_and_publish(deploy, quick):
    service = deploy("celery")
    assert service.run("migrate").returncode == 0
    service.start_worker(wait=False)
    service.start_api(broker_url=f"redis://127.0.0.1:{free_port()}")
    fit_id = quick.submit(service)
    service.api.kill()

    assert not service.events("fit started")
    service.start_api()
    quick.assert_succeeds(service, fit_id)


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
