"""Adapters for JSON tables that are not a list of objects. Each one produces batches of rows.

    rows as lists      {"columns": ["date", …], "data": [["2025-01-01", …], …]}    ListRowReader
    wrapped cells      [{"f": [{"v": "2025-01-01"}, …]}, …]                        unwrap_cells
    rows under keys    {"0": {"date": …, "clicks": …}, "1": …}                     keyed_rows
    columns            {"date": {"0": …, "1": …}, "clicks": {"0": …, "1": …}}      parallel_columns

A function returns None if the value does not have its shape. An "orient" is one of the layouts that
pandas' `DataFrame.to_json` can write.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import Any

from service.errors import quoted
from service.uploads.columns.layout import HeaderMatcher
from service.uploads.formats.cells import cell_text
from service.uploads.formats.lazy_json import is_list, is_scalar, iter_parts
from service.uploads.formats.source import Source
from service.uploads.tables.json.batches import Batch, flatten

# The paths under which a list of column names may stand, in order of preference.
_COLUMN_NAME_PATHS = (
    "columns",
    "schema.fields",
    "columnHeaders",
    "headers",
    "header",
    "fields",
    "dimensionHeaders",
    "metricHeaders",
)
_BATCH_ROWS = 10_000  # bounds the memory that reading parallel columns takes


def column_names(members: dict[str, Any]) -> list[str] | None:
    """Return the column names that pandas, BigQuery or Google Analytics put beside the rows."""
    candidates = {key: members[key] for key in ("schema", *_COLUMN_NAME_PATHS) if key in members}
    by_path = dict(flatten(candidates))
    paths = [path for path in _COLUMN_NAME_PATHS if isinstance(by_path.get(path), list)]
    # Only Google Analytics divides the names between two lists, for dimensions and for metrics.
    if paths[:1] != ["dimensionHeaders"]:
        paths = paths[:1]
    entries = chain.from_iterable(by_path[path] for path in paths)
    names = [entry.get("name") if isinstance(entry, dict) else entry for entry in entries]
    return list(map(cell_text, names)) or None


def unwrap_cells(row: Any) -> list[Any] | None:
    """Return the cells of a row in which each cell is wrapped in an object."""
    match row:
        case {"f": [*cells]}:  # BigQuery
            key = "v"
        case {"dimensionValues": [*dimensions], "metricValues": [*metrics]}:  # Google Analytics
            cells = dimensions + metrics
            key = "value"
        case _:
            return None
    return [cell.get(key) if isinstance(cell, dict) else cell for cell in cells]


@dataclass
class ListRowReader:
    """Reads the rows of one table whose rows are lists of cells.

    `names` starts as the column names that were found beside the rows, and may be empty.
    """

    source: Source
    known: HeaderMatcher
    names: list[str]
    has_started: bool = False

    def batches(self, rows: list[list[Any]]) -> Iterator[Batch]:
        """Yield the table's next rows as one batch, or nothing if they have no cells."""
        if not self.has_started:
            self.has_started = True
            rows = self._take_header(rows)
        longest = max(rows, key=len, default=[])
        if len(longest) > len(self.names):
            raise self.source.error(
                f"the row {quoted(longest)} is longer than the header. Give every column a name, "
                "or remove the extra cells."
            )
        if longest:
            yield Batch.from_lists(self.names, rows)

    def _take_header(self, rows: list[list[Any]]) -> list[list[Any]]:
        """Decide on the column names, and return the rows without the first if it is a header."""
        first = list(map(cell_text, rows[0]))
        has_required_names = not self.known.match(first).missing
        has_numbers = any(type(cell) in (int, float) for cell in rows[0])
        if has_required_names or (not self.names and not has_numbers):
            self.names = first
            return rows[1:]
        if not self.names:  # as in the orient `values`; `unnamed.py` replaces these placeholders
            self.names = [f"[{position}]" for position in range(len(first))]
        return rows


def with_pandas_index(batches: Iterator[Batch], members: dict[str, Any]) -> Iterator[Batch]:
    """Add the index of the orient `split` to the batches, as the columns `index[0]`, `index[1]`, …

    `members` is the object around the rows. If it has no index, the batches pass unchanged.
    """
    index = members.get("index")
    if not is_list(index) or "columns" not in members:
        yield from batches
        return
    remaining_labels = chain.from_iterable(iter_parts(index))
    for batch in batches:
        labels = list(islice(remaining_labels, batch.size))
        if len(labels) == batch.size:
            rows = [label if isinstance(label, list) else [label] for label in labels]
            names = [f"index[{level}]" for level in range(len(rows[0]))]
            batch = Batch(batch.size, Batch.from_lists(names, rows).columns | batch.columns)
        yield batch


