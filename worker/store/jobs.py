"""Every change of a fit's state.

    submit → queued ─claim→ running ─succeed, fail→ succeeded, failed
               ↑               │
               └─── release, expire_leases (failed, the third time)

`cancel` ends a queued or running fit. Each change locks the row on a condition, so of two that
race one does nothing. A change that sends arrays sends them first and locks afterwards, since over
a slow link they take longer than anyone else would wait.
"""

import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Engine,
    RowMapping,
    delete,
    func,
    insert,
    select,
    update,
)
from sqlalchemy.exc import IntegrityError

from worker.models import Fitted
from worker.results import Problem
from worker.store import failures, queue
from worker.store.arrays import pack_model
from worker.store.clock import NOW, FromNow
from worker.store.database import expect_bulk, writing
from worker.store.records import owned_fit
from worker.store.statistics import count_outcome
from worker.store.tables import SCHEMA, UNFINISHED, BlobKind, Status, blobs, fits, owners

MAX_ATTEMPTS = 3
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
    token: str
    attempt: int
    options: Mapping[str, Any]
    warnings: Sequence[Mapping[str, Any]]

    @property
    def holds(self) -> ColumnElement[bool]:
        same_attempt = (fits.c.id == self.fit_id) & (fits.c.claim == self.token)
        return same_attempt & (fits.c.status == Status.RUNNING)


def submit(engine: Engine, submission: Submission, max_waiting: int) -> RowMapping:
    """Store a fit with its data, or find the one that has its idempotency key."""
    fit = _find_or_insert(engine, submission, max_waiting)
    if not submission.is_retry_of(fit):  # outside the transaction, since it can take a while
        raise KeyReusedError
    return fit


def _find_or_insert(engine: Engine, submission: Submission, max_waiting: int) -> RowMapping:
    fit_id = str(uuid.uuid4())
    columns = {name: value for name, value in vars(submission).items() if name in fits.c}
    key = columns.pop("idempotency_key")  # its unique index is a lock too
    with writing(engine) as db:
        if earlier := _retried(db, submission, fit_id, max_waiting):  # which spares the transfer
            return earlier
        db.execute(insert(fits).values(id=fit_id, status=Status.QUEUED, created_at=NOW, **columns))
        _store(db, fit_id, submission.blobs)

        # One owner's submissions take turns. Rows that only refer to the owner need not wait.
        owner = select(owners.c.id).where(owners.c.id == submission.owner_id)
        db.execute(owner.with_for_update(key_share=True))
        if earlier := _retried(db, submission, fit_id, max_waiting):
            db.rollback()
            return earlier
        this = fits.c.id == fit_id
        db.execute(update(fits).where(this).values(idempotency_key=key, created_at=NOW))
        return db.execute(select(fits).where(this)).mappings().one()


def _retried(
    db: Connection, submission: Submission, fit_id: str, max_waiting: int
) -> RowMapping | None:
    """The fit with the same key. If there is none, it raises unless there is room for a new one."""
    others = (fits.c.owner_id == submission.owner_id) & (fits.c.id != fit_id)
    if (key := submission.idempotency_key) is not None:
        same_key = select(fits).where(others, fits.c.idempotency_key == key)
        if earlier := db.execute(same_key).mappings().first():
            return earlier
    waiting = select(func.count()).where(others, fits.c.status == Status.QUEUED)
    if db.execute(waiting).scalar_one() >= max_waiting:
        raise QueueFullError
    return None


def claim(engine: Engine, token: str, lease_seconds: float) -> Claim | None:
    """The fit whose turn it is. If an outage hides the answer, the same token finds it again."""
    held = select(fits.c.id, fits.c.claim, fits.c.attempts, fits.c.options, fits.c.warnings)
    held = held.where(fits.c.status == Status.RUNNING, fits.c.claim == token)
    start = update(fits).values(
        status=Status.RUNNING,
        claim=token,
        worker_schema=SCHEMA,
        attempts=fits.c.attempts + 1,
        started_at=NOW,
        watched_at=NOW,
        lease_expires_at=FromNow(lease_seconds),
    )
    with writing(engine) as db:
        if not (row := db.execute(held).first()) and (fit_id := queue.take_turn(db)):
            db.execute(start.where(fits.c.id == fit_id))
            row = db.execute(held).one()
    return Claim(*row) if row else None


def renew(engine: Engine, claim: Claim, lease_seconds: float, progress: float) -> bool:
    """Returns whether the claim still holds."""
    with writing(engine) as db:
        lease = update(fits).values(lease_expires_at=FromNow(lease_seconds), progress=progress)
        return bool(db.execute(lease.where(claim.holds)).rowcount)


