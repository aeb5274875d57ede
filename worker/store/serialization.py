"""Converts nested dataclasses to and from a document: dicts and lists of plain values and arrays.

The caller's table gives the key under which each field is stored, so a field can be renamed in the
code without changing what is stored. `to_arrays` lays a document out for a NumPy .npz file.
"""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

Document = dict[str, Any]
StoredKeys = Mapping[type, Mapping[str, str]]
"""For each dataclass, a mapping from a field's stored key to the field's name in the code."""

JSON_ENTRY = "outline"
"""The .npz entry that holds the document as JSON. Each array in it is a reference to an entry."""

_ARRAY_REFERENCE = "$array"


def to_document(value: Any, keys: StoredKeys) -> Any:
    """Return `value` with each dataclass as a dict, and each date as ISO text."""
    if is_dataclass(value):
        names = keys[type(value)]
        if unlisted := {field.name for field in fields(value)} - set(names.values()):
            raise KeyError(f"{type(value).__name__} has no stored key for {sorted(unlisted)}")
        return {key: to_document(getattr(value, name), keys) for key, name in names.items()}
    if isinstance(value, Mapping):
        return {key: to_document(item, keys) for key, item in value.items()}
    if isinstance(value, tuple):
        return [to_document(item, keys) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    return value.item() if isinstance(value, np.generic) else value


def from_document(annotation: Any, stored: Any, keys: StoredKeys) -> Any:
    """Rebuild a value of the annotated type. A field that was not stored gets its default."""
    if stored is None or isinstance(stored, np.ndarray):
        return stored
    container, arguments = get_origin(annotation), get_args(annotation)
    if NoneType in arguments:
        (required,) = set(arguments) - {NoneType}
        return from_document(required, stored, keys)
    if container is tuple:
        return tuple(from_document(arguments[0], item, keys) for item in stored)
    if container is Mapping:
        return {key: from_document(arguments[1], item, keys) for key, item in stored.items()}
    if annotation in keys:
        names, types = keys[annotation], _field_types(annotation)
        by_name = {names[key]: item for key, item in stored.items()}
        return annotation(**{n: from_document(types[n], item, keys) for n, item in by_name.items()})
    return date.fromisoformat(stored) if annotation is date else stored


def to_arrays(document: Document) -> dict[str, Any]:
    """Return the entries of an .npz file: the document's arrays, and the rest of it as JSON."""
    entries: dict[str, Any] = {}

    def reference_to(array: Any) -> dict[str, str]:
        name = f"{JSON_ENTRY}_{len(entries)}"
        entries[name] = array
        return {_ARRAY_REFERENCE: name}

    text = json.dumps(document, default=reference_to)
    return {JSON_ENTRY: np.frombuffer(text.encode(), np.uint8), **entries}


def from_arrays(entries: Mapping[str, Any]) -> Document:
    """Return the document that `to_arrays` laid out."""

    def resolved(part: Document) -> Any:
        return entries[part[_ARRAY_REFERENCE]] if _ARRAY_REFERENCE in part else part

    document: Document = json.loads(entries[JSON_ENTRY].tobytes(), object_hook=resolved)
    return document


@cache
def _field_types(dataclass: type) -> dict[str, Any]:
    return get_type_hints(dataclass)