def keyed_rows(value: Any, known: HeaderMatcher) -> Iterator[Batch] | None:
    """Read an object whose members are rows, keyed by row number (the orient `index`) or by day.

    The first two members decide whether the object has this shape.
    """
    first_part: dict[str, Any] = next(iter_parts(value), {})
    sample = dict(islice(first_part.items(), 2))
    if not sample or not all(isinstance(row, dict) for row in sample.values()):
        return None
    keys_are_days = all(map(known.is_day, sample))
    if not keys_are_days and not all(map(str.isdigit, sample)):
        return None
    # Members with lists and without impressions or clicks are wrappers around rows, not rows.
    sample_batch = Batch.from_objects(list(sample.values()))
    if sample_batch.list_columns and not any(map(known.is_count, sample_batch.columns)):
        return None

    def to_batch(part: dict[str, Any]) -> Batch:
        rows = [row if isinstance(row, dict) else {"": row} for row in part.values()]
        batch = Batch.from_objects(rows)
        return _with_date_column(batch, list(part), known) if keys_are_days else batch

    return (to_batch(part) for part in iter_parts(value))


def parallel_columns(
    members: dict[str, Any], source: Source, known: HeaderMatcher
) -> tuple[list[str], Iterator[Batch]] | None:
    """Read an object whose members are columns. Return the names of those members, and the rows.

    A column is a list of cells, or an object of cells keyed by row number or by day (the orient
    `columns`, pandas' default).
    """
    first_keys = _first_row_keys(members)
    # The reference column is the one whose row keys all other columns must share.
    reference = next((name for name in first_keys if known.is_count(name)), None)
    if reference is None:  # without a known name, only pandas' row numbers reveal the shape
        reference = next((name for name, key in first_keys.items() if key == "0"), None)
    if reference is None:
        return None
    first_key = first_keys[reference]
    are_lists = first_key is None
    keys_are_days = bool(first_key and known.is_day(first_key))
    if not (are_lists or keys_are_days or first_key.isdigit()):
        return None
    names = [name for name, key in first_keys.items() if key == first_key]
    if are_lists:  # a list has no keys to show that it is a column, so its name must be known
        names = [name for name in names if known.role(name)]
    if len(names) < 2:
        return None

    def batches() -> Iterator[Batch]:
        columns = {
            name: chain.from_iterable(map(_keyed_cells, iter_parts(members[name])))
            for name in names
        }
        while True:
            taken = {name: list(islice(cells, _BATCH_ROWS)) for name, cells in columns.items()}
            if not any(taken.values()):
                return
            row_keys = [key for key, _ in taken[reference]]
            mismatched = (name for name in names if [key for key, _ in taken[name]] != row_keys)
            if column := next(mismatched, None):
                cause = (
                    f"this column does not have the same rows as the column {quoted(reference)}. "
                    "Give every column the same rows."
                )
                raise source.error(cause, column=column)
            batch = Batch(len(row_keys), {name: [v for _, v in taken[name]] for name in names})
            yield _with_date_column(batch, row_keys, known) if keys_are_days else batch

    return names, batches()


def _first_row_keys(members: dict[str, Any]) -> dict[str, Any]:
    """Return the first key (None for a list) of each member that starts with a scalar cell."""
    first_keys = {}
    for name, value in members.items():
        if not is_scalar(value) and (part := next(iter_parts(value), None)):
            key, cell = next(_keyed_cells(part))
            if is_scalar(cell):
                first_keys[name] = key
    return first_keys


def _keyed_cells(part: Any) -> Iterator[tuple[Any, Any]]:
    """Iterate over the keys and values of a dict, or over a list with None for every key."""
    return iter(part.items()) if isinstance(part, dict) else zip(repeat(None), part)


def _with_date_column(batch: Batch, days: list[Any], known: HeaderMatcher) -> Batch:
    """Return the batch with `days` as its date column, unless it has one already."""
    if known.dimension_role("date") in map(known.dimension_role, batch.columns):
        return batch
    return Batch(batch.size, {"date": days, **batch.columns})
