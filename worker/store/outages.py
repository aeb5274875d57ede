"""Classifying database errors, and explaining them to users and operators.

The explanations are fixed texts, since a driver's own message can name a host, a user or data.
"""

import errno
import re

from sqlalchemy import exc


class UnusableDatabaseError(RuntimeError):
    """The database has the wrong schema or is too old. The message says what to do."""


OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)
"""Errors of the database or the connection, not of the statement, which can thus be retried."""

NO_ANSWER = "The database does not answer. Try again shortly."
_UNMIGRATED = "The database is not up to date. Run `peses migrate`."
_READ_ONLY = "The database is read-only. Point PESES_DATABASE_URL to a writable one."
# The keys are Postgres SQLSTATE codes and the names of SQLite's primary result codes.
_CAUSE_BY_CODE = {
    "42P01": _UNMIGRATED,  # undefined_table
    "42703": _UNMIGRATED,  # undefined_column
    "25006": _READ_ONLY,  # read_only_sql_transaction
    "42501": "The database user lacks a permission. Grant it the right to use every table.",
    "SQLITE_READONLY": _READ_ONLY,
    "SQLITE_BUSY": "The database is locked by another process. Try again shortly.",
    "SQLITE_CANTOPEN": "The database's file cannot be opened. Check its folder and permissions.",
}
_CHECK = "Check PESES_DATABASE_URL."
# libpq gives no code for a failed connection, so its message is matched against these patterns.
_CAUSE_BY_PATTERN = {
    "password|authentication failed": f"The database refused the user or the password. {_CHECK}",
    'role ".*" (does not exist|is not permitted)': f"The database refused the user. {_CHECK}",
    'database ".*" does not exist|no such database': f"The database does not exist. {_CHECK}",
    "pg_hba.conf": "The database's pg_hba.conf does not let this host or user in.",
    "permission denied for database": _CAUSE_BY_CODE["42501"],
    "read-only|hot standby": _READ_ONLY,
    "too many (clients|connections)|connection slots|no more connections": (
        "The database has too many connections. Raise its limit, or use a connection pooler."
    ),
    "certificate|support SSL": f"The database's TLS or its certificate was refused. {_CHECK}",
    "resolve host|translate host": f"The database's host name is unknown. {_CHECK}",
    "invalid .*(option|value)": f"The database URL has an invalid option. {_CHECK}",
}


def cause_of(error: BaseException) -> str | None:
    """Explain why the database cannot be used. Return None if `error` has another cause."""
    if isinstance(error, UnusableDatabaseError):
        return str(error)
    if is_out_of_space(error):
        return "The disk is full. Free some space and try again."
    if isinstance(error, exc.DBAPIError):
        if cause := _CAUSE_BY_CODE.get(_error_code(error)):
            return cause
        for pattern, cause in _CAUSE_BY_PATTERN.items():
            if re.search(pattern, connection_error_text(error) or ""):
                return cause
    return NO_ANSWER if isinstance(error, OUTAGES) else None


def connection_error_text(error: BaseException) -> str | None:
    """Return the first line of the driver's message if `error` is a failure to connect.

    For a failed statement return None, since that message could quote a user's data.
    """
    if isinstance(error, exc.DBAPIError) and error.statement is None:
        return str(error.orig).partition("\n")[0]
    return None


def is_out_of_space(error: BaseException) -> bool:
    """Return whether `error`, from the system or from either database, means a full disk."""
    original = getattr(error, "orig", error)  # SQLAlchemy wraps the driver's exception
    return (
        getattr(original, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        or getattr(original, "sqlstate", None) == "53100"  # disk_full
        # SQLite reports an exceeded quota or file size limit as an I/O error.
        or getattr(original, "sqlite_errorname", None)
        in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
    )


def _error_code(error: exc.DBAPIError) -> str:
    """Return Postgres's SQLSTATE or SQLite's primary result code, or "" if there is neither."""
    if sqlstate := getattr(error.orig, "sqlstate", None):
        return str(sqlstate)
    # An extended code such as SQLITE_BUSY_SNAPSHOT starts with its primary code, SQLITE_BUSY.
    extended_code = getattr(error.orig, "sqlite_errorname", "")
    return "_".join(extended_code.split("_")[:2])
