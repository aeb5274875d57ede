"""An error as one line and an exit status."""

from pydantic import ValidationError
from sqlalchemy.exc import DBAPIError

from estimator import InvalidInputError
from service.errors import ServiceError, printable
from worker.store.database import SchemaError, is_out_of_space, is_unmigrated


def explain(error: Exception) -> tuple[str, int]:
    """A fault of our own is raised again, since its traceback is the useful part."""
    if usage := getattr(error, "format_message", None):
        return " ".join(usage().split()), 2
    return printable(_message(error), 2000), 1


def _message(error: Exception) -> str:
    if isinstance(error, ValidationError):
        # Without the value, since an address may hold a password.
        found = error.errors()
        return " ".join(f"PESES_{str(e['loc'][0]).upper()}: {e['msg']}." for e in found)
    if isinstance(error, ServiceError | SchemaError):
        return str(error)
    if isinstance(error, InvalidInputError):
        return f"The model cannot be fitted: {error}."
    if isinstance(error, MemoryError):
        return "Out of memory. Fit fewer keywords or days."
    if is_out_of_space(error):
        return "The disk is full. Free some space and try again."
    if is_unmigrated(error):
        return "The database is not up to date. Run `peses migrate`."
    if isinstance(error, DBAPIError):
        return f"The database cannot be used: {str(error.orig).splitlines()[0]}"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    raise error
