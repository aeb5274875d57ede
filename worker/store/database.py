"""Connecting to SQLite or Postgres, reading and writing alike on both, and migrating."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy
from sqlalchemy import URL, Connection, Engine, Table, event, false, inspect, text, update
from sqlalchemy.dialects import postgresql, sqlite

from worker.addresses import database_address
from worker.job_settings import JobSettings
from worker.store.outages import UnusableDatabaseError
from worker.store.tables import SCHEMA, fits

_MIGRATION_LOCK = 0x7065736573
_LATEST = f"{SCHEMA:04}"
_EARLIER = [f"{number:04}" for number in range(1, SCHEMA)]
_OLDEST_SQLITE = (3, 24)  # for ON CONFLICT. RHEL 9 has 3.34, so RETURNING (3.35) is out
_BULK_PATIENCE = 24  # times the usual
_BYTES_IN_A_TIMEOUT = 1_000_000  # bytes that wait in a slow link's buffers look like silence
_NEWER = "The database belongs to a newer version of peses. Upgrade peses."


def create_engine(settings: JobSettings) -> Engine:
    """Connects lazily. Build it after any fork: children must not share connections."""
    if settings.database_url:
        url = database_address(settings.database_url)
    else:
        directory = settings.data_dir.expanduser()
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        url = URL.create("sqlite", database=str(directory / "peses.sqlite3"))
    patience = settings.database_timeout_seconds
    # Parameters hold campaign data, and errors end up in logs.
    pool: dict[str, Any] = {"hide_parameters": True, "pool_size": 10, "pool_timeout": patience}

    if url.get_backend_name() != "sqlite":
        from worker.store import postgres  # an embedded service need not load psycopg

        return postgres.create_engine(url, patience, **pool)
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise UnusableDatabaseError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and peses needs 3.24 or later. "
            "Use another Python, or Postgres."
        )
    engine = sqlalchemy.create_engine(url, connect_args={"timeout": 30}, **pool)
    event.listen(engine, "connect", _configure_sqlite)
    return engine


@contextmanager
def opened(settings: JobSettings) -> Iterator[Engine]:
    """For one command. SQLite is migrated on the way, and Postgres only by `peses migrate`."""
    engine = create_engine(settings)
    try:
        if engine.name == "sqlite":
            migrate(engine)
        yield engine
    finally:
        engine.dispose()


@contextmanager
def reading(engine: Engine) -> Iterator[Connection]:
    """Outside a transaction, whose start and end would each be a trip to the server."""
    with engine.connect() as db:
        yield db if engine.name == "sqlite" else db.execution_options(isolation_level="AUTOCOMMIT")


@contextmanager
def writing(engine: Engine) -> Iterator[Connection]:
    """A transaction in which rows selected `with_for_update` stay as they are."""
    with engine.begin() as db:
        if engine.name == "sqlite":
            db.exec_driver_sql("BEGIN IMMEDIATE")
        else:  # or a process that is paused in it would hold its rows for ever
            db.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '15s'")
        yield db


def expect_bulk(db: Connection, size: float = math.inf) -> None:
    """Until `db` is closed Postgres may be silent for longer, since `size` bytes are moving."""
    _be_patient(db, min(1 + size / _BYTES_IN_A_TIMEOUT, _BULK_PATIENCE))


def upsert(db: Connection, table: Table, new: dict[str, Any], changes: dict[str, Any]) -> None:
    insert = (sqlite if db.dialect.name == "sqlite" else postgresql).insert(table).values(new)
    db.execute(insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=changes))


def migrate(engine: Engine) -> None:
    """Bring the database up to date, all or nothing. Several processes may try at once."""
    with writing(engine) as db:
        _be_patient(db, math.inf)
        if engine.name != "sqlite":
            db.execute(text("SELECT pg_advisory_xact_lock(:id)"), {"id": _MIGRATION_LOCK})
        if (found := _revision(db)) == _LATEST:
            return
        if found not in (None, *_EARLIER):
            raise UnusableDatabaseError(_NEWER)
        if found and engine.name != "sqlite":
            db.execute(text("LOCK TABLE fits"))  # or an older worker could claim a fit halfway
        _upgrade(db)


def check_usable(engine: Engine) -> None:
    """Raises unless the database answers, is at this version's migration, and takes writes."""
    with reading(engine) as db:
        found = _revision(db)
    if found != _LATEST:
        advice = "Run `peses migrate`." if found in (None, *_EARLIER) else _NEWER
        raise UnusableDatabaseError(
            f"The database is at migration {found or 'none'}, and this version needs {_LATEST}. "
            + advice
        )
    with writing(engine) as db:
        db.execute(update(fits).where(false()).values(progress=0))


def _be_patient(db: Connection, times: float) -> None:
    if db.dialect.name != "sqlite":
        connection: Any = db.connection.driver_connection
        connection.patience *= times


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "secure_delete=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def _upgrade(db: Connection) -> None:
    from alembic import command, config  # slow to import, and few processes get here

    settings = config.Config(attributes={"connection": db})
    # By path, not by import: a package called `migrations` may be in the working directory.
    location = Path(__file__).parents[2] / "migrations"
    settings.set_main_option("script_location", str(location).replace("%", "%%"))
    command.upgrade(settings, "head")
