"""The size limits of an upload, and a counter that enforces them while the upload is read."""

from collections import Counter
from typing import Literal

from pydantic import BaseModel, PositiveInt

from service.errors import TooLargeError

Limit = Literal["body_bytes", "unpacked_bytes", "files", "rows", "keywords", "cells", "json_depth"]

# For the error message of each limit: what the limit counts, and how to get below it.
_NOUN_AND_ADVICE: dict[Limit, tuple[str, str]] = {
    "body_bytes": ("bytes", "Compress it with gzip or zip"),
    "unpacked_bytes": ("bytes when unpacked", "Leave out columns or segments that are not needed"),
    "files": ("files", "Combine some of them"),
    "rows": ("rows", "Remove segments such as device"),
    "keywords": ("keywords", "Leave out those with few impressions"),
    "cells": ("keyword-days", "Leave out keywords with few impressions"),
    "json_depth": ("levels of JSON", "Send the rows in a flatter form"),
}


class Limits(BaseModel):
    """The size limits of one upload. Each is a setting, such as `PESES_MAX_ROWS`.

    `max_cells` limits the number of keywords times the number of days.
    """

    max_body_bytes: PositiveInt = 2**30
    max_unpacked_bytes: PositiveInt = 2**30
    max_files: PositiveInt = 400
    max_rows: PositiveInt = 60_000_000
    max_keywords: PositiveInt = 200_000
    max_days: PositiveInt = 4400  # twelve years. The paper's methods hold matrices of days × days
    max_cells: PositiveInt = 40_000_000
    max_json_depth: PositiveInt = 32


class Budget:
    """Counts how much of each limit one upload has used, and raises `TooLargeError` beyond it."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._maximum: dict[Limit, int] = {
            name: getattr(limits, f"max_{name}") for name in _NOUN_AND_ADVICE
        }
        self._spent: Counter[Limit] = Counter()

    def remaining(self, limit: Limit) -> int:
        """Return how much of the limit has not been spent yet."""
        return self._maximum[limit] - self._spent[limit]

    def spend(self, limit: Limit, amount: int) -> None:
        """Add `amount` to the running total, and raise if the total exceeds the limit."""
        self._spent[limit] += amount
        self.check(limit, self._spent[limit])

    def check(self, limit: Limit, amount: int) -> None:
        """Raise if `amount` alone exceeds the limit. The running total plays no part."""
        if amount > self._maximum[limit]:
            raise self.exceeded(limit)

    def exceeded(self, limit: Limit) -> TooLargeError:
        """Return the error for an upload that exceeds the limit, for the caller to raise."""
        noun, advice = _NOUN_AND_ADVICE[limit]
        return TooLargeError(
            f"The upload has more than {self._maximum[limit]:,} {noun}. {advice}, or raise "
            f"PESES_MAX_{limit.upper()}."
        )
