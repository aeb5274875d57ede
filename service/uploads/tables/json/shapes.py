"""Tables that are not a list of objects. Each adapter returns None for what is not its shape."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import Any

from service.errors import quoted
from service.uploads.columns.layout import KnownHeaders
from service.uploads.formats.cells import cell_text
from service.uploads.formats.lazy_json import is_list, is_scalar, parts
from service.uploads.formats.source import Source
from service.uploads.tables.json.batches import Batch, dotted

_COLUMN_LISTS = (
    *("columns", "schema.fields", "columnHeaders", "headers", "header", "fields"),
    *("dimensionHeaders", "metricHeaders"),
)
_BATCH_ROWS = 10_000


def column_names(members: dict[str, Any]) -> list[str] | None:
    """The names that pandas, BigQuery or Google Analytics put beside rows of bare cells."""
    envelope = dict(dotted({k: members[k] for k in ("schema", *_COLUMN_LISTS) if k in members}))
    found = [key for key in _COLUMN_LISTS if isinstance(envelope.get(key), list)]
    keys = found if found[:1] == ["dimensionHeaders"] else found[:1]
    entries = chain.from_iterable(envelope[key] for key in keys)
    return [cell_text(e.get("name") if isinstance(e, dict) else e) for e in entries] or None


def bare_cells(row: Any) -> list[Any] | None:
    """Of a row whose cells are each wrapped in an object, as by BigQuery and Google Analytics."""
    match row:
        case {"f": [*cells]}:
            key = "v"
        case {"dimensionValues": [*dimensions], "metricValues": [*metrics]}:
            cells, key = dimensions + metrics, "value"
        case _:
            return None
    return [cell.get(key) if isinstance(cell, dict) else cell for cell in cells]


@dataclass
class CellRows:
    """Lists of cells, under known names, under a first row of names, or under none."""

    source: Source
    known: KnownHeaders
    names: list[str]
    has_started: bool = False

    def batches(self, rows: list[list[Any]]) -> Iterator[Batch]:
        if not self.has_started:
            self.has_started, first = True, list(map(cell_text, rows[0]))
            has_numbers = any(type(cell) in (int, float) for cell in rows[0])
            if not self.known.match(first).missing or not (self.names or has_numbers):
                self.names, rows = first, rows[1:]
            self.names = self.names or [f"[{i}]" for i in range(len(first))]  # pandas' `values`
        if len(longest := max(rows, key=len, default=[])) > len(self.names):
            raise self.source.refusal(f"the row {quoted(longest)} is longer than the header.")
        if longest:
            yield Batch.of_lists(self.names, rows)


def with_index(batches: Iterator[Batch], members: dict[str, Any]) -> Iterator[Batch]:
    """pandas' `split` has its index beside the rows, and without names."""
    index = members.get("index")
    labels = chain.from_iterable(parts(index)) if is_list(index) and "columns" in members else None
    for batch in batches:
        if labels and len(taken := list(islice(labels, batch.size))) == batch.size:
            rows = [label if isinstance(label, list) else [label] for label in taken]
            names = [f"index[{level}]" for level in range(len(rows[0]))]
            batch = Batch(batch.size, Batch.of_lists(names, rows).columns | batch.columns)
        yield batch


def keyed_rows(value: Any, known: KnownHeaders) -> Iterator[Batch] | None:
    """An object of rows, under their numbers (pandas' `index`) or their days."""
    first = dict(islice(next(parts(value), {}).items(), 2))
    rows = list(first.values())
    if not rows or not all(isinstance(row, dict) for row in rows):
        return None
    by_day = all(map(known.is_day, first))
    if not by_day and not all(map(str.isdigit, first)):
        return None
    sample = Batch.of_objects(rows)
    if sample.lists and not any(map(known.is_figure, sample.columns)):
        return None

    objects = (
        {k: r if isinstance(r, dict) else {"": r} for k, r in p.items()} for p in parts(value)
    )
    return (_with_keys(Batch.of_objects([*o.values()]), [*o], by_day, known) for o in objects)


def parallel_columns(
    members: dict[str, Any], source: Source, known: KnownHeaders
) -> tuple[list[str], Iterator[Batch]] | None:
    """A list or an object for each column, as pandas' default. Also returns their names."""
    heads = {name: next(parts(v), None) for name, v in members.items() if not is_scalar(v)}
    firsts = {name: next(_items(part)) for name, part in heads.items() if part}
    keys = {name: key for name, (key, cell) in firsts.items() if is_scalar(cell)}
    leading = next((n for n in keys if known.is_figure(n)), None)
    if leading is None:  # without a known name, only pandas' row numbers show the shape
        leading = next((n for n, key in keys.items() if key == "0"), None)
    index = keys.get(leading or "")
    by_day = bool(index and known.is_day(index))
    if leading is None or not (index is None or by_day or index.isdigit()):
        return None
    names = [n for n, key in keys.items() if key == index and (index is not None or known.role(n))]
    if len(names) < 2:
        return None

    def batches() -> Iterator[Batch]:
        columns = {name: chain.from_iterable(map(_items, parts(members[name]))) for name in names}
        while any((taken := {n: [*islice(c, _BATCH_ROWS)] for n, c in columns.items()}).values()):
            keys = [key for key, _ in taken[leading]]
            if odd := next((n for n in names if [key for key, _ in taken[n]] != keys), None):
                cause = f"its rows are not those of {leading}. Give every column the same rows."
                raise source.refusal(cause, column=odd)
            batch = Batch(len(keys), {name: [v for _, v in taken[name]] for name in names})
            yield _with_keys(batch, keys, by_day, known)

    return names, batches()


def _items(part: Any) -> Iterator[tuple[Any, Any]]:
    """A list has no keys."""
    return iter(part.items()) if isinstance(part, dict) else zip(repeat(None), part)


def _with_keys(batch: Batch, keys: list[Any], by_day: bool, known: KnownHeaders) -> Batch:
    dated = known.label("date") in map(known.label, batch.columns)
    return Batch(batch.size, {"date": keys, **batch.columns}) if by_day and not dated else batch
