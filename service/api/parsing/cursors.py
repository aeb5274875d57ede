"""Where a page of fits ended, as text. It still works if that fit is deleted."""

import base64
from datetime import UTC, datetime

from service.errors import InvalidRequestError
from service.schemas import Fit


def after(fit: Fit) -> str:
    text = f"{fit.created_at.isoformat()} {fit.id}"
    return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


def position(cursor: str) -> tuple[datetime, str]:
    try:
        created_at, fit_id = base64.urlsafe_b64decode(cursor + "==").decode("ascii").split(" ")
        if fit_id.isprintable():
            return datetime.fromisoformat(created_at).astimezone(UTC), fit_id
    except (ValueError, OverflowError):
        pass
    raise InvalidRequestError("cursor is not one of ours. Send next_cursor as it was given.")
