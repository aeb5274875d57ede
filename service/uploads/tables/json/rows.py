"""Finding the rows in JSON, however they are wrapped and nested."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from typing import Any, Self

from service.errors import quoted
from service.uploads.columns.layout import KnownHeaders
from service.uploads.formats.lazy_json import JsonText, is_list, is_object, is_scalar, opened, parts
from service.uploads.tables.json import shapes
from service.uploads.tables.json.batches import TOO_MANY_KEYS, Batch, TooManyKeysError, dotted
from service.uploads.tables.json.paging import Page, is_paging

_USUAL = {"results", "rows", "data", "items", "records", "values", "value", "result", "report"}
_AMOUNT = re.compile(r"\W*\d[\d.,\s]*\W*")
_MOST_DOUBTFUL, _MAX_SEARCHES = 3, 2_000_000


@dataclass(frozen=True)
class _Nested:
    """The rows inside a value. Their first batch has been read, to learn the header."""

    header: list[str]  # empty if there are no rows
    batches: Iterator[Batch]
    lists: Sequence[Any] = ()  # those whose items an API would count
    path: str = ""
    envelope: dict[str, Any] = field(default_factory=dict)  # what stands beside them, at any level

    @classmethod
    def of(cls, batches: Iterator[Batch], *lists: Any) -> Self:
        first = next(batches, None)
        return cls([*first.columns] if first else [], chain(filter(None, [first]), batches), lists)


class JsonDocument:
    def __init__(self, text: JsonText, known: KnownHeaders) -> None:
        self.text, self.source, self._known = text, text.source, known
        self.pages: dict[object, Page] = {}  # as far as its rows have been read

    def batches(self) -> Iterator[Batch]:
        self.pages, self._searches = {}, 0
        self._names: list[str] | None = None  # the latest seen: further out, or on page one
        try:
            yield from self._in_list(self.text.values)
        except TooManyKeysError:
            raise self.source.refusal(TOO_MANY_KEYS) from None

    def _in_list(self, items: Any, names: list[str] | None = None) -> Iterator[Batch]:
        """Its items may be rows, lists of cells under `names`, or anything that holds rows.

        What comes first may look like poor rows, until a later item turns out to hold rows.
        """
        doubtful, is_settled = list[Batch](), False
        for found in self._items(items, names or []):
            if isinstance(found, _Nested):
                doubtful, is_settled = [], True
                yield from self._unwrapped(found)
                continue
            self._refuse_errors(found.columns)
            doubtful.append(found)
            is_poor = self._known.match([*found.columns]).missing
            if is_settled := is_settled or not is_poor or len(doubtful) > _MOST_DOUBTFUL:
                yield from doubtful
                doubtful = []
        yield from doubtful

    def _items(self, items: Any, names: list[str]) -> Iterator[Batch | _Nested]:
        cells, has_nested = shapes.CellRows(self.source, self._known, names), False
        for part in parts(items):
            if cells.names and shapes.bare_cells(part[0]):
                part = [shapes.bare_cells(item) or item for item in part]
            for kind, group in groupby(part, type):
                run = list(group)
                if kind is list and (cells.names or all(map(is_scalar, run[0][:1]))):
                    yield from cells.batches(run)
                    continue
                first = self._inside(run[0]) if is_object(run[0]) else None
                if kind is dict and not (first or has_nested) and (batch := self._as_rows(run)):
                    yield batch
                    continue
                for index, item in enumerate(run):
                    if is_object(item):
                        nested = self._inside(item) if index else first
                        has_nested |= kind is dict or nested is not None
                        yield nested or self._alone(opened(item), has_nested)
                    elif is_list(item):
                        yield from self._in_list(item)
                    elif item is not None:
                        cause = f"{quoted(item)} stands where a row should be an object."
                        raise self.source.refusal(cause)

    def _alone(self, item: dict[str, Any], is_among_pages: bool) -> Batch | _Nested:
        """A row, or else a page without any, such as a stream's closing summary."""
        batch = Batch.of_objects([item])
        is_page = is_among_pages and self._known.match([*batch.columns]).missing
        return _Nested([], iter(()), envelope=dict(dotted(item))) if is_page else batch

    def _as_rows(self, items: list[dict[str, Any]]) -> Batch | None:
        """Nearly always they are all rows, or all hold rows. A few of them tell which."""
        batch = Batch.of_objects(items)
        filled = {next((i for i, v in enumerate(batch.columns[n]) if v), 0) for n in batch.lists}
        return None if any(self._inside(items[index]) for index in filled - {0}) else batch

    def _unwrapped(self, nested: _Nested) -> Iterator[Batch]:
        """With the known labels that the objects around them have and they lack, and other text.

        Never with an amount, which would be their sum.
        """
        self._refuse_errors({name: [value] for name, value in nested.envelope.items()})
        label, is_whole = self._known.label, self._known.is_whole(nested.header)
        fields = {
            name: value
            for name, value in nested.envelope.items()
            if value is not None and is_scalar(value) and not is_paging(name, value)
        }
        taken = {None, *map(label, nested.header)}
        labels = {name: value for name, value in fields.items() if label(name) not in taken}
        others = {
            name: value
            for name, value in fields.items()
            if not (is_whole or self._known.role(name))
            and (name.endswith(("Id", "ID", "id")) or not _AMOUNT.fullmatch(str(value)))
        }
        # Days inside different keywords are different answers.
        answer = nested.path if is_whole else f"{nested.path} {labels}"
        page = Page.of(self.source, answer if nested.header or labels else None, nested.envelope)
        # Of the many objects that give no sign, one of a kind is enough.
        self.pages[id(page) if page.next or page.totals else page.answer] = page
        yield from (batch.beside(labels | others) for batch in nested.batches)
        page.rows = sum(len(v) if isinstance(v, list | dict) else v.length for v in nested.lists)

    def _inside(self, value: Any) -> _Nested | None:
        """The rows in an object. None if it has none, or is a row itself."""
        self._searches += 1
        if self._searches > _MAX_SEARCHES:
            raise self.source.refusal("the JSON has too many nested parts. Send a list of rows.")
        if batches := shapes.keyed_rows(value, self._known):
            return _Nested.of(batches, value)
        members = opened(value)
        if columns := shapes.parallel_columns(members, self.source, self._known):
            names, batches = columns
            return replace(
                _Nested.of(batches, members[names[0]]), envelope=_without(members, names)
            )
        if not (holders := self._holders(members)):
            return None
        envelope = _without(members, [*holders])
        if len(holders) > 1:
            lists = chain.from_iterable(nested.lists for nested in holders.values())
            return replace(_Nested.of(self._side_by_side(holders), *lists), envelope=envelope)
        ((name, nested),) = holders.items()
        envelope |= {f"{name}.{key}": inner for key, inner in nested.envelope.items()}
        if self._known.is_day(name):
            envelope["date"], name = name, ""
        return replace(nested, path=f"{name}.{nested.path}", envelope=envelope)

    def _holders(self, members: dict[str, Any]) -> dict[str, _Nested]:
        """Members with a usual name come first. Any other must show figures."""
        known, containers = self._known, [n for n, v in members.items() if not is_scalar(v)]
        self._names = shapes.column_names(members) or self._names
        usual = [name for name in containers if name.lower() in _USUAL]
        found = dict(self._in_members(members, usual))
        if whole := {name: n for name, n in found.items() if known.is_whole(n.header)}:
            return whole
        own = [name for name, value in _without(members, [*found]).items() if is_scalar(value)]
        if known.is_whole(own):
            return {}
        found |= self._in_members(members, [name for name in containers if name not in usual])
        scores = {
            name: known.match(nested.header).recognized
            for name, nested in found.items()
            if any(map(known.is_figure, nested.header))
        }
        if best := max(scores.values(), default=0):
            return {name: found[name] for name, score in scores.items() if score == best}
        if any(map(known.is_figure, own)) and any(map(known.label, own)):
            return {}
        return {name: nested for name, nested in found.items() if name in usual or nested.path}

    def _in_members(
        self, members: dict[str, Any], names: list[str]
    ) -> Iterator[tuple[str, _Nested]]:
        for name in names:
            if is_object(value := members[name]):
                if inside := self._inside(value):
                    yield name, inside
                continue
            first = next(parts(value), [None])[0]
            if is_object(first) or (name.lower() in _USUAL and (first is None or is_list(first))):
                nested = _Nested.of(self._in_list(value, self._names), value)
                if not self._known.is_whole(nested.header):
                    nested = _Nested.of(shapes.with_index(nested.batches, members), value)
                yield name, nested

    def _side_by_side(self, holders: dict[str, _Nested]) -> Iterator[Batch]:
        """Lists under their days, or under names that tell them apart."""
        by_day = all(map(self._known.is_day, holders))
        for name, nested in holders.items():
            envelope = ({"date": name} if by_day else {}) | nested.envelope
            batches = self._unwrapped(replace(nested, envelope=envelope))
            yield from batches if by_day else (batch.beside({"key": name}) for batch in batches)

    def _refuse_errors(self, columns: dict[str, Any]) -> None:
        if any(name.partition(".")[0] == "error" and any(columns[name]) for name in columns):
            raise self.source.refusal("this is an API's error message. Run the query again.")


def _without(members: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return dict(dotted({key: members[key] for key in members if key not in names}))
