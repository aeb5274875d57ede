"""Submit fits while killing things at random, with default settings, and count what is lost."""

import argparse
import os
import random
import signal
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import httpx
import numpy as np
from rich.console import Console
from rich.progress import track
from sqlalchemy import func, select

from benchmarks.montecarlo import print_table
from benchmarks.services import describe_run, running
from benchmarks.timing import seconds
from estimator import fit
from tests.support.campaigns import ENDLESS, SLOW_CSV, SMALL_CSV, Sample, sample
from tests.support.deployment import MODES, Deployment
from worker.store.tables import fits, outcomes

_SUBMITTERS, _SECONDS_BETWEEN = 4, 0.5


class Saboteur:
    """Each fault ends with whatever was stopped running again, as a supervisor would see to."""

    def __init__(self, service: Deployment, seed: int) -> None:
        self.done: Counter[str] = Counter()
        self._service, self._rng = service, random.Random(seed)
        self._workers = service.processes[:2]

    def run(self, stop: threading.Event) -> None:
        faults = [name for name in vars(Saboteur) if not name.startswith(("_", "run"))]
        while True:
            for name in self._rng.sample(faults, len(faults)):
                if stop.wait(self._rng.uniform(0.5, 2.5)):
                    return
                getattr(self, name)()
                self.done[name.replace("_", " ")] += 1

    def kill_a_pool_child(self) -> None:
        for child in self._rng.choice(self._workers).children():
            with suppress(ProcessLookupError):
                os.kill(child.pid, signal.SIGKILL)

    def kill_a_worker(self) -> None:
        self._workers.pop(self._rng.randrange(2)).kill()
        self._workers.append(self._service.start_worker())

    def terminate_a_worker(self) -> None:
        self._workers.pop(self._rng.randrange(2)).stop()
        self._workers.append(self._service.start_worker())

    def kill_the_api(self) -> None:
        self._service.api.kill()
        self._service.start_api()

    def flush_redis(self) -> None:
        self._service.redis.command("FLUSHALL")

    def pause_redis(self) -> None:
        self._service.redis.process.signal_all(signal.SIGSTOP)
        time.sleep(self._rng.uniform(1, 4))
        self._service.redis.process.signal_all(signal.SIGCONT)

    def kill_redis(self) -> None:
        self._service.redis.stop()
        time.sleep(self._rng.uniform(0, 2))
        self._service.redis.start()

    def crash_postgres(self) -> None:
        self._service.postgres.stop(crash=True)
        time.sleep(self._rng.uniform(0, 2))
        self._service.postgres.start()


def _campaign(number: int) -> Sample:
    return sample(n=60, p=62, seed=number)


def _submit(service: Deployment, number: int) -> str:
    """As a careful client does: with one idempotency key, until it is accepted."""
    request = {"content": _campaign(number).csv(), "headers": {"Idempotency-Key": str(number)}}
    while True:
        time.sleep(_SECONDS_BETWEEN)
        with suppress(httpx.TransportError):
            response = service.client.post("/fits?resamples=150", **request)
            if response.status_code != 503:
                return response.raise_for_status().json()["id"]


def _verdict(service: Deployment, number: int, fit_id: str) -> str:
    try:
        done = service.finished(fit_id)
    except (TimeoutError, KeyError):
        return "lost"
    if done["status"] != "succeeded":
        return "failed"
    expected = fit(*_campaign(number).model_scale).beta
    beta = service.client.get(f"/fits/{fit_id}/beta").json()["values"]
    return "right" if np.allclose(beta, expected, rtol=1e-6, atol=1e-9) else "wrong"


def _chaos(count: int, seed: int) -> None:
    with running("celery", workers=2) as service, ThreadPoolExecutor(_SUBMITTERS + 1) as pool:
        saboteur, stop = Saboteur(service, seed), threading.Event()
        sabotage = pool.submit(saboteur.run, stop)
        try:
            submitted = pool.map(partial(_submit, service), range(count))
            ids = list(track(submitted, "Submitting", count, console=Console(stderr=True)))
        finally:
            stop.set()
        sabotage.result()
        verdicts = Counter(_verdict(service, *numbered) for numbered in enumerate(ids))
        with service.engine.connect() as db:
            stored = db.scalar(select(func.count()).select_from(fits))
            interrupted = db.scalar(select(func.count()).where(fits.c.attempts > 1))
            endings = db.scalar(select(func.sum(outcomes.c.fits)))
    finished = count - verdicts["lost"]
    figures = {"Accepted": len(set(ids)), "Interrupted": interrupted, "Finished": finished}
    figures |= {name.title(): verdicts[name] for name in ("failed", "lost", "wrong")}
    figures |= {"Stored twice": stored - count, "Ended twice": endings - finished}
    print_table("Under random faults", list(figures), [figures.values()])
    print(
        "\nFaults:", ", ".join(f"{name} ×{times}" for name, times in sorted(saboteur.done.items()))
    )
    if verdicts["lost"] or verdicts["wrong"] or not stored == endings == count:
        raise SystemExit(1)


def _recovery(mode: str) -> Iterator[list[str]]:
    with running(mode) as service:
        fit_id = service.submit(SLOW_CSV, **ENDLESS)
        os.kill(service.started(fit_id), signal.SIGKILL)
        taken = seconds(partial(service.started, fit_id, attempt=2))
        yield [f"A killed fit runs again, {mode}", "≤ 45 s", f"{taken:.1f} s"]

        service.client.post(f"/fits/{fit_id}/cancel")
        taken = seconds(partial(service.worker.wait_for, "fit abandoned"))
        yield [f"A cancelled fit frees its worker, {mode}", "≤ 2 s", f"{taken:.2f} s"]
        if service.redis:
            service.redis.process.signal_all(signal.SIGSTOP)
            taken = max(seconds(partial(service.submit, SMALL_CSV)) for _ in range(20))
            yield ["The slowest of 20 POSTs with Redis paused", "≤ 3 s", f"{taken:.2f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    describe_run()
    rows = [row for mode in MODES for row in _recovery(mode)]
    print_table("Recovery", ["Event", "Bar", "Measured"], rows)
    _chaos(args.fits, args.seed)


if __name__ == "__main__":
    main()
