"""The state machine of a fit. Every change of a fit's status is made in this module.

    submit → queued ─claim→ running ─succeed, fail→ succeeded, failed
               ↑               │
               └─── release, expire_leases (failed, the third time)

`cancel` ends a queued or running fit.

A worker holds a running fit through a lease, which it must keep renewing, and a claim token, which
acts as a fencing token: the worker's writes apply only while the row still carries it.

Each transition locks the row on the condition that it is in the expected state. Of two transitions
that race, the second therefore finds no row and does nothing. A transition that stores blobs sends
them before it takes that lock, since over a slow link the transfer can outlast the timeouts of
everyone who waits for the lock.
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
from worker.store.database import extend_timeout, writing
from worker.store.records import owned_fit
from worker.store.statistics import count_outcome
from worker.store.tables import SCHEMA_VERSION, UNFINISHED, BlobKind, Status, blobs, fits, owners

MAX_ATTEMPTS = 3
"""A fit fails after this many expired leases, since it is then probably what kills its workers."""

_DELETE_BATCH_SIZE = 200
"""Old fits deleted in one sweep. A judgement call that keeps the transaction short."""

_SECONDS_PER_DAY = 86400


class QueueFullError(Exception):
    """The owner has reached its limit of queued fits."""


class KeyReusedError(Exception):
    """The idempotency key was already used for a fit with different data or options."""


@dataclass(frozen=True)
class Submission:
    """A new fit. Each field that is named like a column of `fits` is stored in that column."""

    owner_id: int
    name: str | None
    options: Mapping[str, Any]
    data: Mapping[str, Any]
    warnings: Sequence[Mapping[str, Any]]
    blobs: Mapping[BlobKind, bytes]
    idempotency_key: str | None = None
    fingerprint: str | None = None
    """A digest of the data and options, which tells a retry from a reuse of the key."""
    legacy_fingerprint: Callable[[], str | None] | None = None
    """Computes version 1.0's fingerprint, to recognise a retry of a fit that 1.0 stored."""

    def is_retry_of(self, fit: RowMapping) -> bool:
        if fit["fingerprint"] == self.fingerprint:
            return True
        return bool(self.legacy_fingerprint and fit["fingerprint"] == self.legacy_fingerprint())


@dataclass(frozen=True)
class Claim:
    """A worker's right to run a fit. It lapses when the fit ends, is requeued or is deleted."""

    fit_id: str
    token: str
    attempt: int
    options: Mapping[str, Any]
    warnings: Sequence[Mapping[str, Any]]

    @property
    def holds(self) -> ColumnElement[bool]:
        """The SQL condition that matches the fit's row only while this claim is valid."""
        same_attempt = (fits.c.id == self.fit_id) & (fits.c.claim == self.token)
        return same_attempt & (fits.c.status == Status.RUNNING)


def submit(engine: Engine, submission: Submission, max_waiting: int) -> RowMapping:
    """Queue a new fit and return its row. For a retried submission, return the earlier fit's row.

    Raises:
        QueueFullError: The owner already has `max_waiting` queued fits.
        KeyReusedError: The idempotency key belongs to a different submission.
    """
    fit = _find_or_insert(engine, submission, max_waiting)
    # Computing the former fingerprint is slow, so this check is outside the transaction.
    if not submission.is_retry_of(fit):
        raise KeyReusedError
    return fit


def _find_or_insert(engine: Engine, submission: Submission, max_waiting: int) -> RowMapping:
    """Return the owner's fit with the same idempotency key, or else insert and return a new one."""
    fit_id = str(uuid.uuid4())
    columns = {name: value for name, value in vars(submission).items() if name in fits.c}
    # The key is written last. Once it is in its unique index, a concurrent retry would block
    # until this transaction had sent all of its blobs.
    key = columns.pop("idempotency_key")
    with writing(engine) as db:
        # These first checks take no lock. They only avoid sending blobs that are not needed.
        if earlier := _fit_with_same_key(db, submission):
            return earlier
        _check_queue_limit(db, submission.owner_id, fit_id, max_waiting)
        db.execute(insert(fits).values(id=fit_id, status=Status.QUEUED, created_at=NOW, **columns))
        _insert_blobs(db, fit_id, submission.blobs)

        # Another submission may have committed during the transfer, so lock the owner and check
        # again. `key_share` means FOR NO KEY UPDATE, which does not conflict with the foreign key
        # locks held by the owner's other uploads.
        owner = select(owners.c.id).where(owners.c.id == submission.owner_id)
        db.execute(owner.with_for_update(key_share=True))
        if earlier := _fit_with_same_key(db, submission):
            db.rollback()
            return earlier
        _check_queue_limit(db, submission.owner_id, fit_id, max_waiting)
        # The time is set again, so that an owner's fits are ordered as they were committed.
        new_fit = fits.c.id == fit_id
        db.execute(update(fits).where(new_fit).values(idempotency_key=key, created_at=NOW))
        return db.execute(select(fits).where(new_fit)).mappings().one()


