"""The fits that wait: whose turn it is, and which are due to be published again."""

from sqlalchemy import Connection, Engine, case, func, select, update

from worker.store.clock import NOW, FromNow
from worker.store.database import reading, upsert, writing
from worker.store.tables import UNFINISHED, Status, fits, turns

REPUBLISH_SECONDS = (3, 6, 12, 24)

_QUEUED = fits.c.status == Status.QUEUED
_OWNERS_IN_LINE = (
    select(fits.c.owner_id)
    .outerjoin(turns, turns.c.owner_id == fits.c.owner_id)
    .where(fits.c.status.in_(UNFINISHED))
    .group_by(fits.c.owner_id, turns.c.latest)
    .having(func.count(case((_QUEUED, 1))) > 0)
    .order_by(
        func.count(case((~_QUEUED, 1))),
        func.coalesce(turns.c.latest, 0),
        func.min(fits.c.created_at),
    )
)


def take_turn(db: Connection) -> str | None:
    """Lock the next fit: the oldest of the owner with the fewest running, then longest unserved."""
    for owner_id in db.scalars(_OWNERS_IN_LINE).all():
        own = select(fits.c.id).where(_QUEUED, fits.c.owner_id == owner_id)
        oldest = own.order_by(fits.c.created_at).limit(1).with_for_update(skip_locked=True)
        if fit_id := db.scalar(oldest):
            latest = {"latest": (db.scalar(select(func.max(turns.c.latest))) or 0) + 1}
            upsert(db, turns, {"owner_id": owner_id, **latest}, latest)
            return str(fit_id)
    return None


def overdue(engine: Engine, limit: int) -> list[str]:
    """The oldest fits that have waited long enough to be published again."""
    query = select(fits.c.id).where(_QUEUED, fits.c.republish_at <= NOW)
    with reading(engine) as db:
        return list(db.scalars(query.order_by(fits.c.created_at).limit(limit)))


def mark_republished(engine: Engine, fit_id: str) -> None:
    count = fits.c.republished + 1
    back_off = case(dict(enumerate(REPUBLISH_SECONDS)), value=count, else_=REPUBLISH_SECONDS[-1])
    with writing(engine) as db:
        later = update(fits).values(republished=count, republish_at=FromNow(back_off))
        db.execute(later.where(fits.c.id == fit_id))
