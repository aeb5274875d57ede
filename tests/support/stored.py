"""Databases as a release stored them, with what that release answered.

`python -m tests.support.stored NAME` records a new one. Those already recorded never change.
"""

import gzip
import json
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.support.accounts import account
from tests.support.campaigns import LONG_RUNNING_OPTIONS, SLOW_CSV, sample
from tests.support.daily import draw, factors
from tests.support.data import DATA
from tests.support.deployment import MODES, Deployment
from tests.support.servers import Postgres

STORED = DATA / "stored"
CAMPAIGN = sample(n=40, p=40, seed=7)
RETRY = {"headers": {"Idempotency-Key": "first"}, "params": {"name": "Größe", "resamples": 5}}
_RUNS = (14, 1, 1), (70, 30, -0.3)  # Martin Luther King Day, and a step
_DAILY = draw(
    n=12, p=100, rate=2, calendar=factors(100, *_RUNS), conversions=factors(100, _RUNS[0])
)
# An incident of each kind, of which the last still goes on.
TROUBLED = account(
    n=4,
    p=120,
    demand=factors(120, (30, 6, -0.97)),
    tracking=factors(120, (70, 5, 11), (112, 8, -1)),
)
IGNORED = {"ignore_dates": "2024-02-19/2024-02-21,2023-12-24"}
_EVENTS = ["Sale:2024-01-15", "Sale:2024-05-06/2024-05-08", "Launch:2024-06-03"]
_ROUTES = (
    *("", "/beta", "/elasticities", "/stability", "/dropped", "/calendar", "/adjustments"),
    "/outlook?by=month&measure=conversions",
    *("/forecast", "/forecast?month=May&by=week&level=0.95", "/exclusions?conversion_delay=2"),
    "/forecast?month=2024-05&by=week&budget=20000",
)


def restore(service, folder, mode):
    """Load the dump into a service that has not started. Returns the rest of the record."""
    record = json.loads(gzip.decompress((folder / f"{mode}.json.gz").read_bytes()))
    if service.postgres:
        psql = [
            service.postgres.bin / "psql",
            "-v",
            "ON_ERROR_STOP=1",
            service.settings["database_url"],
        ]
        subprocess.run(psql, input=record["dump"].encode(), check=True, capture_output=True)
    else:
        with closing(sqlite3.connect(service.engine.url.database)) as db:
            db.executescript(record["dump"])
    return record


def _dump(service):
    if service.postgres:
        command = [service.postgres.bin / "pg_dump", "--no-owner", service.settings["database_url"]]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout
    with closing(sqlite3.connect(service.engine.url.database)) as db:
        return "\n".join(db.iterdump())


def _record(service):
    """Fits of each model and status, with covariates, dropped keywords, and keys of every kind."""
    client, body = service.start().client, CAMPAIGN.json(known_dates=["2025-08-01"])
    for number, keyword in enumerate(body["keywords"]):
        keyword["covariates"] = {"price": number % 7, "kind": "ab"[number % 2]}
    body["keywords"][0]["clicks"] = 0
    ended = [
        service.finished(client.post("/fits", json=body, **RETRY).json()["id"])["id"],
        service.fit(CAMPAIGN.csv(), method="kps")["id"],
        service.fit(_DAILY.csv(), method="daily", country="US", resamples=3)["id"],
        service.fit(TROUBLED.csv(), method="daily", country="US", **IGNORED)["id"],
        service.fit(_DAILY.csv(), method="daily", events=_EVENTS)["id"],
        service.submit(SLOW_CSV, **LONG_RUNNING_OPTIONS),
        service.submit(CAMPAIGN.csv()),
    ]
    client.post(f"/fits/{ended[-1]}/cancel")
    assert service.finished(ended[-2])["status"] == "failed"
    answers = {
        address: answer.json()
        for address in (f"/fits/{fit_id}{route}" for fit_id in ended for route in _ROUTES)
        if (answer := client.get(address)).is_success
    }
    keys = {n: service.run("keys", "create", n).stdout.strip() for n in ("first", "other", "gone")}
    service.run("keys", "revoke", "gone")
    client.headers["Authorization"] = f"Bearer {keys['first']}"
    predictions = client.post(f"/fits/{ended[0]}/predictions", json=body | {"options": {}}).json()
    unfinished = [service.submit(CAMPAIGN.csv(), resamples=n) for n in (300, 0)]
    service.started(unfinished[0])
    for process in service.processes:
        process.kill()
    record = {"answers": answers, "keys": keys, "body": body, "predictions": predictions}
    return record | {
        "first": ended[0],
        "whole": ended[:5],
        "unfinished": unfinished,
        "dump": _dump(service),
    }


if __name__ == "__main__":
    (target := STORED / sys.argv[1]).mkdir(parents=True)
    for mode in MODES:
        with (
            tempfile.TemporaryDirectory() as folder,
            closing(Postgres()) as postgres,
            Deployment(
                Path(folder), mode == "celery" and postgres, time_limit_seconds=5
            ) as service,
        ):
            content = json.dumps(_record(service)).encode()
        (target / f"{mode}.json.gz").write_bytes(gzip.compress(content, mtime=0))
