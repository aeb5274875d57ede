"""Telling why a database call failed, in words that name no host, user or data."""

import errno
import re

from sqlalchemy import exc


class UnusableDatabaseError(RuntimeError):
    """The database is not the one that this version needs. The message says what to do."""


OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)
"""Failures that say nothing against the statement, so that it can be tried again."""

NO_ANSWER = "The database does not answer. Try again shortly."
_UNMIGRATED = "The database is not up to date. Run `peses migrate`."
_READ_ONLY = "The database is read-only. PESES_DATABASE_URL must lead to one that can be written."
_BY_CODE = {
    "42P01": _UNMIGRATED,
    "42703": _UNMIGRATED,
    "25006": _READ_ONLY,
    "42501": "The database denies its user a permission. Grant it the right to use every table.",
    "SQLITE_READONLY": _READ_ONLY,
    "SQLITE_BUSY": "The database is locked by another process. Try again shortly.",
    "SQLITE_CANTOPEN": "The database's file cannot be opened. Check its folder and permissions.",
}
# libpq gives no code for a connection that failed.
_CHECK = "Check PESES_DATABASE_URL."
_BY_TEXT = {
    "password|authentication failed": f"The database refused the user or the password. {_CHECK}",
    'role ".*" (does not exist|is not permitted)': f"The database refused the user. {_CHECK}",
    'database ".*" does not exist|no such database': f"The database does not exist. {_CHECK}",
    "pg_hba.conf": "The database's pg_hba.conf does not let this host or user in.",
    "permission denied for database": _BY_CODE["42501"],
    "read-only|hot standby": _READ_ONLY,
    "too many (clients|connections)|connection slots|no more connections": (
        "The database has too many connections. Raise its limit, or put a pooler in front."
    ),
    "certificate|support SSL": f"The database's TLS or its certificate was refused. {_CHECK}",
    "resolve host|translate host": f"The database's host name is unknown. {_CHECK}",
    "invalid .*(option|value)": f"The database's address has an invalid option. {_CHECK}",
}


def cause_of(error: BaseException) -> str | None:
    """Why the database cannot be used, or None if the fault is not the database's."""
    if isinstance(error, UnusableDatabaseError):
        return str(error)
    if is_out_of_space(error):
        return "The disk is full. Free some space and try again."
    if isinstance(error, exc.DBAPIError):
        sqlite_code = "_".join(getattr(error.orig, "sqlite_errorname", "").split("_")[:2])
        if cause := _BY_CODE.get(getattr(error.orig, "sqlstate", None) or sqlite_code):
            return cause
        for pattern, cause in _BY_TEXT.items():
            if re.search(pattern, refusal(error) or ""):
                return cause
    return NO_ANSWER if isinstance(error, OUTAGES) else None


def refusal(error: BaseException) -> str | None:
    """The driver's words for a connection that failed. Those for a statement could quote data."""
    if isinstance(error, exc.DBAPIError) and error.statement is None:
        return str(error.orig).partition("\n")[0]
    return None


def is_out_of_space(error: BaseException) -> bool:
    cause = getattr(error, "orig", error)
    return (
        getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        or getattr(cause, "sqlstate", None) == "53100"
        # A quota or a limit on file size reaches SQLite as a failed write.
        or getattr(cause, "sqlite_errorname", None)
        in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
    )
