"""Every change of a fit's state.

    submit → queued ─claim→ running ─succeed, fail→ succeeded, failed
               ↑               │
               └─── release, expire_leases (failed, the third time)

`cancel` ends a queued or running fit. Each change is one conditional UPDATE, so of two that race
one does nothing. A transaction starts with its write: SQLite cannot wait to upgrade a read.
"""

import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Engine,
    RowMapping,
    case,
    delete,
    func,
    insert,
    select,
    update,
)

from worker.fitting import Fitted
from worker.results import Problem
from worker.store import failures
from worker.store.arrays import pack_model
from worker.store.clock import NOW, FromNow
from worker.store.records import owned_fit
from worker.store.statistics import count_outcome
from worker.store.tables import UNFINISHED, BlobKind, Status, blobs, fits, owners

MAX_ATTEMPTS = 3
_REPUBLISH_SECONDS = (3, 6, 12, 24)
_BATCH = 200


class QueueFullError(Exception):
    """The owner has as many waiting fits as it may."""


class KeyReusedError(Exception):
    """The idempotency key belongs to a fit of other data or options."""


@dataclass(frozen=True)
class Submission:
    owner_id: int
    name: str | None
    options: Mapping[str, Any]
    data: Mapping[str, Any]
    warnings: Sequence[Mapping[str, Any]]
    blobs: Mapping[BlobKind, bytes]
    idempotency_key: str | None = None
    fingerprint: str | None = None
    former_fingerprint: Callable[[], str | None] | None = None
    """As version 1.0 computed it, for a retry of a fit that was submitted before the upgrade."""

    def is_retry_of(self, fit: RowMapping) -> bool:
        if fit["fingerprint"] == self.fingerprint:
            return True
        return bool(self.former_fingerprint and fit["fingerprint"] == self.former_fingerprint())


@dataclass(frozen=True)
class Claim:
    """The right to run a fit. It lapses once the fit is cancelled, deleted or claimed again."""

    fit_id: str
    attempt: int
    options: Mapping[str, Any]
    warnings: Sequence[Mapping[str, Any]]

    @property
    def holds(self) -> ColumnElement[bool]:
        same_attempt = (fits.c.id == self.fit_id) & (fits.c.attempts == self.attempt)
        return same_attempt & (fits.c.status == Status.RUNNING)


def submit(engine: Engine, submission: Submission, max_waiting: int) -> RowMapping:
    """Store a fit with its data, or find the one that has its idempotency key."""
    fit = _find_or_insert(engine, submission, max_waiting)
    if not submission.is_retry_of(fit):  # outside the transaction, since it can take a while
        raise KeyReusedError
    return fit


def _find_or_insert(engine: Engine, submission: Submission, max_waiting: int) -> RowMapping:
    owned = fits.c.owner_id == submission.owner_id
    with engine.begin() as db:
        # This write changes nothing, but makes one owner's submissions take turns.
        db.execute(update(owners).where(owners.c.id == submission.owner_id).values(id=owners.c.id))
        if (key := submission.idempotency_key) is not None:
            same_key = select(fits).where(owned, fits.c.idempotency_key == key)
            if earlier := db.execute(same_key).mappings().first():
                return earlier
        waiting = select(func.count()).where(owned, fits.c.status == Status.QUEUED)
        if db.execute(waiting).scalar_one() >= max_waiting:
            raise QueueFullError

        fit_id = str(uuid.uuid4())
        columns = {name: value for name, value in vars(submission).items() if name in fits.c}
        times = {"created_at": NOW, "republish_at": FromNow(_REPUBLISH_SECONDS[0])}
        new = insert(fits).values(id=fit_id, status=Status.QUEUED, **times, **columns)
        row = db.execute(new.returning(fits)).mappings().one()
        _store(db, fit_id, submission.blobs)
    return row


def claim(engine: Engine, fit_id: str, lease_seconds: float) -> Claim | None:
    with engine.begin() as db:
        row = db.execute(
            update(fits)
            .where(fits.c.id == fit_id, fits.c.status == Status.QUEUED)
            .values(
                status=Status.RUNNING,
                attempts=fits.c.attempts + 1,
                started_at=NOW,
                lease_expires_at=FromNow(lease_seconds),
            )
            .returning(fits.c.attempts, fits.c.options, fits.c.warnings)
        ).first()
    return Claim(fit_id, *row) if row else None


def renew(engine: Engine, claim: Claim, lease_seconds: float, progress: float) -> bool:
    """Returns whether the claim still holds."""
    with engine.begin() as db:
        lease = update(fits).values(lease_expires_at=FromNow(lease_seconds), progress=progress)
        return bool(db.execute(lease.where(claim.holds)).rowcount)


