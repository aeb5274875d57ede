"""The queue's size and a histogram of fit durations, for the Prometheus metrics.

Both are kept in the database, so any API process can report them and workers need no scraping.
"""

from dataclasses import dataclass

from sqlalchemy import Connection, Engine, func, select

from worker.store.clock import NOW
from worker.store.database import reading, upsert
from worker.store.tables import Status, fits, outcomes

BUCKET_SECONDS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800, float("inf"))
"""Upper bounds of the histogram's buckets. The last finite one is the default time limit."""


@dataclass(frozen=True)
class Queue:
    waiting: int
    running: int
    oldest_waiting_seconds: float


@dataclass(frozen=True)
class DurationBucket:
    """One bucket of the duration histogram for one final status. Buckets are not cumulative."""

    status: str
    up_to_seconds: float  # the bucket's upper bound
    fits: int
    seconds: float  # the total duration of those fits


def count_outcome(db: Connection, status: Status, seconds: float) -> None:
    """Add a finished fit that ran for `seconds` to the histogram, in the caller's transaction."""
    bucket = next(limit for limit in BUCKET_SECONDS if seconds <= limit)
    first = {"status": status, "up_to_seconds": bucket, "fits": 1, "seconds": seconds}
    one_more = {"fits": outcomes.c.fits + 1, "seconds": outcomes.c.seconds + seconds}
    upsert(db, outcomes, first, one_more)


def queue(engine: Engine) -> Queue:
    queued = select(func.count(), func.min(fits.c.created_at), NOW)
    with reading(engine) as db:
        waiting, oldest, now = db.execute(queued.where(fits.c.status == Status.QUEUED)).one()
        running = db.execute(select(func.count()).where(fits.c.status == Status.RUNNING))
        oldest_waiting_seconds = (now - oldest).total_seconds() if oldest else 0.0
        return Queue(waiting, running.scalar_one(), oldest_waiting_seconds)


def all_outcomes(engine: Engine) -> list[DurationBucket]:
    with reading(engine) as db:
        return [DurationBucket(*row) for row in db.execute(select(outcomes))]
