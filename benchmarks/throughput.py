"""How fast the service is: an upload, reading a result, and a queue."""

import asyncio
import csv
import io
import json
import re
import statistics
import time
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import cycle

from benchmarks.montecarlo import print_table
from benchmarks.services import campaign_csv, describe_run, running
from benchmarks.timing import interleaved_medians
from tests.support.campaigns import SMALL_CSV
from tests.support.deployment import MODES, WAIT, Deployment

_CONNECTIONS, _REQUESTS, _QUEUE = 16, 3200, 200
_MORE_THAN_ARE_KEPT = 64


def _csv_pass() -> None:
    for _ in csv.reader(io.StringIO(campaign_csv().decode())):
        pass


def _upload(service: Deployment) -> None:
    response = service.client.post("/fits", files={"file": campaign_csv()}, headers=WAIT)
    assert response.json()["status"] == "succeeded"


def _get_many(service: Deployment, paths: Sequence[str]) -> None:
    """On bare sockets, since a full client costs more than the server does."""
    requests = cycle([f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode() for path in paths])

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


def _requests(mode: str) -> Iterator[list[str]]:
    with running(mode) as service:
        plain, ours = interleaved_medians(_csv_pass, partial(_upload, service), rounds=15)
        times = f"{ours / plain:.2f} ({ours:.3f} s, {plain:.3f} s)"
        yield [f"POST to result over a `csv.reader` pass, {mode}", "≤ 3", times]

        uploads = [campaign_csv()] + [SMALL_CSV] * _MORE_THAN_ARE_KEPT
        one, *many = (f"/fits/{service.fit(u)['id']}/elasticities?month=August" for u in uploads)
        loads = (partial(_get_many, service, paths) for paths in (["/healthz"], [one], many))
        health, *others = (_REQUESTS / t for t in interleaved_medians(*loads, rounds=5))
        for name, bar, rate in zip(
            ("one fit", "a new fit each time"), ("≥ 0.5", ""), others, strict=True
        ):
            rates = f"{rate / health:.2f} ({rate:,.0f}/s, {health:,.0f}/s)"
            yield [f"Elasticities of {name} over `/healthz`, {mode}", bar, rates]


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
    rows.append([f"{_QUEUE} queued fits, two processes over one", "≥ 1.7", rates])
    print_table("The service", ["Ratio", "Bar", "Measured"], rows)


if __name__ == "__main__":
    main()