def _fit_with_same_key(db: Connection, submission: Submission) -> RowMapping | None:
    if submission.idempotency_key is None:
        return None
    query = select(fits).where(
        fits.c.owner_id == submission.owner_id,
        fits.c.idempotency_key == submission.idempotency_key,
    )
    return db.execute(query).mappings().first()


def _check_queue_limit(db: Connection, owner_id: int, new_fit_id: str, max_waiting: int) -> None:
    others_queued = select(func.count()).where(
        fits.c.owner_id == owner_id, fits.c.id != new_fit_id, fits.c.status == Status.QUEUED
    )
    if db.execute(others_queued).scalar_one() >= max_waiting:
        raise QueueFullError


def claim(engine: Engine, token: str, lease_seconds: float) -> Claim | None:
    """Mark the next queued fit as running under `token`. Return None if no fit is queued.

    The call is idempotent. If a claim was committed but its reply was lost, another call with the
    same token returns that fit instead of claiming a second one.
    """
    held = select(fits.c.id, fits.c.claim, fits.c.attempts, fits.c.options, fits.c.warnings)
    held = held.where(fits.c.status == Status.RUNNING, fits.c.claim == token)
    start = update(fits).values(
        status=Status.RUNNING,
        claim=token,
        worker_schema=SCHEMA_VERSION,
        attempts=fits.c.attempts + 1,
        started_at=NOW,
        watched_at=NOW,
        lease_expires_at=FromNow(lease_seconds),
    )
    with writing(engine) as db:
        row = db.execute(held).first()
        if row is None:
            fit_id = queue.lock_next_fit(db)
            if fit_id is None:
                return None
            db.execute(start.where(fits.c.id == fit_id))
            row = db.execute(held).one()
    return Claim(*row)


def renew(engine: Engine, claim: Claim, lease_seconds: float, progress: float) -> bool:
    """Extend the lease and store the progress. Return False if the claim has lapsed."""
    with writing(engine) as db:
        lease = update(fits).values(lease_expires_at=FromNow(lease_seconds), progress=progress)
        return bool(db.execute(lease.where(claim.holds)).rowcount)


def succeed(engine: Engine, claim: Claim, fitted: Fitted) -> bool:
    """Store the model and the result. If the claim has lapsed, store nothing and return False."""
    model = pack_model(fitted.model)
    values = {
        "result": fitted.result.model_dump(mode="json"),
        "warnings": [*claim.warnings, *(warning.model_dump() for warning in fitted.warnings)],
    }
    with writing(engine) as db:
        # The insert fails if the fit was deleted, or if another attempt has stored its model.
        with suppress(IntegrityError):
            _insert_blobs(db, claim.fit_id, {BlobKind.MODEL: model})
            if _finish(db, claim.holds, Status.SUCCEEDED, progress=1, **values):
                return True
        db.rollback()
        return False


def fail(engine: Engine, claim: Claim, problem: Problem) -> bool:
    """Mark the fit as failed. Return False if the claim has lapsed."""
    with writing(engine) as db:
        return bool(_finish(db, claim.holds, Status.FAILED, error=problem.model_dump()))


def release(engine: Engine, claim: Claim) -> None:
    """Requeue the fit of a worker that is shutting down. No lost attempt is counted."""
    with writing(engine) as db:
        _requeue(db, claim.holds)


def cancel(engine: Engine, owner_id: int, fit_id: str) -> None:
    with writing(engine) as db:
        _finish(db, owned_fit(owner_id, fit_id) & fits.c.status.in_(UNFINISHED), Status.CANCELED)


def remove(engine: Engine, owner_id: int, fit_id: str) -> bool:
    """Delete a fit with its blobs. Return False if the owner has no such fit."""
    # The deletion may have to wait for a worker that is sending this fit's model. Cancelling first,
    # in a transaction of its own, keeps the fit from succeeding meanwhile.
    cancel(engine, owner_id, fit_id)
    with writing(engine) as db:
        extend_timeout(db)
        return bool(db.execute(delete(fits).where(owned_fit(owner_id, fit_id))).rowcount)


