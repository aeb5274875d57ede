"""An error as one line and an exit status."""

from pydantic import ValidationError
from sqlalchemy.exc import ArgumentError, DBAPIError

from estimator import InvalidInputError
from service.errors import ServiceError, printable
from worker.store.outages import NO_ANSWER, cause_of, refusal


def explain(error: Exception) -> tuple[str, int]:
    """A fault of our own is raised again, since its traceback is the useful part."""
    if usage := getattr(error, "format_message", None):
        return " ".join(usage().split()), 2
    return printable(_message(error), 2000), 1


def _message(error: Exception) -> str:
    if isinstance(error, ValidationError):
        # Without the value, since an address may hold a password.
        found = error.errors()
        lines = (f"PESES_{str(e['loc'][0]).upper()}: {e['msg']}." for e in found)
        return " ".join(lines).replace("Value error, ", "")
    if isinstance(error, ServiceError):
        return str(error)
    if isinstance(error, InvalidInputError):
        return f"The model cannot be fitted: {error}."
    if isinstance(error, MemoryError):
        return "Out of memory. Fit fewer keywords or days."
    if (cause := cause_of(error)) not in (None, NO_ANSWER):
        return f"{cause} ({words})" if (words := refusal(error)) else str(cause)
    if isinstance(error, ArgumentError):
        return f"PESES_DATABASE_URL: {error}"
    if isinstance(error, DBAPIError):
        return f"The database cannot be used: {str(error.orig).splitlines()[0]}"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    raise error
