"""Opaque cursors for keyset pagination of the list of fits.

A cursor holds the creation time and the id of the last fit on a page, in URL-safe base64. It holds
the whole sort key, so it still works after that fit is deleted.
"""

import base64
from datetime import UTC, datetime

from service.errors import InvalidRequestError
from service.schemas import Fit


def encode(last_fit: Fit) -> str:
    """Return the cursor of the page that follows `last_fit`."""
    text = f"{last_fit.created_at.isoformat()} {last_fit.id}"
    return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


def decode(cursor: str) -> tuple[datetime, str]:
    """Return the creation time and the fit id in a cursor, or raise `InvalidRequestError`."""
    try:
        # `encode` strips the padding, and the decoder ignores any excess.
        text = base64.urlsafe_b64decode(cursor + "==").decode("ascii")
        created_at, fit_id = text.split(" ")
        if fit_id.isprintable():  # Postgres refuses text with a NUL character
            return datetime.fromisoformat(created_at).astimezone(UTC), fit_id
    except (ValueError, OverflowError):
        pass
    raise InvalidRequestError(
        "cursor is not valid. Send the previous page's next_cursor unchanged."
    )
