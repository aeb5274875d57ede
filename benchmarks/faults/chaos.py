"""Submit fits of both models while things die and stall at random, and count what is lost."""

import argparse
import math
import os
import signal
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from itertools import cycle
from multiprocessing import get_context
from typing import Any

import httpx
from rich.console import Console
from rich.progress import track
from sqlalchemy import func, select

from benchmarks.faults.injector import FaultInjector
from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import describe_run, running
from benchmarks.support.timing import seconds
from service.answers.effects import elasticities
from tests.support.campaigns import LONG_RUNNING_OPTIONS, SLOW_CSV, SMALL_CSV, read, sample
from tests.support.deployment import MODES, Deployment, problem
from worker.fitting import run_fit
from worker.store import statistics
from worker.store.outages import OUTAGES
from worker.store.tables import fits, outcomes

_SUBMITTERS, _OWNERS = 4, 3
_LEASE_SECONDS = 6  # short, so that many stalls can outlast it
_SECONDS_WITHOUT_PROGRESS = 120


def _upload(number: int) -> dict[str, Any]:
    """Every campaign differs. Some fits are resampled, so that a fault finds more running."""
    options = {"method": "daily" if number % 2 else "pes-es", "resamples": 10 * (number % 50 < 2)}
    return {"content": sample(n=24, p=48, seed=number).csv(), "params": options}


def _fit_apart(number: int) -> list[Any]:
    """Its result and elasticities, made with no service and never stored."""
    request = _upload(number)
    upload = read(request["content"], **request["params"])
    fitted = run_fit(upload.inputs, upload.options)
    months = [month.model_dump(mode="json") for month in elasticities(fitted.model)]
    return [fitted.result.model_dump(mode="json"), months]


def _submit(clients: list[httpx.Client], number: int) -> str:
    """As a careful client does: with one idempotency key, until it is accepted."""
    request = _upload(number) | {"headers": {"Idempotency-Key": str(number)}}
    while True:
        with suppress(httpx.TransportError):
            response = clients[number % _OWNERS].post("/fits", **request)
            if response.status_code not in (429, 503):
                return response.raise_for_status().json()["id"]
        time.sleep(0.5)


def _drain(service: Deployment) -> None:
    """Until every fit has ended, or those that are left are stuck."""
    left, since = math.inf, time.monotonic()
    while left and time.monotonic() - since < _SECONDS_WITHOUT_PROGRESS:
        time.sleep(1)
        with suppress(*OUTAGES):
            queue = statistics.queue(service.engine)
            if queue.waiting + queue.running < left:
                left, since = queue.waiting + queue.running, time.monotonic()


def _agree(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return ours.keys() == theirs.keys() and all(_agree(ours[k], theirs[k]) for k in ours)
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(_agree, ours, theirs))
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=1e-12)
    return ours == theirs


def _verdict(client: httpx.Client, fit_id: str, expected: list[Any]) -> str:
    fit = client.get(f"/fits/{fit_id}").json()
    if not fit.get("done"):
        return "lost"
    if fit["status"] != "succeeded":
        return "failed"
    months = client.get(f"/fits/{fit_id}/elasticities").raise_for_status().json()["elasticities"]
    return "right" if _agree([fit["result"], months], expected) else "wrong"


def _chaos(count: int, seed: int) -> None:
    with ExitStack() as stack:
        service = stack.enter_context(running("celery", 2, lease_seconds=_LEASE_SECONDS))
        clients = [stack.enter_context(service.client_of(f"owner {n}")) for n in range(_OWNERS)]
        pool = stack.enter_context(ThreadPoolExecutor(_SUBMITTERS + 1))
        injector, stop = FaultInjector(service, seed), threading.Event()
        aside = stack.enter_context(get_context("spawn").Pool(1, os.nice, [10]))  # during stalls
        apart = aside.map_async(_fit_apart, range(count))
        sabotage = pool.submit(injector.run, stop)
        # A fault that could not be undone would leave the submitters retrying for ever.
        sabotage.add_done_callback(lambda f: f.exception() and [c.close() for c in clients])
        try:
            submitted = pool.map(partial(_submit, clients), range(count))
            ids = list(track(submitted, "Submitting", count, console=Console(stderr=True)))
            _drain(service)
        finally:
            stop.set()
            sabotage.result()
        verdicts = Counter(map(_verdict, cycle(clients), ids, apart.get()))
        with service.engine.connect() as db:
            stored = db.scalar(select(func.count()).select_from(fits))
            interrupted = db.scalar(select(func.count()).where(fits.c.attempts > 1))
            endings = db.scalar(select(func.sum(outcomes.c.fits)))
    finished = count - verdicts["lost"]
    figures = {"Accepted": len(set(ids)), "Interrupted": interrupted, "Finished": finished}
    figures |= {name.title(): verdicts[name] for name in ("failed", "lost", "wrong")}
    figures |= {"Stored twice": stored - count, "Ended twice": endings - finished}
    print_table(f"Under {injector.done.total()} random faults", list(figures), [figures.values()])
    print(
        "\nFaults:", ", ".join(f"{name} ×{times}" for name, times in sorted(injector.done.items()))
    )
    if not verdicts["right"] == stored == endings == count:
        raise SystemExit(1)


def _recovery(mode: str) -> Iterator[list[str]]:
    """With default settings."""
    with running(mode) as service:
        fit_id = service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS)
        os.kill(service.started(fit_id), signal.SIGKILL)
        taken = seconds(partial(service.started, fit_id, attempt=2))
        yield [f"A killed fit runs again, {mode}", f"{taken:.1f} s"]

        service.client.post(f"/fits/{fit_id}/cancel")
        taken = seconds(partial(service.worker.wait_for, "fit abandoned"))
        yield [f"A cancelled fit frees its worker, {mode}", f"{taken:.2f} s"]
        if not service.postgres:
            return

        def until_refused(path: str) -> float:
            return seconds(lambda: problem(service.client.get(path), 503))

        with service.postgres.frozen(), ThreadPoolExecutor(100) as pool:
            taken = max(pool.map(until_refused, ["/fits", "/readyz"] * 50))
        yield ["The slowest 503 of 100 requests at once with Postgres frozen", f"{taken:.1f} s"]

        service.redis.process.signal_all(signal.SIGSTOP)
        taken = max(seconds(partial(service.submit, SMALL_CSV)) for _ in range(20))
        yield ["The slowest of 20 POSTs with Redis frozen", f"{taken:.2f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    describe_run()
    rows = [row for mode in MODES for row in _recovery(mode)]
    print_table("Recovery", ["Event", "Measured"], rows)
    _chaos(args.fits, args.seed)


if __name__ == "__main__":
    main()
