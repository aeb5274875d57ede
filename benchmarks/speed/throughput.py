"""How fast the service is: an upload, reading a result, and a queue."""

import asyncio
import csv
import io
import json
import re
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import cycle

from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import (
    campaign_csv,
    describe_run,
    running,
)
from benchmarks.support.timing import interleaved_medians
from tests.support.campaigns import sample
from tests.support.deployment import MODES, WAIT, Deployment

_CONNECTIONS, _REQUESTS, _FITS, _QUEUE = 16, 2000, 500, 50


def _csv_pass() -> None:
    for _ in csv.reader(io.StringIO(campaign_csv().decode())):
        pass


def _upload(service: Deployment, **options: str) -> None:
    files = {"file": campaign_csv()}
    response = service.client.post("/fits", files=files, params=options, headers=WAIT)
    assert response.json()["status"] == "succeeded"


def _get_many(service: Deployment, paths: Sequence[str], key: str) -> None:
    """On bare sockets, since a full client costs more than the server does."""
    headers = f"Host: localhost\r\nAuthorization: Bearer {key}\r\n\r\n"
    requests = cycle([f"GET {path} HTTP/1.1\r\n{headers}".encode() for path in paths])

    async def one_connection() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", service.port)
        for _ in range(_REQUESTS // _CONNECTIONS):
            writer.write(next(requests))
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 200")
            await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
        writer.close()

    async def all_connections() -> None:
        await asyncio.gather(*(one_connection() for _ in range(_CONNECTIONS)))

    asyncio.run(all_connections())


def _reading(service: Deployment) -> Callable[[], None]:
    """Fill the service with fits. Returns the work of asking each in turn."""
    ids = [service.submit(sample(n=20, p=48, seed=seed).csv()) for seed in range(_FITS)]
    service.finished(ids[-1])
    key = service.run("keys", "create", "bidder").stdout.strip()
    return partial(_get_many, service, [f"/fits/{i}/elasticities?month=August" for i in ids], key)


def _requests(mode: str) -> Iterator[list[str]]:
    with running(mode) as service:
        uploads = partial(_upload, service), partial(_upload, service, method="daily")
        plain, paper, daily = interleaved_medians(_csv_pass, *uploads, rounds=11)
        for name, over, under in (
            ("POST to result over a `csv.reader` pass", paper, plain),
            ("`method=daily` over PES-ES, upload to result", daily, paper),
        ):
            yield [f"{name}, {mode}", f"{over / under:.2f} ({over:.3f} s, {under:.3f} s)"]

        probes = partial(_get_many, service, ["/healthz"], "")
        times = interleaved_medians(_reading(service), probes, rounds=3)
        ours, bare = (_REQUESTS / seconds for seconds in times)
        rates = f"{ours / bare:.2f} ({ours:,.0f}/s, {bare:,.0f}/s)"
        yield [f"Elasticities of {_FITS} fits in turn, over `/healthz`, {mode}", rates]


def _fits_a_second(processes: int) -> float:
    """From the first start to the last end of a queue that was filled beforehand."""
    with running("celery", workers=0) as service:
        ids = [service.submit(campaign_csv()) for _ in range(_QUEUE)]
        service.start_worker(concurrency=processes)
        while "peses_queue_depth 0.0" not in service.client.get("/metrics").text:
            time.sleep(1)
        fits = [service.finished(fit_id) for fit_id in ids]
    assert len({json.dumps(fit["result"]) for fit in fits}) == 1
    start = min(datetime.fromisoformat(fit["started_at"]) for fit in fits)
    end = max(datetime.fromisoformat(fit["finished_at"]) for fit in fits)
    return _QUEUE / (end - start).total_seconds()


def main() -> None:
    describe_run()
    rows = [row for mode in MODES for row in _requests(mode)]
    turns = [(_fits_a_second(1), _fits_a_second(2)) for _ in range(3)]
    one, two = map(statistics.median, zip(*turns, strict=True))
    rates = f"{two / one:.2f} ({two:.1f}/s, {one:.1f}/s)"
    rows.append([f"{_QUEUE} queued fits, two processes over one", rates])
    print_table("The service", ["Ratio", "Measured"], rows)


if __name__ == "__main__":
    main()
