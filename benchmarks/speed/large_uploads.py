"""Large uploads: time, peak memory, and how other requests fare meanwhile. It needs Linux."""

import gzip
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import polars as pl

from benchmarks.support.montecarlo import print_table
from benchmarks.support.services import campaign_csv, describe_run, peak_gib, running
from benchmarks.support.timing import interleaved_medians, seconds
from tests.support.campaigns import read
from tests.support.deployment import MODES, WAIT, Deployment
from tests.support.dialects import zipped


def campaign_of(keywords: int) -> bytes:
    """Keywords drawn from the campaign's, with new noise and a row for every day."""
    campaign, rng = read(campaign_csv()).inputs.steady, np.random.default_rng(keywords)
    rows, days = rng.integers(len(campaign.clicks), size=keywords), campaign.window.days
    columns = {
        "keyword": np.arange(100_000, 100_000 + keywords).repeat(days),
        "date": np.tile(np.array(campaign.window.dates, dtype="datetime64[D]"), keywords),
        "impressions": 1 + rng.poisson(campaign.impressions[rows]).ravel(),
        "clicks": rng.poisson(campaign.clicks[rows].repeat(days) / days + 0.05),
    }
    return pl.DataFrame(columns).write_csv().encode()


def sparse_account(keywords: int = 150_000, days: int = 730, rows: int = 4_000_000) -> bytes:
    """Sorted by day, with long names, ids, and all four measures."""
    rng = np.random.default_rng(0)
    day, keyword = np.divmod(np.sort(rng.choice(keywords * days, rows, replace=False)), keywords)
    impressions = 1 + rng.poisson(rng.lognormal(2.5, 1, keywords)[keyword])
    clicks = rng.poisson(0.05 * impressions)
    conversions, number = rng.binomial(clicks, 0.1), pl.Series(keyword)
    columns = {
        "Day": np.datetime64("2024-01-01") + day,
        "Campaign": "campaign " + (number // 3000).cast(pl.String),
        "Ad group": "ad group " + (number // 20).cast(pl.String),
        "Keyword": "rain jacket model " + number.cast(pl.String),
        "Keyword ID": number + 10**10,
        "Impr.": impressions,
        "Clicks": clicks,
        "Conversions": conversions,
        "Conv. value": conversions * rng.gamma(4, 15, rows),
        "Cost": clicks * rng.gamma(9, 0.05, rows),
    }
    return pl.DataFrame(columns).write_csv(float_precision=2).encode()


def upload_and_wait(service: Deployment, content: bytes, **options: str) -> None:
    fit = service.client.post("/fits", files={"file": content}, params=options, headers=WAIT).json()
    assert service.finished(fit["id"])["status"] == "succeeded"


def _waits_during(service: Deployment, content: bytes) -> tuple[float, list[float]]:
    with ThreadPoolExecutor(1) as pool:
        upload, waits = pool.submit(seconds, partial(upload_and_wait, service, content)), []
        while not upload.done():
            waits.append(seconds(partial(service.client.get, "/fits?limit=1")))
            time.sleep(0.05)
    return upload.result(), waits


def _sizes(mode: str, small: bytes, medium: bytes, large: bytes) -> list[str]:
    with running(mode) as service:
        one, ten = interleaved_medians(
            *(partial(upload_and_wait, service, c) for c in (small, medium)), rounds=5
        )
        medium_peak = peak_gib(service.api.pid)
        total, waits = _waits_during(service, large)
        leaders = [*service.processes, *([service.postgres.process] if service.postgres else [])]
        others = {p.pid for leader in leaders for p in (leader, *leader.children())}
        return [
            f"{ten / one:.1f} ({ten:.2f} s, {one:.2f} s)",
            f"{medium_peak:.2f} GiB",
            f"{total:.1f} s",
            f"{peak_gib(service.api.pid):.2f} GiB",
            f"{max(map(peak_gib, others - {service.api.pid})):.2f} GiB",
            f"{1000 * statistics.median(waits):.0f} ms, {1000 * max(waits):.0f} ms",
        ]


def _daily(content: bytes) -> list[str]:
    with running("celery") as service:
        taken = seconds(partial(upload_and_wait, service, content, method="daily"))
        leaders = service.api, service.worker, service.postgres.process
        peaks = (max(peak_gib(p.pid) for p in (each, *each.children())) for each in leaders)
        return [f"{taken:.1f} s", *(f"{peak:.2f} GiB" for peak in peaks)]


def _refusals() -> Iterator[list[str]]:
    megabyte = b"0" * 2**20
    bodies = {
        "A chunked body of 1.1 GiB": lambda: (megabyte for _ in range(1126)),
        "A gzip that unpacks to 8 GiB": lambda: gzip.compress(megabyte * 64) * 128,
        "A gzip of 2 GiB of real rows": lambda: gzip.compress(campaign_csv()) * 285,
        "A zip that unpacks to 2 GiB": lambda: zipped([megabyte * 64] * 32),
        "The campaign with one row in 9999": lambda: campaign_csv() + b"1,9999-12-31,1,1\n",
    }
    with running("embedded") as service:
        for name, make in bodies.items():
            content, start = make(), time.perf_counter()
            status = service.client.post("/fits", content=content).status_code
            taken = time.perf_counter() - start
            yield [name, str(status), f"{taken:.2f} s", f"{peak_gib(service.api.pid):.2f} GiB"]


def main() -> None:
    describe_run()
    files = [campaign_of(keywords) for keywords in (903, 9030, 50_000)]
    labels = [
        "9,030 keywords over 903: time",
        "9,030 keywords: the API's peak",
        f"50,000 keywords, {len(files[-1]) / 1e6:.0f} MB: POST to result",
        "The same: the API's peak",
        "The same: the highest other process",
        "Meanwhile `GET /fits`: median, slowest",
    ]
    columns = zip(labels, *(_sizes(mode, *files) for mode in MODES), strict=True)
    print_table("Large uploads", ["Measure", "Embedded", "Celery"], columns)

    account = sparse_account()
    title = f"Daily: 150,000 keywords × 730 days in 4 million rows, {len(account) / 1e6:.0f} MB"
    labels = ["POST to result", "The API's peak", "The workers' peak", "Postgres's peak"]
    print_table(title, labels, [_daily(account)])
    print_table("Past a limit", ["Body", "Status", "Time", "The API's peak"], _refusals())


if __name__ == "__main__":
    main()