def succeed(engine: Engine, claim: Claim, fitted: Fitted) -> bool:
    model = pack_model(fitted.model)
    values = {
        "result": fitted.result.model_dump(mode="json"),
        "warnings": [*claim.warnings, *(warning.model_dump() for warning in fitted.warnings)],
    }
    with engine.begin() as db:
        if ended := _end(db, claim.holds, Status.SUCCEEDED, progress=1, **values):
            _store(db, claim.fit_id, {BlobKind.MODEL: model})
    return bool(ended)


def fail(engine: Engine, claim: Claim, problem: Problem) -> bool:
    with engine.begin() as db:
        return bool(_end(db, claim.holds, Status.FAILED, error=problem.model_dump()))


def release(engine: Engine, claim: Claim) -> None:
    """Hand a fit back on the way out. It does not count as a lost attempt."""
    with engine.begin() as db:
        _requeue(db, claim.holds)


def cancel(engine: Engine, owner_id: int, fit_id: str) -> None:
    with engine.begin() as db:
        _cancel(db, owner_id, fit_id)


def remove(engine: Engine, owner_id: int, fit_id: str) -> bool:
    with engine.begin() as db:
        _cancel(db, owner_id, fit_id)
        return bool(db.execute(delete(fits).where(owned_fit(owner_id, fit_id))).rowcount)


def expire_leases(engine: Engine) -> tuple[list[str], list[str]]:
    """Take back the fits whose worker fell silent. Returns those requeued and those failed."""
    expired = (fits.c.status == Status.RUNNING) & (fits.c.lease_expires_at < NOW)
    lost = fits.c.lost_attempts + 1
    error = failures.lost(MAX_ATTEMPTS).model_dump()
    with engine.begin() as db:
        requeued = _requeue(db, expired & (lost < MAX_ATTEMPTS), lost_attempts=lost)
        spent = expired & (lost >= MAX_ATTEMPTS)
        return requeued, _end(db, spent, Status.FAILED, lost_attempts=lost, error=error)


def waiting(engine: Engine, *, overdue: bool = False, limit: int = _BATCH) -> list[str]:
    """The oldest queued fits. The overdue ones have waited long enough to be published again."""
    query = select(fits.c.id).where(fits.c.status == Status.QUEUED).order_by(fits.c.created_at)
    if overdue:
        query = query.where(fits.c.republish_at <= NOW)
    with engine.connect() as db:
        return list(db.scalars(query.limit(limit)))


def mark_republished(engine: Engine, fit_id: str) -> None:
    count = fits.c.republished + 1
    back_off = case(dict(enumerate(_REPUBLISH_SECONDS)), value=count, else_=_REPUBLISH_SECONDS[-1])
    with engine.begin() as db:
        later = update(fits).values(republished=count, republish_at=FromNow(back_off))
        db.execute(later.where(fits.c.id == fit_id))


def remove_older_than(engine: Engine, days: float) -> int:
    old = select(fits.c.id).where(fits.c.finished_at < FromNow(-days * 86400)).limit(_BATCH)
    with engine.begin() as db:
        return db.execute(delete(fits).where(fits.c.id.in_(old))).rowcount


def _cancel(db: Connection, owner_id: int, fit_id: str) -> None:
    _end(db, owned_fit(owner_id, fit_id) & fits.c.status.in_(UNFINISHED), Status.CANCELED)


def _store(db: Connection, fit_id: str, contents: Mapping[BlobKind, bytes]) -> None:
    for kind, content in contents.items():
        db.execute(insert(blobs), {"fit_id": fit_id, "kind": kind, "content": content})


def _requeue(db: Connection, condition: ColumnElement[bool], **values: Any) -> list[str]:
    fresh = {"progress": 0, "started_at": None, "lease_expires_at": None, "republished": 0}
    change = update(fits).values(status=Status.QUEUED, republish_at=NOW, **fresh, **values)
    return list(db.scalars(change.where(condition).returning(fits.c.id)))


def _end(
    db: Connection, condition: ColumnElement[bool], status: Status, **values: Any
) -> list[str]:
    change = update(fits).values(status=status, finished_at=NOW, lease_expires_at=None, **values)
    returned = fits.c.id, fits.c.started_at, fits.c.finished_at
    ended = db.execute(change.where(condition).returning(*returned)).all()
    for _, started_at, finished_at in ended:
        count_outcome(db, status, (finished_at - (started_at or finished_at)).total_seconds())
    return [row.id for row in ended]
