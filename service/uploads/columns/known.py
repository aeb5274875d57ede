"""What `formats` is told about headers."""

from collections.abc import Sequence
from functools import lru_cache, partial

from estimator.campaign import AMOUNTS
from service.uploads.columns.dates import moment_of, readings
from service.uploads.columns.layout import Layout, Wanted
from service.uploads.columns.vocabulary import (
    NON_ASCII_HEADERS,
    amount_of,
    is_segment,
    may_be_used,
    normalized,
    role_of,
    unit_of,
)

COUNTS = ("impressions", "clicks")


class KnownHeaders:
    """The vocabulary, and the columns that the options name."""

    def __init__(self, wanted: Wanted) -> None:
        self.wanted = wanted
        self.words = [*NON_ASCII_HEADERS, *wanted.named_columns]
        self.matters = partial(may_be_used, named_columns=wanted.named_columns)
        self._named = {normalized(name): name for name in wanted.options.covariates}
        self._named |= {normalized(name): role for role, name in wanted.named.items()}
        # Nested JSON asks the same of every keyword's object.
        self._layout, self.role = lru_cache(16)(wanted.layout), lru_cache(1024)(self._role)

    def match(self, names: Sequence[str]) -> Layout:
        return self._layout(tuple(names))

    def is_whole(self, names: Sequence[str]) -> bool:
        layout = self.match(names)
        return not layout.missing and bool(layout.roles.keys() & {"keyword", "keyword_id"})

    def label(self, name: str) -> str | None:
        return None if self.is_sum(name) else self.role(name)

    def is_figure(self, name: str) -> bool:
        return self.role(name) in COUNTS

    def is_sum(self, name: str) -> bool:
        return self.role(name) in (*COUNTS, *AMOUNTS)

    def is_day(self, text: str) -> bool:
        return bool(readings(text, self.wanted.options.date_format) or moment_of(text))

    def _role(self, name: str) -> str | None:
        if named := self._named.get(normalized(name)):
            return named
        if found := role_of(name) or unit_of(name) or amount_of(name):
            return found[0]
        return normalized(name) if is_segment(name) else None
