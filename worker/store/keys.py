"""Owners, their API keys, and browsers signed in with one. Only digests are stored."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Engine, delete, func, insert, select, update

from worker.store.clock import NOW, FromNow
from worker.store.tables import FIRST_OWNER, api_keys, owners, sign_ins

SIGN_IN_SECONDS = 7 * 86400
_ID_LENGTH = 8


@dataclass(frozen=True)
class Owner:
    id: int
    name: str | None  # None while the service is open


@dataclass(frozen=True)
class Key:
    id: str  # the start of its digest
    owner: str
    created_at: datetime
    revoked_at: datetime | None


def create(engine: Engine, name: str) -> str:
    key = "peses_" + secrets.token_urlsafe(32)
    with engine.begin() as db:
        first = update(owners).where(owners.c.id == FIRST_OWNER)
        db.execute(first.values(name=func.coalesce(owners.c.name, name)))
        owner_id = db.scalar(select(owners.c.id).where(owners.c.name == name))
        owner_id = owner_id or db.scalar(insert(owners).values(name=name).returning(owners.c.id))
        db.execute(insert(api_keys).values(digest=_digest(key), owner_id=owner_id, created_at=NOW))
    return key


def listed(engine: Engine) -> list[Key]:
    query = select(api_keys.c.digest, owners.c.name, api_keys.c.created_at, api_keys.c.revoked_at)
    with engine.connect() as db:
        rows = db.execute(query.join_from(api_keys, owners).order_by(api_keys.c.created_at))
        return [Key(digest[:_ID_LENGTH], *rest) for digest, *rest in rows]


def revoke(engine: Engine, name: str, key_id: str | None = None) -> int:
    """Revoke one key of an owner, or all. Returns how many. The owner keeps its fits."""
    owner_id = select(owners.c.id).where(owners.c.name == name).scalar_subquery()
    live = update(api_keys).where(api_keys.c.owner_id == owner_id, api_keys.c.revoked_at.is_(None))
    if key_id is not None:
        live = live.where(func.substr(api_keys.c.digest, 1, _ID_LENGTH) == key_id)
    with engine.begin() as db:
        return db.execute(live.values(revoked_at=NOW)).rowcount


def are_required(engine: Engine) -> bool:
    with engine.connect() as db:
        return db.scalar(select(owners.c.name).where(owners.c.id == FIRST_OWNER)) is not None


def identify(engine: Engine, key: str | None = None, token: str | None = None) -> Owner | None:
    """Whose key or sign-in token this is. While no key exists, everyone is the first owner."""
    if not are_required(engine):
        return Owner(FIRST_OWNER, None)
    query = select(owners).join_from(owners, api_keys).where(api_keys.c.revoked_at.is_(None))
    if key is not None:
        query = query.where(api_keys.c.digest == _digest(key))
    elif token is not None:
        query = query.join_from(api_keys, sign_ins).where(sign_ins.c.digest == _digest(token))
        query = query.where(sign_ins.c.expires_at > NOW)
    else:
        return None
    with engine.connect() as db:
        row = db.execute(query).first()
    return Owner(*row) if row else None


def sign_in(engine: Engine, key: str) -> str | None:
    """A token for a browser's cookie, so that the key itself is not kept there."""
    if not (owner := identify(engine, key)) or owner.name is None:
        return None
    token = secrets.token_urlsafe(32)
    values = {"key_digest": _digest(key), "expires_at": FromNow(SIGN_IN_SECONDS)}
    with engine.begin() as db:
        db.execute(delete(sign_ins).where(sign_ins.c.expires_at < NOW))
        db.execute(insert(sign_ins).values(digest=_digest(token), **values))
    return token


def sign_out(engine: Engine, token: str) -> None:
    with engine.begin() as db:
        db.execute(delete(sign_ins).where(sign_ins.c.digest == _digest(token)))


def _digest(secret: str) -> str:
    """A fast hash is enough: the secrets are 256 random bits, not passwords."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
