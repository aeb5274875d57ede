"""Rows that all look like those before them are parsed into structs, three times as fast."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from types import GenericAlias, NoneType
from typing import Any

import msgspec

from service.uploads.formats.json.batches import SCALARS, Batch, by_key

_FEWEST_ROWS = 100


class Mould:
    """It takes only the keys that it has seen, and only numbers and text under them."""

    def __init__(self) -> None:
        self._decoders: tuple[msgspec.json.Decoder[Any], ...] = ()

    def learn(self, rows: Sequence[dict[str, Any]]) -> None:
        if len(rows) >= _FEWEST_ROWS and (row := _struct(rows)):
            self._decoders = tuple(map(msgspec.json.Decoder, (row, GenericAlias(list, row))))

    def cast(self, text: bytes, is_lines: bool) -> Batch | None:
        """None if some row does not fit."""
        if not self._decoders:
            return None
        one, several = self._decoders
        try:
            rows = one.decode_lines(text) if is_lines else several.decode(text)
        except (msgspec.DecodeError, UnicodeError):
            return None
        return Batch(len(rows), dict(_columns(rows, ""))) if rows else None


def _struct(rows: Sequence[dict[str, Any]]) -> Any:
    fields: list[tuple[Any, ...]] = []
    keys = {}
    for key, values in by_key(rows).items():
        keys[name := f"field_{len(fields)}"] = key
        kinds = set(map(type, values))
        if kinds == {dict} and (nested := _struct(values)):
            fields.append((name, nested))
        elif kinds <= SCALARS and key != "error":
            optional = [None] if NoneType in kinds else []
            fields.append((name, str | int | float | bool | None, *optional))
        else:
            return None
    try:
        return msgspec.defstruct(
            "Row", fields, rename=keys, kw_only=True, forbid_unknown_fields=True, gc=False
        )
    except ValueError:  # a key with a quote or a backslash
        return None


def _columns(rows: list[Any], prefix: str) -> Iterator[tuple[str, list[Any]]]:
    kind = type(rows[0])
    for name, key in zip(kind.__struct_fields__, kind.__struct_encode_fields__, strict=True):
        values = list(map(attrgetter(name), rows))
        if isinstance(values[0], msgspec.Struct):
            yield from _columns(values, f"{prefix}{key}.")
        else:
            yield prefix + key, values
