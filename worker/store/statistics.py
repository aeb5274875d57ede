"""Figures about the queue. They are in the database, so that workers need not be scraped."""

from dataclasses import dataclass

from sqlalchemy import Connection, Engine, func, select

from worker.store.clock import NOW
from worker.store.database import reading, upsert
from worker.store.tables import Status, fits, outcomes

BUCKET_SECONDS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800, float("inf"))


@dataclass(frozen=True)
class Queue:
    waiting: int
    running: int
    oldest_waiting_seconds: float


@dataclass(frozen=True)
class Outcomes:
    status: str
    up_to_seconds: float
    fits: int
    seconds: float


def count_outcome(db: Connection, status: Status, seconds: float) -> None:
    bucket = next(limit for limit in BUCKET_SECONDS if seconds <= limit)
    first = {"status": status, "up_to_seconds": bucket, "fits": 1, "seconds": seconds}
    one_more = {"fits": outcomes.c.fits + 1, "seconds": outcomes.c.seconds + seconds}
    upsert(db, outcomes, first, one_more)


def queue(engine: Engine) -> Queue:
    queued = select(func.count(), func.min(fits.c.created_at), NOW)
    with reading(engine) as db:
        waiting, oldest, now = db.execute(queued.where(fits.c.status == Status.QUEUED)).one()
        running = db.execute(select(func.count()).where(fits.c.status == Status.RUNNING))
        return Queue(waiting, running.scalar_one(), (now - (oldest or now)).total_seconds())


def all_outcomes(engine: Engine) -> list[Outcomes]:
    with reading(engine) as db:
        return [Outcomes(*row) for row in db.execute(select(outcomes))]
