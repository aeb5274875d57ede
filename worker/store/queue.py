"""The fits that wait, and whose turn it is."""

from sqlalchemy import Connection, case, func, select

from worker.store.database import upsert
from worker.store.tables import UNFINISHED, Status, fits, turns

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
