"""Turning an exception into a one-line message and an exit status for the command line."""

from pydantic import ValidationError
from sqlalchemy.exc import ArgumentError, DBAPIError

from estimator import InvalidInputError
from service.errors import ServiceError, printable
from worker.store.outages import NO_ANSWER, cause_of, connection_error_text

_EXIT_FAILURE = 1
_EXIT_USAGE = 2  # the conventional status for wrong arguments
_MAX_MESSAGE_LENGTH = 2000  # about one screen, since a message may quote the upload


def explain(error: Exception) -> tuple[str, int]:
    """Return the message and the exit status for an error that the user can act on.

    Any other exception is a bug in this program, and is raised again to show its traceback.
    """
    # Typer's usage errors are the ones that have this method.
    if format_usage_error := getattr(error, "format_message", None):
        return " ".join(format_usage_error().split()), _EXIT_USAGE
    return printable(_message(error), _MAX_MESSAGE_LENGTH), _EXIT_FAILURE


def _message(error: Exception) -> str:
    if isinstance(error, ValidationError):
        return _invalid_settings_message(error)
    if isinstance(error, ServiceError):
        return str(error)
    if isinstance(error, InvalidInputError):
        return f"The model cannot be fitted: {error}."
    if isinstance(error, MemoryError):
        return "Out of memory. Fit fewer keywords or days."
    database_cause = cause_of(error)
    # NO_ANSWER names no cause, so the driver's own message further down is more useful.
    if database_cause is not None and database_cause != NO_ANSWER:
        driver_message = connection_error_text(error)
        return f"{database_cause} ({driver_message})" if driver_message else database_cause
    if isinstance(error, ArgumentError):
        return f"PESES_DATABASE_URL: {error}"
    if isinstance(error, DBAPIError):
        return f"The database cannot be used: {str(error.orig).splitlines()[0]}"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    raise error


def _invalid_settings_message(error: ValidationError) -> str:
    """Name each invalid environment variable, but not its value: a URL may contain a password."""
    lines = []
    for problem in error.errors():
        setting = str(problem["loc"][0])
        lines.append(f"PESES_{setting.upper()}: {problem['msg']}.")
    return " ".join(lines).replace("Value error, ", "")
