"""Flattens parsed JSON rows into columns.

The functions work on a whole column at a time with `map`, `zip` and `set`, so that the loops over
the rows run in C.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, repeat, zip_longest
from types import NoneType
from typing import Any, Self

import polars as pl

from service.uploads.formats.cells import cell_text
from service.uploads.formats.lazy_json import is_scalar
from service.uploads.tables.json.actions import by_action_type

# Rows with few keys in common would make a huge, nearly empty table. These limits on rows times
# columns bound the memory that it can take. Both are judgement calls.
MAX_BLOCK_CELLS = 10_000_000
_MAX_BATCH_CELLS = MAX_BLOCK_CELLS // 10
TOO_MANY_KEYS = "its rows have too many different keys. Send fewer fields."

_SCALAR_TYPES = {str, int, float, bool, NoneType}
# APIs such as Search Console's put a row's dimensions in a list under one of these keys. The names
# of the dimensions were in the request, and are not in the response.
_DIMENSION_LIST_KEYS = ("keys", "dimensions")


class TooManyKeysError(Exception):
    """The rows of a batch would fill more than `_MAX_BATCH_CELLS` cells."""


@dataclass(frozen=True)
class Batch:
    """`size` consecutive rows, stored by column. A nested key is named by its dotted path."""

    size: int
    columns: dict[str, Sequence[Any]]
    list_columns: Sequence[str] = ()
    """The names of the columns that still contain lists, which may hold rows of their own."""

    @classmethod
    def from_objects(cls, rows: Sequence[dict[str, Any]]) -> Self:
        """Flatten objects. A list of dimensions becomes the columns `keys[0]`, `keys[1]`, …"""
        columns: dict[str, Sequence[Any]] = {}
        list_columns = []
        for name, values, types in _flat_columns(rows, prefix=""):
            if name in _DIMENSION_LIST_KEYS and types == {list} and all(map(is_scalar, values[0])):
                for index, cells in enumerate(_transpose(values)):
                    columns[f"{name}[{index}]"] = cells
                continue
            columns[name] = values
            if not types <= _SCALAR_TYPES:
                list_columns.append(name)
        return cls(len(rows), columns, list_columns)

    @classmethod
    def from_lists(cls, names: Sequence[str], rows: Sequence[list[Any]]) -> Self:
        """Transpose rows that are lists of cells, in the order of `names`."""
        return cls(len(rows), dict(zip(names, _transpose(rows), strict=False)))

    def with_constants(self, constants: dict[str, Any]) -> Self:
        """Return a copy with a constant column for each name that the batch does not have yet."""
        added = {name: [value] * self.size for name, value in constants.items()}
        return replace(self, columns=added | self.columns)


def flatten(members: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the leaves of nested dicts with their paths: `{"a": {"b": 1}}` gives `("a.b", 1)`."""
    for key, value in members.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def text_column(batches: Sequence[Batch], name: str) -> pl.Series:
    """Return one column of all the batches as strings. It is empty where a batch lacks it."""
    values: list[Any] = []
    for batch in batches:
        values.extend(batch.columns.get(name) or repeat(None, batch.size))
    types = set(map(type, values))
    if types <= {str, NoneType}:
        return pl.Series(values, dtype=pl.String)
    # Numbers repeat often, so their text is cached. A list cannot be the key of a cache.
    to_text = lru_cache(None, typed=True)(cell_text) if types <= _SCALAR_TYPES else cell_text
    return pl.Series(list(map(to_text, values)), dtype=pl.String)


def _flat_columns(
    rows: Sequence[dict[str, Any]], prefix: str
) -> Iterator[tuple[str, list[Any], set[type]]]:
    """Yield each column's dotted name, its values (None for a missing key), and their types."""
    first_row_has_all_keys = len(set().union(*rows)) == len(rows[0])
    keys = rows[0] if first_row_has_all_keys else dict.fromkeys(chain.from_iterable(rows))
    if len(keys) * len(rows) > _MAX_BATCH_CELLS:
        raise TooManyKeysError
    for key in keys:
        values: list[Any] = list(map(dict.get, rows, repeat(key)))
        types = set(map(type, values))
        if list in types and (actions := by_action_type(values)):
            values = actions
            types = {dict}
        if dict in types:
            objects = values if types == {dict} else [v if type(v) is dict else {} for v in values]
            yield from _flat_columns(objects, f"{prefix}{key}.")
            # If other rows have a plain value under this key, those values form a column too.
            types = types - {dict}
            if types <= {NoneType}:
                continue
            values = [None if type(value) is dict else value for value in values]
        yield prefix + key, values, types


def _transpose(rows: Sequence[list[Any]]) -> list[Sequence[Any]]:
    """Return the columns of the rows. Short rows are padded with None."""
    if len(rows) * max(map(len, rows)) > _MAX_BATCH_CELLS:
        raise TooManyKeysError
    return list(zip_longest(*rows))
