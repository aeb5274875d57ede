"""Engines, transactions and migrations, with the differences of SQLite and Postgres hidden.

The rest of the store gets its connections from `reading` and `writing`.
"""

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
from worker.store.tables import SCHEMA_VERSION, fits

_MIGRATION_LOCK_ID = 0x7065736573  # the id of a Postgres advisory lock: "peses" in ASCII
_LATEST_REVISION = f"{SCHEMA_VERSION:04}"
_EARLIER_REVISIONS = [f"{number:04}" for number in range(1, SCHEMA_VERSION)]

_OLDEST_SQLITE = (3, 24)
"""The first version with ON CONFLICT. The store avoids RETURNING (3.35), as RHEL 9 has 3.34."""

_SQLITE_LOCK_TIMEOUT_SECONDS = 30
"""How long a write waits for SQLite's single write lock. A judgement call."""

_POOL_SIZE = 10
"""Connections that an engine keeps open. SQLAlchemy opens up to ten more under load."""

# While sent bytes wait in the buffers of a slow link, the server seems silent. A transfer therefore
# gets one more timeout for each megabyte, up to a cap (two minutes by default). Both numbers are
# judgement calls.
_BYTES_PER_EXTRA_TIMEOUT = 1_000_000
_MAX_TIMEOUT_FACTOR = 24

_NEWER_DATABASE = "The database belongs to a newer version of peses. Upgrade peses."


def create_engine(settings: JobSettings) -> Engine:
    """Create an engine for the configured database, or for a SQLite file in the data directory.

    The engine connects on first use. Create it after any fork, since processes must not share
    connections.
    """
    if settings.database_url:
        url = database_address(settings.database_url)
    else:
        directory = settings.data_dir.expanduser()
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        url = URL.create("sqlite", database=str(directory / "peses.sqlite3"))
    timeout_seconds = settings.database_timeout_seconds
    options: dict[str, Any] = {
        "hide_parameters": True,  # they hold campaign data, and errors end up in logs
        "pool_size": _POOL_SIZE,
        "pool_timeout": timeout_seconds,
    }

    if url.get_backend_name() != "sqlite":
        # Imported here, so that a service on SQLite does not load psycopg.
        from worker.store import postgres

        return postgres.create_engine(url, timeout_seconds, **options)
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise UnusableDatabaseError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and peses needs 3.24 or later. "
            "Use another Python, or Postgres."
        )
    connect_args = {"timeout": _SQLITE_LOCK_TIMEOUT_SECONDS}
    engine = sqlalchemy.create_engine(url, connect_args=connect_args, **options)
    event.listen(engine, "connect", _configure_sqlite)
    return engine


@contextmanager
def open_database(settings: JobSettings) -> Iterator[Engine]:
    """Yield an engine for the duration of one CLI command.

    A SQLite database is migrated first. Postgres is migrated only by `peses migrate`.
    """
    engine = create_engine(settings)
    try:
        if engine.name == "sqlite":
            migrate(engine)
        yield engine
    finally:
        engine.dispose()


@contextmanager
def reading(engine: Engine) -> Iterator[Connection]:
    """Yield a connection for queries. Autocommit saves Postgres two round trips."""
    with engine.connect() as db:
        yield db if engine.name == "sqlite" else db.execution_options(isolation_level="AUTOCOMMIT")


@contextmanager
def writing(engine: Engine) -> Iterator[Connection]:
    """Yield a transaction in which no one else can change rows selected `with_for_update`."""
    with engine.begin() as db:
        if engine.name == "sqlite":
            # SQLite has no row locks, so take its write lock before reading anything.
            db.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            # A process that froze inside the transaction would otherwise hold its locks for ever.
            db.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '15s'")
        yield db


def extend_timeout(db: Connection, size: float = math.inf) -> None:
    """Extend the Postgres timeout for a transfer of `size` bytes, until `db` is closed.

    The default gives the longest timeout. Use it when the size is unknown, or when a statement may
    have to wait for another connection's transfer.
    """
    _multiply_timeout(db, min(1 + size / _BYTES_PER_EXTRA_TIMEOUT, _MAX_TIMEOUT_FACTOR))


def upsert(db: Connection, table: Table, new: dict[str, Any], changes: dict[str, Any]) -> None:
    """Insert the row `new`, or apply `changes` to the row that already has its primary key."""
    dialect = sqlite if db.dialect.name == "sqlite" else postgresql
    insert = dialect.insert(table).values(new)
    db.execute(insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=changes))


def migrate(engine: Engine) -> None:
    """Apply all pending migrations in one transaction. Concurrent calls run one at a time."""
    with writing(engine) as db:
        _multiply_timeout(db, math.inf)
        if engine.name != "sqlite":
            db.execute(text("SELECT pg_advisory_xact_lock(:id)"), {"id": _MIGRATION_LOCK_ID})
        revision = _revision(db)
        if revision == _LATEST_REVISION:
            return
        if revision not in (None, *_EARLIER_REVISIONS):
            raise UnusableDatabaseError(_NEWER_DATABASE)
        if revision and engine.name != "sqlite":
            # An older worker that is still running could otherwise claim a fit in mid-migration.
            db.execute(text("LOCK TABLE fits"))
        _upgrade(db)


def check_usable(engine: Engine) -> None:
    """Raise unless the database answers, has this version's schema, and accepts writes."""
    with reading(engine) as db:
        revision = _revision(db)
    if revision != _LATEST_REVISION:
        advice = (
            "Run `peses migrate`." if revision in (None, *_EARLIER_REVISIONS) else _NEWER_DATABASE
        )
        raise UnusableDatabaseError(
            f"The database is at migration {revision or 'none'}, and this version needs "
            f"{_LATEST_REVISION}. {advice}"
        )
    with writing(engine) as db:
        # This matches no row, yet fails on a read-only database or without the permission.
        db.execute(update(fits).where(false()).values(progress=0))


def _multiply_timeout(db: Connection, factor: float) -> None:
    if db.dialect.name != "sqlite":
        connection: Any = db.connection.driver_connection
        connection.timeout_seconds *= factor


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    pragmas = (
        "journal_mode=WAL",  # readers and the writer do not block each other
        "synchronous=FULL",  # an accepted fit survives a power failure
        "foreign_keys=ON",  # deleting a fit cascades to its blobs
        "secure_delete=ON",  # deleted campaign data is overwritten
    )
    for pragma in pragmas:
        connection.execute(f"PRAGMA {pragma}")


def _revision(connection: Connection) -> str | None:
    """Return the id of the last applied migration, or None for an empty database."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def _upgrade(db: Connection) -> None:
    from alembic import command, config  # slow to import, and few processes get here

    settings = config.Config(attributes={"connection": db})
    # An import could find another package called `migrations` in the working directory.
    location = Path(__file__).parents[2] / "migrations" / "peses"
    settings.set_main_option("script_location", str(location).replace("%", "%%"))
    command.upgrade(settings, "head")
