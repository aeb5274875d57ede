"""Read-only queries for stored fits and their blobs.

Every query that serves a request filters by owner, so another owner's fit looks like a missing one.
Only `inputs`, which workers call, does not.
"""

from collections.abc import Collection, Sequence
from datetime import datetime

from sqlalchemy import ColumnElement, Engine, RowMapping, select

from worker.inputs import Inputs
from worker.store.arrays import unpack_inputs
from worker.store.database import extend_timeout, reading
from worker.store.tables import BlobKind, Status, blobs, fits


def owned_fit(owner_id: int, fit_id: str) -> ColumnElement[bool]:
    """Return the SQL condition that matches the fit only if it belongs to this owner."""
    return (fits.c.id == fit_id) & (fits.c.owner_id == owner_id)


def get(engine: Engine, owner_id: int, fit_id: str) -> RowMapping | None:
    query = select(fits).where(owned_fit(owner_id, fit_id))
    with reading(engine) as db:
        return db.execute(query).mappings().first()


def list_newest(
    engine: Engine,
    owner_id: int,
    limit: int,
    before: tuple[datetime, str] | None = None,
    status: Status | None = None,
    name: str | None = None,
) -> Sequence[RowMapping]:
    """Return one page of the owner's fits, newest first, using keyset pagination.

    `before` is the creation time and the id of the last fit on the previous page.
    """
    query = select(fits).where(fits.c.owner_id == owner_id)
    if before:
        created_at, fit_id = before
        tied = (fits.c.created_at == created_at) & (fits.c.id < fit_id)
        query = query.where((fits.c.created_at < created_at) | tied)
    if status:
        query = query.where(fits.c.status == status)
    if name is not None:
        query = query.where(fits.c.name == name)
    query = query.order_by(fits.c.created_at.desc(), fits.c.id.desc()).limit(limit)
    with reading(engine) as db:
        return db.execute(query).mappings().all()


def owned_blob(
    engine: Engine, owner_id: int, fit_id: str, kind: BlobKind
) -> tuple[Status | None, bytes | None]:
    """Return the fit's status and one of its blobs, or (None, None) if there is no such fit.

    One query reads both, so the status explains a missing blob even if the fit is just finishing.
    """
    joined = fits.outerjoin(blobs, (blobs.c.fit_id == fits.c.id) & (blobs.c.kind == kind))
    query = select(fits.c.status, blobs.c.content).select_from(joined)
    with reading(engine) as db:
        row = db.execute(query.where(owned_fit(owner_id, fit_id))).first()
    return (Status(row.status), row.content) if row else (None, None)


def owned_blobs(
    engine: Engine, owner_id: int, fit_id: str, kinds: Collection[BlobKind]
) -> dict[BlobKind, bytes] | None:
    """Return the fit's blobs of the given kinds, or None if the owner has no such fit."""
    joined = fits.outerjoin(blobs, (blobs.c.fit_id == fits.c.id) & blobs.c.kind.in_(kinds))
    query = select(blobs.c.kind, blobs.c.content).select_from(joined)
    with reading(engine) as db:
        extend_timeout(db)
        rows = db.execute(query.where(owned_fit(owner_id, fit_id))).all()
    if not rows:
        return None
    # For a fit that has none of these blobs, the outer join gives one row of NULLs.
    return {BlobKind(kind): content for kind, content in rows if kind}


def inputs(engine: Engine, fit_id: str) -> Inputs | None:
    """Load the data that a worker fits the model to. Return None if the fit was deleted."""
    kinds = BlobKind.FIGURES, BlobKind.SELECTION, BlobKind.STEADY
    query = select(blobs.c.kind, blobs.c.content).where(blobs.c.kind.in_(kinds))
    with reading(engine) as db:
        extend_timeout(db)
        found = db.execute(query.where(blobs.c.fit_id == fit_id)).all()
    return unpack_inputs({row.kind: row.content for row in found}) if found else None
