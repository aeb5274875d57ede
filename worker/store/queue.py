"""Fair scheduling of queued fits, so that one owner's backlog cannot starve the other owners.

The next fit is the oldest queued fit of the owner with the fewest running fits. Ties go to the
owner that was served longest ago (round robin), and then to the one with the oldest unfinished fit.
"""

from sqlalchemy import Connection, case, func, select

from worker.store.database import upsert
from worker.store.tables import UNFINISHED, Status, fits, turns

_QUEUED = fits.c.status == Status.QUEUED
_QUEUED_COUNT = func.count(case((_QUEUED, 1)))
_RUNNING_COUNT = func.count(case((~_QUEUED, 1)))  # among unfinished fits
_LAST_TURN = func.coalesce(turns.c.latest, 0)  # 0 for an owner that was never served
_OWNERS_BY_PRIORITY = (
    select(fits.c.owner_id)
    .outerjoin(turns, turns.c.owner_id == fits.c.owner_id)
    .where(fits.c.status.in_(UNFINISHED))
    .group_by(fits.c.owner_id, turns.c.latest)
    .having(_QUEUED_COUNT > 0)
    .order_by(_RUNNING_COUNT, _LAST_TURN, func.min(fits.c.created_at))
)


def lock_next_fit(db: Connection) -> str | None:
    """Lock the next fit and record its owner's turn. Return its id, or None if there is none."""
    for owner_id in db.scalars(_OWNERS_BY_PRIORITY).all():
        queued = select(fits.c.id).where(_QUEUED, fits.c.owner_id == owner_id)
        # Skip the fits that other workers are claiming. If that leaves none, try the next owner.
        oldest = queued.order_by(fits.c.created_at).limit(1).with_for_update(skip_locked=True)
        if fit_id := db.scalar(oldest):
            _record_turn(db, owner_id)
            return str(fit_id)
    return None


def _record_turn(db: Connection, owner_id: int) -> None:
    previous_turn = db.scalar(select(func.max(turns.c.latest))) or 0
    turn = previous_turn + 1
    upsert(db, turns, {"owner_id": owner_id, "latest": turn}, {"latest": turn})
