"""Owners, their API keys, and browsers signed in with one. Only digests are stored."""

import hashlib
import secrets
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Engine, ScalarSelect, Select, bindparam, delete, func, insert, select, update

from worker.store.clock import NOW, FromNow
from worker.store.database import expect_bulk, reading, writing
from worker.store.tables import FIRST_OWNER, Status, api_keys, fits, owners, sign_ins

SIGN_IN_SECONDS = 7 * 86400
_ID_LENGTH = 8


@dataclass(frozen=True)
class Owner:
    id: int
    name: str | None  # None while the service is open


@dataclass(frozen=True)
class Access:
    owner: Owner
    succeeded: Collection[str]  # those of the fits asked about that are its own and have a model


@dataclass(frozen=True)
class Key:
    id: str  # the start of its digest
    owner: str
    created_at: datetime
    revoked_at: datetime | None


def create(engine: Engine, name: str) -> str:
    key = "peses_" + secrets.token_urlsafe(32)
    with writing(engine) as db:
        expect_bulk(db)  # naming the first owner waits for its uploads that are on their way
        first = update(owners).where(owners.c.id == FIRST_OWNER)
        db.execute(first.values(name=func.coalesce(owners.c.name, name)))
        owner_id = _id_of(name)
        if db.scalar(select(owner_id)) is None:
            db.execute(insert(owners).values(name=name))
        db.execute(insert(api_keys).values(digest=_digest(key), owner_id=owner_id, created_at=NOW))
    return key


def listed(engine: Engine) -> list[Key]:
    query = select(api_keys.c.digest, owners.c.name, api_keys.c.created_at, api_keys.c.revoked_at)
    with reading(engine) as db:
        rows = db.execute(query.join_from(api_keys, owners).order_by(api_keys.c.created_at))
        return [Key(digest[:_ID_LENGTH], *rest) for digest, *rest in rows]


def revoke(engine: Engine, name: str, key_id: str | None = None) -> int:
    """Revoke one key of an owner, or all. Returns how many. The owner keeps its fits."""
    owner_id = _id_of(name)
    live = update(api_keys).where(api_keys.c.owner_id == owner_id, api_keys.c.revoked_at.is_(None))
    if key_id is not None:
        live = live.where(func.substr(api_keys.c.digest, 1, _ID_LENGTH) == key_id)
    with writing(engine) as db:
        return db.execute(live.values(revoked_at=NOW)).rowcount


def are_required(engine: Engine) -> bool:
    with reading(engine) as db:
        return db.scalar(select(owners.c.name).where(owners.c.id == FIRST_OWNER)) is not None


def _access_of(key_digest: Any) -> Select[int, str | None, str, int, str]:
    live = (api_keys.c.digest == key_digest) & api_keys.c.revoked_at.is_(None)
    holder = select(api_keys.c.owner_id).where(live).scalar_subquery()
    is_open = (owners.c.id == FIRST_OWNER) & owners.c.name.is_(None)
    asked = fits.c.id.in_(bindparam("fit_ids", expanding=True))
    # `identify` compares the owners. Given that condition, a planner may walk all of one's fits.
    query = select(
        owners.c.id, owners.c.name, fits.c.id.label("fit_id"), fits.c.owner_id, fits.c.status
    )
    return query.outerjoin_from(owners, fits, asked).where(is_open | (owners.c.id == holder))


# Built once, since every request runs one of them.
_SIGNED_IN = (sign_ins.c.digest == bindparam("digest")) & (sign_ins.c.expires_at > NOW)
_BY_KEY = _access_of(bindparam("digest"))
_BY_TOKEN = _access_of(select(sign_ins.c.key_digest).where(_SIGNED_IN).scalar_subquery())


def identify(
    engine: Engine, key: str | None, token: str | None = None, fit_ids: Collection[str] = ()
) -> Access | None:
    """Whose key or sign-in token this is, and which of the fits are theirs, in one query.

    While no key exists, everyone is the first owner.
    """
    query, secret = (_BY_TOKEN, token) if key is None and token else (_BY_KEY, key or "")
    with reading(engine) as db:
        rows = db.execute(query, {"digest": _digest(secret), "fit_ids": list(fit_ids)}).all()
    if not rows:
        return None
    owner = Owner(*rows[0][:2])
    own = (row for row in rows if row.owner_id == owner.id)
    return Access(owner, {row.fit_id for row in own if row.status == Status.SUCCEEDED})


def sign_in(engine: Engine, key: str) -> str | None:
    """A token for a browser's cookie, so that the key itself is not kept there."""
    if not (access := identify(engine, key)) or access.owner.name is None:
        return None
    token = secrets.token_urlsafe(32)
    values = {"key_digest": _digest(key), "expires_at": FromNow(SIGN_IN_SECONDS)}
    with writing(engine) as db:
        db.execute(delete(sign_ins).where(sign_ins.c.expires_at < NOW))
        db.execute(insert(sign_ins).values(digest=_digest(token), **values))
    return token


def sign_out(engine: Engine, token: str) -> None:
    with writing(engine) as db:
        db.execute(delete(sign_ins).where(sign_ins.c.digest == _digest(token)))


def _id_of(name: str) -> ScalarSelect[int]:
    return select(owners.c.id).where(owners.c.name == name).scalar_subquery()


def _digest(secret: str) -> str:
    """A fast hash is enough: the secrets are 256 random bits, not passwords."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
