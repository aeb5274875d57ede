"""Parsed rows as columns. The work is done a column at a time, so that it stays in C."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, repeat, zip_longest
from types import NoneType
from typing import Any, Self

import polars as pl

from service.uploads.formats.cells import cell_text
from service.uploads.formats.lazy_json import is_scalar

_SCALARS = {str, int, float, bool, NoneType}
MAX_CELLS = 10_000_000
TOO_MANY_KEYS = "its rows have too many different keys. Send fewer fields."
_UNNAMED_LISTS = ("keys", "dimensions")  # as Search Console's, whose names were in the request


class TooManyKeysError(Exception):
    """Rows with few keys in common, whose table would be huge and nearly empty."""


@dataclass(frozen=True)
class Batch:
    """Consecutive rows. The keys of nested objects are joined by dots."""

    size: int
    columns: dict[str, Sequence[Any]]
    lists: Sequence[str] = ()
    """The columns that hold lists."""

    @classmethod
    def of_objects(cls, rows: Sequence[dict[str, Any]]) -> Self:
        columns: dict[str, Sequence[Any]] = {}
        lists = []
        for name, values, kinds in _columns(rows, ""):
            if kinds == {list} and name in _UNNAMED_LISTS and all(map(is_scalar, values[0])):
                columns |= {f"{name}[{i}]": c for i, c in enumerate(_transposed(values))}
                continue
            columns[name] = values
            if not kinds <= _SCALARS:
                lists.append(name)
        return cls(len(rows), columns, lists)

    @classmethod
    def of_lists(cls, names: Sequence[str], rows: Sequence[list[Any]]) -> Self:
        return cls(len(rows), dict(zip(names, _transposed(rows), strict=False)))

    def beside(self, fields: dict[str, Any]) -> Self:
        """With these values in every row."""
        added = {name: [value] * self.size for name, value in fields.items()}
        return replace(self, columns=added | self.columns)


def dotted(members: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in members.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def text_column(batches: Sequence[Batch], name: str) -> pl.Series:
    values = [*chain.from_iterable(b.columns.get(name) or repeat(None, b.size) for b in batches)]
    if (kinds := set(map(type, values))) <= {str, NoneType}:
        return pl.Series(values, dtype=pl.String)
    text = lru_cache(None, typed=True)(cell_text) if kinds <= _SCALARS else cell_text
    return pl.Series([*map(text, values)], dtype=pl.String)


def _columns(
    rows: Sequence[dict[str, Any]], prefix: str
) -> Iterator[tuple[str, list[Any], set[type]]]:
    is_regular = len(set().union(*rows)) == len(rows[0])
    keys = rows[0] if is_regular else dict.fromkeys(chain.from_iterable(rows))
    if len(keys) * len(rows) > MAX_CELLS // 10:
        raise TooManyKeysError
    for key in keys:
        values: list[Any] = [*map(dict.get, rows, repeat(key))]
        if list in (kinds := set(map(type, values))) and (actions := _by_action_type(values)):
            values, kinds = actions, {dict}
        if dict in kinds:
            objects = values if len(kinds) == 1 else [v if type(v) is dict else {} for v in values]
            yield from _columns(objects, f"{prefix}{key}.")
            if (kinds := kinds - {dict}) <= {NoneType}:
                continue
            values = [None if type(value) is dict else value for value in values]
        yield prefix + key, values, kinds


def _by_action_type(values: list[Any]) -> list[dict[str, Any]] | None:
    """Meta lists a row's conversions by their type. Each becomes a column: `actions.purchase`."""
    try:
        found = [{str(a["action_type"]): a["value"] for a in value or ()} for value in values]
    except (KeyError, TypeError):
        return None
    return found if any(found) else None


def _transposed(rows: Sequence[list[Any]]) -> list[Sequence[Any]]:
    if len(rows) * max(map(len, rows)) > MAX_CELLS // 10:
        raise TooManyKeysError
    return list(zip_longest(*rows))
