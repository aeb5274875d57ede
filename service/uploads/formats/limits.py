"""How large an upload may be, and the tally that holds one to it."""

from collections import Counter
from typing import Literal

from pydantic import BaseModel, PositiveInt

from service.errors import TooLargeError

Limit = Literal["body_bytes", "unpacked_bytes", "files", "rows", "keywords", "cells", "json_depth"]

_NOUNS: dict[Limit, tuple[str, str]] = {
    "body_bytes": ("bytes", "Compress it with gzip or zip"),
    "unpacked_bytes": ("bytes when unpacked", "Leave out columns or segments that are not needed"),
    "files": ("files", "Join some of them"),
    "rows": ("rows", "Remove segments such as device"),
    "keywords": ("keywords", "Leave out those with few impressions"),
    "cells": ("keyword-days", "Leave out keywords with few impressions"),
    "json_depth": ("levels of JSON", "Send the rows in a flatter form"),
}


class Limits(BaseModel):
    max_body_bytes: PositiveInt = 2**30
    max_unpacked_bytes: PositiveInt = 2**30
    max_files: PositiveInt = 400
    max_rows: PositiveInt = 60_000_000
    max_keywords: PositiveInt = 200_000
    max_days: PositiveInt = 1830
    max_cells: PositiveInt = 40_000_000
    max_json_depth: PositiveInt = 32


class Budget:
    """What one upload has used of the limits."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._most: dict[Limit, int] = {name: getattr(limits, f"max_{name}") for name in _NOUNS}
        self._spent: Counter[Limit] = Counter()

    def left(self, limit: Limit) -> int:
        return self._most[limit] - self._spent[limit]

    def spend(self, limit: Limit, amount: int) -> None:
        self._spent[limit] += amount
        self.check(limit, self._spent[limit])

    def check(self, limit: Limit, amount: int) -> None:
        if amount > self._most[limit]:
            raise self.exceeded(limit)

    def exceeded(self, limit: Limit) -> TooLargeError:
        noun, advice = _NOUNS[limit]
        return TooLargeError(
            f"The upload has more than {self._most[limit]:,} {noun}. {advice}, or raise "
            f"PESES_MAX_{limit.upper()}."
        )
