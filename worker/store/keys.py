"""Authentication: owners, their API keys, and the session tokens of signed-in browsers.

Keys and tokens are stored only as SHA-256 digests. Until the first key is created the service is
open: it asks for no key, and treats every caller as `FIRST_OWNER`.
"""

import hashlib
import secrets
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Engine, ScalarSelect, Select, bindparam, delete, func, insert, select, update

from worker.store.clock import NOW, FromNow
from worker.store.database import extend_timeout, reading, writing
from worker.store.tables import FIRST_OWNER, Status, api_keys, fits, owners, sign_ins

SIGN_IN_SECONDS = 7 * 86400  # how long a browser stays signed in
_ID_LENGTH = 8  # hex digits of a digest, enough to tell one owner's keys apart
_SECRET_BYTES = 32  # 256 random bits in each key and token


@dataclass(frozen=True)
class Owner:
    id: int
    name: str | None  # None until the first key is created


@dataclass(frozen=True)
class Access:
    """An authenticated owner, and which of the fits given to `identify` have results for it."""

    owner: Owner
    succeeded: Collection[str]  # ids of the fits that belong to the owner and have succeeded


@dataclass(frozen=True)
class Key:
    id: str  # the start of its digest
    owner: str
    created_at: datetime
    revoked_at: datetime | None


def create(engine: Engine, name: str) -> str:
    """Create a key for the owner `name`, adding the owner if it is new. Return the key."""
    key = "peses_" + secrets.token_urlsafe(_SECRET_BYTES)
    with writing(engine) as db:
        # The very first key gives its name to the first owner. That update has to wait for any
        # upload which that owner is still sending.
        extend_timeout(db)
        first = update(owners).where(owners.c.id == FIRST_OWNER)
        db.execute(first.values(name=func.coalesce(owners.c.name, name)))
        owner_id = _owner_id_query(name)
        if db.scalar(select(owner_id)) is None:
            db.execute(insert(owners).values(name=name))
        db.execute(insert(api_keys).values(digest=_digest(key), owner_id=owner_id, created_at=NOW))
    return key


def list_keys(engine: Engine) -> list[Key]:
    """Return every key, including revoked ones, oldest first."""
    query = select(api_keys.c.digest, owners.c.name, api_keys.c.created_at, api_keys.c.revoked_at)
    with reading(engine) as db:
        rows = db.execute(query.join_from(api_keys, owners).order_by(api_keys.c.created_at))
        return [Key(digest[:_ID_LENGTH], *rest) for digest, *rest in rows]


def revoke(engine: Engine, name: str, key_id: str | None = None) -> int:
    """Revoke the owner's key `key_id`, or all of its keys. Return how many were revoked.

    The owner keeps its fits, and a new key under the same name gives access to them again.
    """
    owner_id = _owner_id_query(name)
    active = update(api_keys).where(
        api_keys.c.owner_id == owner_id, api_keys.c.revoked_at.is_(None)
    )
    if key_id is not None:
        active = active.where(func.substr(api_keys.c.digest, 1, _ID_LENGTH) == key_id)
    with writing(engine) as db:
        return db.execute(active.values(revoked_at=NOW)).rowcount


def are_required(engine: Engine) -> bool:
    """Return whether a key was ever created. Revoking all keys does not reopen the service."""
    with reading(engine) as db:
        return db.scalar(select(owners.c.name).where(owners.c.id == FIRST_OWNER)) is not None


def _access_query(key_digest: Any) -> Select[int, str | None, str, int, str]:
    """Build the query of `identify`. `key_digest` is a SQL expression for the key's digest.

    The query returns no row for an invalid key. Otherwise it returns the owner with each existing
    fit in the parameter `fit_ids`, whoever owns it, or with NULLs if none of them exists.
    """
    active = (api_keys.c.digest == key_digest) & api_keys.c.revoked_at.is_(None)
    holder = select(api_keys.c.owner_id).where(active).scalar_subquery()
    is_open = (owners.c.id == FIRST_OWNER) & owners.c.name.is_(None)
    is_requested = fits.c.id.in_(bindparam("fit_ids", expanding=True))
    # The join does not compare the fit's owner, which `identify` does in Python. With that
    # condition, the query planner may scan all of an owner's fits instead of using the ids.
    query = select(
        owners.c.id, owners.c.name, fits.c.id.label("fit_id"), fits.c.owner_id, fits.c.status
    )
    return query.outerjoin_from(owners, fits, is_requested).where(is_open | (owners.c.id == holder))


# The two queries are built once, since every request runs one of them.
_SIGNED_IN = (sign_ins.c.digest == bindparam("digest")) & (sign_ins.c.expires_at > NOW)
_BY_KEY = _access_query(bindparam("digest"))
_BY_TOKEN = _access_query(select(sign_ins.c.key_digest).where(_SIGNED_IN).scalar_subquery())


def identify(
    engine: Engine, key: str | None, token: str | None = None, fit_ids: Collection[str] = ()
) -> Access | None:
    """Authenticate by API key, or by session token if there is no key. Return None if invalid.

    The same query looks up `fit_ids`, which saves a round trip when a request reads a fit's result.
    While the service is open, every caller is the first owner.
    """
    if key is None and token:
        query, secret = _BY_TOKEN, token
    else:
        query, secret = _BY_KEY, key or ""
    with reading(engine) as db:
        rows = db.execute(query, {"digest": _digest(secret), "fit_ids": list(fit_ids)}).all()
    if not rows:
        return None
    owner = Owner(rows[0].id, rows[0].name)
    own_fits = (row for row in rows if row.owner_id == owner.id)
    return Access(owner, {row.fit_id for row in own_fits if row.status == Status.SUCCEEDED})


def sign_in(engine: Engine, key: str) -> str | None:
    """Exchange a key for a session token, so that the browser's cookie does not hold the key.

    Return None if the key is invalid, or if the service is open and needs no sign-in.
    """
    access = identify(engine, key)
    if access is None or access.owner.name is None:
        return None
    token = secrets.token_urlsafe(_SECRET_BYTES)
    values = {"key_digest": _digest(key), "expires_at": FromNow(SIGN_IN_SECONDS)}
    with writing(engine) as db:
        db.execute(delete(sign_ins).where(sign_ins.c.expires_at < NOW))
        db.execute(insert(sign_ins).values(digest=_digest(token), **values))
    return token


def sign_out(engine: Engine, token: str) -> None:
    with writing(engine) as db:
        db.execute(delete(sign_ins).where(sign_ins.c.digest == _digest(token)))


def _owner_id_query(name: str) -> ScalarSelect[int]:
    return select(owners.c.id).where(owners.c.name == name).scalar_subquery()


def _digest(secret: str) -> str:
    """Hash a key or token. A fast hash is safe here: these are random bits, not passwords."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
