"""Tables that are not a list of objects. Each adapter returns None for what is not its shape."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from service.uploads.formats.cells import cell_text
from service.uploads.formats.headers import Headers
from service.uploads.formats.json.batches import Batch, dotted
from service.uploads.formats.json.text import is_list, is_object, is_scalar, parts
from service.uploads.formats.source import Source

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


def keyed_rows(value: Any, headers: Headers) -> Iterator[Batch] | None:
    """An object of rows, under their numbers (pandas' `index`) or their days."""
    first = dict(islice(next(parts(value), {}).items(), 2))
    rows = list(first.values())
    if not rows or not all(isinstance(row, dict) for row in rows):
        return None
    by_day = all(map(headers.is_day, first))
    if not by_day and not all(map(str.isdigit, first)):
        return None
    sample = Batch.of_objects(rows)
    if sample.lists and not any(map(headers.is_figure, sample.columns)):
        return None

    def batches() -> Iterator[Batch]:
        for part in parts(value):
            batch = Batch.of_objects([r if isinstance(r, dict) else {"": r} for r in part.values()])
            yield _with_keys(batch, list(part), by_day, headers)

    return batches()


def parallel_columns(
    members: dict[str, Any], source: Source, headers: Headers
) -> tuple[list[str], Iterator[Batch]] | None:
    """A list or an object for each column, as pandas' default. Also returns their names."""
    firsts = {name: _first(value) for name, value in members.items() if not is_scalar(value)}
    keys = {name: first[0] for name, first in firsts.items() if first and is_scalar(first[1])}
    leading = next((n for n in keys if headers.is_figure(n)), None)
    if leading is None:  # without a known name, only pandas' row numbers show the shape
        leading = next((n for n, key in keys.items() if key == "0"), None)
    index = keys.get(leading or "")
    by_day = bool(index and headers.is_day(index))
    if leading is None or not (index is None or by_day or index.isdigit()):
        return None
    known = {name for name in keys if headers.is_sum(name) or headers.label(name)}
    names = [n for n, key in keys.items() if key == index and (index is not None or n in known)]
    if len(names) < 2:
        return None

    def batches() -> Iterator[Batch]:
        columns = {name: _in_step(members[name]) for name in names}
        while True:
            taken = {name: next(column) for name, column in columns.items()}
            row_keys = taken[leading][0]
            if odd := next((name for name in names if taken[name][0] != row_keys), None):
                cause = f"its rows are not those of {leading}. Give every column the same rows."
                raise source.refusal(cause, column=odd)
            if not row_keys:
                return
            batch = Batch(len(row_keys), {name: taken[name][1] for name in names})
            yield _with_keys(batch, row_keys, by_day, headers)

    return names, batches()


def _first(value: Any) -> tuple[str | None, Any] | None:
    """The first key and value of an object. A list has no key."""
    for part in parts(value):
        return next(iter(part.items())) if is_object(value) else (None, part[0])
    return None


def _in_step(column: Any) -> Iterator[tuple[list[Any], list[Any]]]:
    """Keys and values, the same number at a time from every column, and then none for ever."""
    keys: list[Any] = []
    values: list[Any] = []
    for part in parts(column):
        keys += [None] * len(part) if is_list(part) else part
        values += part if is_list(part) else part.values()
        while len(keys) >= _BATCH_ROWS:
            yield keys[:_BATCH_ROWS], values[:_BATCH_ROWS]
            del keys[:_BATCH_ROWS], values[:_BATCH_ROWS]
    yield keys, values
    while True:
        yield [], []


def _with_keys(batch: Batch, keys: list[Any], by_day: bool, headers: Headers) -> Batch:
    dated = headers.label("date") in map(headers.label, batch.columns)
    return Batch(batch.size, {"date": keys, **batch.columns}) if by_day and not dated else batch
