"""Telling an object that is a row from one that holds rows, and which of its members they are."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Self

from service.uploads.formats.headers import Headers
from service.uploads.formats.json import shapes
from service.uploads.formats.json.batches import Batch, dotted
from service.uploads.formats.json.text import is_list, is_object, is_scalar, length, opened, parts
from service.uploads.formats.source import Source

_USUAL = {"results", "rows", "data", "items", "records", "values", "value", "result", "report"}
_AMOUNT = re.compile(r"\W*\d[\d.,\s]*\W*")
_MAX_SEARCHES = 2_000_000


@dataclass(frozen=True)
class Nest:
    """The rows inside a value. Their first batch has been read, to learn the header."""

    header: list[str]  # empty if there are no rows
    batches: Iterator[Batch]
    lists: Sequence[Any] = ()
    """Those whose items an API would count."""
    path: str = ""
    envelope: dict[str, Any] = field(default_factory=dict)
    """What stands beside the rows, at any level."""

    @classmethod
    def of(cls, batches: Iterator[Batch], *lists: Any) -> Self:
        first = next(batches, None)
        return cls([*first.columns] if first else [], chain(filter(None, [first]), batches), lists)

    @classmethod
    def without_rows(cls, envelope: dict[str, Any]) -> Self:
        return cls([], iter(()), envelope=envelope)

    def count(self) -> int:
        return sum(map(length, self.lists))


@dataclass
class Search:
    source: Source
    headers: Headers
    in_list: Callable[[Any, list[str] | None], Iterator[Batch]]
    in_nest: Callable[[Nest], Iterator[Batch]]
    searches: int = 0
    names: list[str] | None = None
    """The latest list of column names. It may stand further out than the rows, or on page one."""

    def inside(self, value: Any) -> Nest | None:
        """The rows in an object. None if it has none, or is a row itself."""
        self.searches += 1
        if self.searches > _MAX_SEARCHES:
            raise self.source.refusal("the JSON has too many nested parts. Send a list of rows.")
        if batches := shapes.keyed_rows(value, self.headers):
            return Nest.of(batches, value)
        members = opened(value)
        if columns := shapes.parallel_columns(members, self.source, self.headers):
            names, batches = columns
            nest = Nest.of(batches, members[names[0]])
            return replace(nest, envelope=_without(members, names))
        if not (nests := self._holders(members)):
            return None
        envelope = _without(members, [*nests])
        if len(nests) > 1:
            return replace(self._joined(nests), envelope=envelope)
        ((name, nest),) = nests.items()
        envelope |= {f"{name}.{key}": inner for key, inner in nest.envelope.items()}
        if self.headers.is_day(name):
            envelope["date"], name = name, ""
        return replace(nest, path=f"{name}.{nest.path}", envelope=envelope)

    def passed_down(
        self, header: list[str], envelope: dict[str, Any]
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """What an object says of every row in it: known labels that they lack, and other text.

        Never an amount, which would be their sum.
        """
        label = self.headers.label
        fields = {name: v for name, v in envelope.items() if v is not None and is_scalar(v)}
        taken = {None, *map(label, header)}
        labels = {name: value for name, value in fields.items() if label(name) not in taken}
        if self.headers.is_whole(header):
            return labels, {}
        others = {
            name: value
            for name, value in fields.items()
            if not (label(name) or self.headers.is_sum(name))
            and (name.endswith(("Id", "ID", "id")) or not _AMOUNT.fullmatch(str(value)))
        }
        return labels, others

    def _holders(self, members: dict[str, Any]) -> dict[str, Nest]:
        """Members with a usual name come first. Any other must show figures."""
        containers = [name for name, value in members.items() if not is_scalar(value)]
        self.names = shapes.column_names(members) or self.names
        usual = [name for name in containers if name.lower() in _USUAL]
        nests = self._nests(members, usual)
        if whole := {name: n for name, n in nests.items() if self.headers.is_whole(n.header)}:
            return whole
        own = [name for name, value in _without(members, [*nests]).items() if is_scalar(value)]
        if self.headers.is_whole(own):
            return {}
        nests |= self._nests(members, [name for name in containers if name not in usual])
        scores = {
            name: self.headers.match(nest.header).recognized
            for name, nest in nests.items()
            if self._has_figures(nest.header)
        }
        if scores:
            best = max(scores.values())
            return {name: nests[name] for name, score in scores.items() if score == best}
        if self._has_figures(own) and any(map(self.headers.label, own)):
            return {}
        return {name: nest for name, nest in nests.items() if name in usual or nest.path}

    def _nests(self, members: dict[str, Any], names: Sequence[str]) -> dict[str, Nest]:
        nests: dict[str, Nest | None] = {}
        for name in names:
            if is_object(value := members[name]):
                nests[name] = self.inside(value)
                continue
            first = next(parts(value), [None])[0]
            if is_object(first) or (name.lower() in _USUAL and (first is None or is_list(first))):
                nest = nests[name] = Nest.of(self.in_list(value, self.names), value)
                if not self.headers.is_whole(nest.header):
                    nests[name] = Nest.of(shapes.with_index(nest.batches, members), value)
        return {name: nest for name, nest in nests.items() if nest}

    def _joined(self, nests: dict[str, Nest]) -> Nest:
        """Lists side by side, under their days or under names that tell them apart."""
        by_day = all(map(self.headers.is_day, nests))

        def batches() -> Iterator[Batch]:
            for name, nest in nests.items():
                if by_day:
                    yield from self.in_nest(replace(nest, envelope={"date": name, **nest.envelope}))
                else:
                    yield from (batch.beside({"key": name}) for batch in self.in_nest(nest))

        return Nest.of(batches(), *chain.from_iterable(nest.lists for nest in nests.values()))

    def _has_figures(self, names: Sequence[str]) -> bool:
        return any(map(self.headers.is_figure, names))


def _without(members: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return dict(dotted({key: members[key] for key in members if key not in names}))
