"""Connecting to SQLite or Postgres, migrating, and telling why a database call failed."""

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import sqlalchemy
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Engine, event, exc, inspect, make_url, text

from worker.job_settings import JobSettings

OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)
"""Failures that say nothing against the statement, so that it can be tried again."""

_MIGRATION_LOCK = 0x7065736573


class SchemaError(RuntimeError):
    """The database is not at the migration that this version needs."""


def create_engine(settings: JobSettings) -> Engine:
    """Connects lazily. Build it after any fork: children must not share connections."""
    if settings.database_url:
        url = make_url(settings.database_url)
    else:
        directory = settings.data_dir.expanduser()
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        url = URL.create("sqlite", database=str(directory / "peses.sqlite3"))
    # Parameters hold campaign data, and errors end up in logs.
    pool: dict[str, Any] = {"hide_parameters": True, "max_overflow": 15, "pool_timeout": 10}

    if url.get_backend_name() == "sqlite":
        engine = sqlalchemy.create_engine(url, connect_args={"timeout": 30}, **pool)
        event.listen(engine, "connect", _configure_sqlite)
        return engine
    timeouts = {"connect_timeout": "3", "tcp_user_timeout": "15000", "keepalives_idle": "10"}
    url = url.set(drivername="postgresql+psycopg", query={**timeouts, **url.query})
    engine = sqlalchemy.create_engine(url, pool_pre_ping=True, **pool)
    event.listen(engine, "connect", _configure_postgres)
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


def migrate(engine: Engine) -> None:
    """Bring the database up to date, all or nothing. Several processes may try at once."""
    with _exclusive(engine) as connection:
        if _revision(connection) not in (None, *_known_revisions()):
            raise SchemaError("The database belongs to a newer version of peses. Upgrade peses.")
        config = _alembic_config()
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def check_schema(engine: Engine) -> None:
    with engine.connect() as connection:
        found = _revision(connection)
    if found != (needed := _known_revisions()[0]):
        raise SchemaError(
            f"The database is at migration {found or 'none'}, and this version needs {needed}. "
            "Run `peses migrate`."
        )


def is_out_of_space(error: BaseException) -> bool:
    cause = getattr(error, "orig", error)
    return (
        getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        or getattr(cause, "sqlstate", None) == "53100"
        # A quota or a limit on file size reaches SQLite as a failed write.
        or getattr(cause, "sqlite_errorname", None)
        in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
    )


def is_unmigrated(error: BaseException) -> bool:
    """A table or a column is missing."""
    return getattr(getattr(error, "orig", None), "sqlstate", None) in ("42P01", "42703")


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "secure_delete=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _configure_postgres(connection: Any, _: object) -> None:
    # A process paused inside a transaction would otherwise hold its fit's row for ever.
    connection.execute("SET idle_in_transaction_session_timeout = '15s'")
    connection.commit()


@contextmanager
def _exclusive(engine: Engine) -> Iterator[Connection]:
    with engine.begin() as connection:
        if engine.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(text("SELECT pg_advisory_xact_lock(:id)"), {"id": _MIGRATION_LOCK})
        yield connection


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


@cache
def _known_revisions() -> list[str]:
    """Newest first."""
    return [s.revision for s in ScriptDirectory.from_config(_alembic_config()).walk_revisions()]


def _alembic_config() -> Config:
    config = Config()
    # By path, not by import: a package called `migrations` may be in the working directory.
    location = Path(__file__).parents[2] / "migrations"
    config.set_main_option("script_location", str(location).replace("%", "%%"))
    return config
