"""Errors for the caller. The message says what is wrong, where, and what to do."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

_MOST_LISTED = 5
_MESSAGES = {
    "extra_forbidden": "no such field or parameter",
    "string_pattern_mismatch": "use plain printable text of the allowed length",
}
_UNION_BRANCH = re.compile(r"str|int|float|constrained-\w+|[\w-]+\[.*\]")


class ServiceError(Exception):
    status = 400
    code = "bad_request"
    headers: Mapping[str, str] = {}


class UnauthorizedError(ServiceError):
    status, code = 401, "unauthorized"
    headers: Mapping[str, str] = {"WWW-Authenticate": "Bearer"}


class ForbiddenError(ServiceError):
    status, code = 403, "forbidden"


class NotFoundError(ServiceError):
    status, code = 404, "not_found"


class StalledError(ServiceError):
    status, code = 408, "upload_stalled"


class ConflictError(ServiceError):
    status, code = 409, "conflict"


class TooLargeError(ServiceError):
    status, code = 413, "too_large"


class InvalidRequestError(ServiceError):
    status, code = 422, "invalid_request"


class InvalidUploadError(InvalidRequestError):
    code = "invalid_upload"


class ReusedKeyError(InvalidRequestError):
    code = "idempotency_key_reused"


class TooManyFitsError(ServiceError):
    status, code = 429, "too_many_fits"
    headers: Mapping[str, str] = {"Retry-After": "10"}


class InternalError(ServiceError):
    status, code = 500, "internal_error"


class UnavailableError(ServiceError):
    status, code = 503, "unavailable"
    headers: Mapping[str, str] = {"Retry-After": "2"}


class StorageFullError(ServiceError):
    status, code = 507, "storage_full"


def printable(text: str, most: int) -> str:
    """Users' text on one line, with nothing that a terminal or an encoder would act on."""
    clean = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "�", text[:most])
    return clean + "…" * (len(text) > most)


def quoted(value: object) -> str:
    return f'"{printable(str(value), 60)}"'


def listed(values: Sequence[object], most: int = _MOST_LISTED, separator: str = ", ") -> str:
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return separator.join(map(str, values[:most])) + more


def describe(errors: Sequence[Mapping[str, Any]], subject: str) -> str:
    """Pydantic's errors in a line. It quotes single values, never a whole body."""
    by_path: dict[str, str] = {}
    for error in errors:
        steps = (step for step in error["loc"] if not _UNION_BRANCH.fullmatch(str(step)))
        path = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).lstrip(".")
        message = _MESSAGES.get(error["type"]) or error["msg"].removeprefix("Value error, ")
        if error["type"] != "extra_forbidden" and isinstance(error.get("input"), str | int | float):
            message += f" (got {quoted(error['input'])})"
        by_path.setdefault(path, f"{printable(path, 100)}: {message}" if path else message)
    return f"{subject}: {listed(list(by_path.values()), separator='; ')}."
