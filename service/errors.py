"""The errors that are shown to a caller, and helpers for writing their messages.

A message says what is wrong, where, and what to do about it. The API turns a `ServiceError` into a
problem response, and the command line prints it as one line.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

# These lengths keep a message readable whatever the input. They are judgement calls.
_MAX_LISTED_VALUES = 5
_MAX_QUOTED_LENGTH = 60
_MAX_PATH_LENGTH = 100

# Control characters, which a terminal would act on, and surrogates, which UTF-8 cannot encode.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")

# Replacements for Pydantic's messages, by error type.
_PLAIN_MESSAGES = {
    "extra_forbidden": "no such field or parameter",
    "string_pattern_mismatch": "the text has the wrong length or a character that is not allowed",
}
# For a field with a union type, Pydantic adds the name of each member that it tried to the error's
# location. The caller never wrote those names, so they are left out of the message.
_UNION_MEMBER = re.compile(r"str|int|float|constrained-\w+|[\w-]+\[.*\]")


class ServiceError(Exception):
    """An error with an HTTP status, a stable machine-readable code, and response headers."""

    status = 400
    code = "bad_request"
    headers: Mapping[str, str] = {}


class UnauthorizedError(ServiceError):
    status = 401
    code = "unauthorized"
    headers: Mapping[str, str] = {"WWW-Authenticate": "Bearer"}


class ForbiddenError(ServiceError):
    status = 403
    code = "forbidden"


class NotFoundError(ServiceError):
    status = 404
    code = "not_found"


class StalledError(ServiceError):
    """The request body stopped arriving, or arrived too slowly."""

    status = 408
    code = "upload_stalled"


class ConflictError(ServiceError):
    """The request is valid, but the fit's state or method does not allow it."""

    status = 409
    code = "conflict"


class TooLargeError(ServiceError):
    status = 413
    code = "too_large"


class InvalidRequestError(ServiceError):
    status = 422
    code = "invalid_request"


class InvalidUploadError(InvalidRequestError):
    code = "invalid_upload"


class ReusedKeyError(InvalidRequestError):
    """An idempotency key was sent again with a different request."""

    code = "idempotency_key_reused"


class TooManyFitsError(ServiceError):
    status = 429
    code = "too_many_fits"
    headers: Mapping[str, str] = {"Retry-After": "10"}


class InternalError(ServiceError):
    status = 500
    code = "internal_error"


class UnavailableError(ServiceError):
    status = 503
    code = "unavailable"
    headers: Mapping[str, str] = {"Retry-After": "2"}


class StorageFullError(ServiceError):
    status = 507
    code = "storage_full"


def printable(text: str, max_length: int) -> str:
    """Return a user's text with unprintable characters replaced, truncated to `max_length`."""
    shown = _UNPRINTABLE.sub("�", text[:max_length])
    return f"{shown}…" if len(text) > max_length else shown


def quoted(value: object) -> str:
    """Return a user's value in quotation marks, made printable and short enough for a message."""
    return f'"{printable(str(value), _MAX_QUOTED_LENGTH)}"'


def listed(
    values: Sequence[object], max_items: int = _MAX_LISTED_VALUES, separator: str = ", "
) -> str:
    """Join the first `max_items` values and count the rest, as in "a, b and 3 more"."""
    more = f" and {len(values) - max_items:,} more" if len(values) > max_items else ""
    return separator.join(map(str, values[:max_items])) + more


def describe_validation_errors(errors: Sequence[Mapping[str, Any]], subject: str) -> str:
    """Summarise Pydantic's validation errors in one line, with the first error of each field.

    `subject` begins the line and says what was validated, such as "Option" or "Body".
    """
    by_path: dict[str, str] = {}
    for error in errors:
        path = _field_path(error["loc"])
        prefix = f"{printable(path, _MAX_PATH_LENGTH)}: " if path else ""
        by_path.setdefault(path, prefix + _error_message(error))
    return f"{subject}: {listed(list(by_path.values()), separator='; ')}."


def _field_path(location: Sequence[str | int]) -> str:
    """Format a Pydantic error location like `changes[0].percent`."""
    path = ""
    for step in location:
        if isinstance(step, int):
            path += f"[{step}]"
        elif not _UNION_MEMBER.fullmatch(step):
            path += f".{step}"
    return path.lstrip(".")


def _error_message(error: Mapping[str, Any]) -> str:
    """Word one validation error. Only a scalar input is quoted, never a whole body."""
    message: str = _PLAIN_MESSAGES.get(error["type"]) or error["msg"].removeprefix("Value error, ")
    if error["type"] != "extra_forbidden" and isinstance(error.get("input"), str | int | float):
        message += f" (got {quoted(error['input'])})"
    return message
