"""The little that finding a table needs to be told about headers."""

from collections.abc import Sequence
from typing import Protocol


class Match(Protocol):
    """How near some names come to being the header."""

    @property
    def missing(self) -> Sequence[str]: ...

    @property
    def recognized(self) -> int: ...


class Headers(Protocol):
    def match(self, names: Sequence[str]) -> Match: ...

    def is_whole(self, names: Sequence[str]) -> bool:
        """Whether rows with these columns are the finest that could be asked for."""

    def label(self, name: str) -> str | None:
        """The role of a known column that says what a row is about, as its day does."""

    def is_figure(self, name: str) -> bool:
        """Whether it is one that every table has."""

    def is_sum(self, name: str) -> bool:
        """Whether it is any figure that adds up over rows."""

    def matters(self, name: str) -> bool: ...

    def is_day(self, text: str) -> bool: ...