def expire_leases(
    engine: Engine, lease_seconds: float, stall_seconds: float
) -> tuple[list[str], list[str]]:
    """Requeue the running fits whose lease has expired, or fail them after `MAX_ATTEMPTS`.

    While the database is stalled, healthy workers cannot renew their leases. To detect that, each
    sweep stamps the running fits with `watched_at`. A fit whose stamp is older than `stall_seconds`
    gets a new lease of `lease_seconds` instead of being taken from its worker.

    Returns:
        The ids of the requeued fits, and the ids of the failed fits.
    """
    losses = fits.c.lost_attempts + 1
    error = failures.lost(MAX_ATTEMPTS).model_dump()
    with writing(engine) as db:
        # Read the clock once. If a stall began between the statements below, a later reading
        # would expire leases that the check for a stall had not extended.
        now = db.execute(select(NOW)).scalar_one()
        running = select(fits.c.id).where(fits.c.status == Status.RUNNING)
        # A locked row is in use by its worker or by another sweeper, so it can be skipped.
        ids = db.scalars(running.with_for_update(skip_locked=True)).all()
        if not ids:
            return [], []
        watched = fits.c.id.in_(ids)
        stalled = watched & (fits.c.watched_at < now - timedelta(seconds=stall_seconds))
        db.execute(update(fits).where(stalled).values(lease_expires_at=FromNow(lease_seconds)))
        db.execute(update(fits).where(watched).values(watched_at=now))

        expired = watched & (fits.c.lease_expires_at < now)
        requeued = _requeue(db, expired & (losses < MAX_ATTEMPTS), lost_attempts=losses)
        # Requeuing cleared those leases, so `expired` now matches only fits with no attempt left.
        failed = _finish(db, expired, Status.FAILED, lost_attempts=losses, error=error)
        return requeued, failed


def remove_older_than(engine: Engine, days: float) -> int:
    """Delete one batch of the fits that finished over `days` ago. Return how many were deleted."""
    cutoff = FromNow(-days * _SECONDS_PER_DAY)
    old = select(fits.c.id).where(fits.c.finished_at < cutoff).limit(_DELETE_BATCH_SIZE)
    with writing(engine) as db:
        extend_timeout(db)
        return db.execute(delete(fits).where(fits.c.id.in_(old))).rowcount


def _insert_blobs(db: Connection, fit_id: str, contents: Mapping[BlobKind, bytes]) -> None:
    extend_timeout(db, sum(map(len, contents.values())))
    for kind, content in contents.items():
        db.execute(insert(blobs), {"fit_id": fit_id, "kind": kind, "content": content})


def _requeue(db: Connection, condition: ColumnElement[bool], **values: Any) -> list[str]:
    cleared = dict.fromkeys(("claim", "worker_schema", "started_at", "lease_expires_at"))
    return _lock_and_update(db, condition, status=Status.QUEUED, progress=0, **cleared, **values)


def _finish(
    db: Connection, condition: ColumnElement[bool], status: Status, **values: Any
) -> list[str]:
    """Give the matching fits a final status and count them in the metrics. Return their ids."""
    ended = _lock_and_update(
        db, condition, status=status, finished_at=NOW, lease_expires_at=None, **values
    )
    for fit_id in ended:
        times = select(fits.c.started_at, fits.c.finished_at).where(fits.c.id == fit_id)
        started_at, finished_at = db.execute(times).one()
        # A fit that was cancelled in the queue never started.
        seconds = (finished_at - started_at).total_seconds() if started_at else 0.0
        count_outcome(db, status, seconds)
    return ended


def _lock_and_update(db: Connection, condition: ColumnElement[bool], **values: Any) -> list[str]:
    """Lock the fits that match `condition`, set `values` on them, and return their ids."""
    # A transaction that is inserting a blob holds a foreign key lock on the fit's row. FOR UPDATE
    # would wait for that transfer, whereas FOR NO KEY UPDATE (`key_share`) does not.
    locked = select(fits.c.id).where(condition).with_for_update(key_share=True)
    ids = list(db.scalars(locked))
    if ids:
        db.execute(update(fits).where(fits.c.id.in_(ids)).values(values))
    return ids