def succeed(engine: Engine, claim: Claim, fitted: Fitted) -> bool:
    model = pack_model(fitted.model)
    values = {
        "result": fitted.result.model_dump(mode="json"),
        "warnings": [*claim.warnings, *(warning.model_dump() for warning in fitted.warnings)],
    }
    with writing(engine) as db:
        with suppress(IntegrityError):  # the fit is deleted, or has a later attempt's model
            _store(db, claim.fit_id, {BlobKind.MODEL: model})
            if _end(db, claim.holds, Status.SUCCEEDED, progress=1, **values):
                return True
        db.rollback()
        return False


def fail(engine: Engine, claim: Claim, problem: Problem) -> bool:
    with writing(engine) as db:
        return bool(_end(db, claim.holds, Status.FAILED, error=problem.model_dump()))


def release(engine: Engine, claim: Claim) -> None:
    """Hand a fit back on the way out. It does not count as a lost attempt."""
    with writing(engine) as db:
        _requeue(db, claim.holds)


def cancel(engine: Engine, owner_id: int, fit_id: str) -> None:
    with writing(engine) as db:
        _end(db, owned_fit(owner_id, fit_id) & fits.c.status.in_(UNFINISHED), Status.CANCELED)


def remove(engine: Engine, owner_id: int, fit_id: str) -> bool:
    cancel(engine, owner_id, fit_id)  # apart, since deleting may wait for a model on its way
    with writing(engine) as db:
        expect_bulk(db)
        return bool(db.execute(delete(fits).where(owned_fit(owner_id, fit_id))).rowcount)


def expire_leases(
    engine: Engine, lease_seconds: float, stall_seconds: float
) -> tuple[list[str], list[str]]:
    """Take back the fits whose worker fell silent. Returns those requeued and those failed.

    Silence counts only while sweepers can write. If none has for `stall_seconds`, perhaps no
    worker could either, so the lease starts over.
    """
    lost = fits.c.lost_attempts + 1
    error = failures.lost(MAX_ATTEMPTS).model_dump()
    with writing(engine) as db:
        now = db.execute(select(NOW)).scalar_one()  # once, since a stall may begin at any line
        running = select(fits.c.id).where(fits.c.status == Status.RUNNING)
        if not (ids := db.scalars(running.with_for_update(skip_locked=True)).all()):
            return [], []
        watched = fits.c.id.in_(ids)
        stalled = watched & (fits.c.watched_at < now - timedelta(seconds=stall_seconds))
        db.execute(update(fits).where(stalled).values(lease_expires_at=FromNow(lease_seconds)))
        db.execute(update(fits).where(watched).values(watched_at=now))

        expired = watched & (fits.c.lease_expires_at < now)
        requeued = _requeue(db, expired & (lost < MAX_ATTEMPTS), lost_attempts=lost)
        return requeued, _end(db, expired, Status.FAILED, lost_attempts=lost, error=error)


def remove_older_than(engine: Engine, days: float) -> int:
    old = select(fits.c.id).where(fits.c.finished_at < FromNow(-days * 86400)).limit(_BATCH)
    with writing(engine) as db:
        expect_bulk(db)
        return db.execute(delete(fits).where(fits.c.id.in_(old))).rowcount


def _store(db: Connection, fit_id: str, contents: Mapping[BlobKind, bytes]) -> None:
    expect_bulk(db, sum(map(len, contents.values())))
    for kind, content in contents.items():
        db.execute(insert(blobs), {"fit_id": fit_id, "kind": kind, "content": content})


def _requeue(db: Connection, condition: ColumnElement[bool], **values: Any) -> list[str]:
    cleared = dict.fromkeys(("claim", "worker_schema", "started_at", "lease_expires_at"))
    return _change(db, condition, status=Status.QUEUED, progress=0, **cleared, **values)


def _end(
    db: Connection, condition: ColumnElement[bool], status: Status, **values: Any
) -> list[str]:
    ended = _change(db, condition, status=status, finished_at=NOW, lease_expires_at=None, **values)
    for fit_id in ended:
        times = select(fits.c.started_at, fits.c.finished_at).where(fits.c.id == fit_id)
        started_at, finished_at = db.execute(times).one()
        count_outcome(db, status, (finished_at - (started_at or finished_at)).total_seconds())
    return ended


def _change(db: Connection, condition: ColumnElement[bool], **values: Any) -> list[str]:
    # The weaker lock does not wait for a blob that is being stored.
    locked = select(fits.c.id).where(condition).with_for_update(key_share=True)
    if ids := list(db.scalars(locked)):
        db.execute(update(fits).where(fits.c.id.in_(ids)).values(values))
    return ids
