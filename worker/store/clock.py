"""SQL types and expressions for time, which behave the same on SQLite and Postgres.

All stored times come from the database's clock, so a lease is unaffected by a worker's wrong clock.
"""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import DateTime, Dialect, TypeDecorator
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement


class Timestamp(TypeDecorator[datetime]):
    """A column type whose values are read as aware datetimes in UTC.

    SQLite stores no time zone, and Postgres answers in the time zone of the connection.
    """

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


class FromNow(FunctionElement[datetime]):
    """`FromNow(seconds)` is the database's current time plus `seconds`, which may be negative."""

    type = Timestamp()
    inherit_cache = True


NOW = FromNow(0)


@compiles(FromNow, "postgresql")
def _compile_for_postgres(element: FromNow, compiler: SQLCompiler, **options: Any) -> str:
    # Unlike now(), clock_timestamp() advances while a transaction waits for a lock.
    seconds = compiler.process(element.clauses, **options)
    return f"(clock_timestamp() + make_interval(secs => {seconds}))"


@compiles(FromNow, "sqlite")
def _compile_for_sqlite(element: FromNow, compiler: SQLCompiler, **options: Any) -> str:
    # SQLite compares times as text, so its milliseconds are padded to the microseconds that
    # SQLAlchemy writes.
    seconds = compiler.process(element.clauses, **options)
    return f"strftime('%Y-%m-%d %H:%M:%f000', 'now', ({seconds}) || ' seconds')"
