"""Nested dataclasses as arrays for an .npz: their outline in JSON, and their arrays beside it."""

import json
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from typing import Any, TypeVar

import numpy as np
from pydantic import ConfigDict, TypeAdapter

T = TypeVar("T")

OUTLINE = "outline"


def flattened(value: object) -> dict[str, Any]:
    arrays: dict[str, Any] = {}

    def plain(part: object) -> object:
        if is_dataclass(part):
            return {field.name: getattr(part, field.name) for field in fields(part)}
        if isinstance(part, np.ndarray):
            arrays[name := f"{OUTLINE}_{len(arrays)}"] = part
            return {"$array": name}
        return part.isoformat() if isinstance(part, date) else part.item()  # type: ignore[attr-defined]

    outline = json.dumps(value, default=plain)
    return {OUTLINE: np.frombuffer(outline.encode(), np.uint8), **arrays}


def rebuilt(kind: type[T], arrays: dict[str, Any]) -> T:
    """Takes what it uses out of `arrays`."""

    def with_arrays(part: dict[str, Any]) -> Any:
        return arrays.pop(part["$array"]) if "$array" in part else part

    outline = json.loads(arrays.pop(OUTLINE).tobytes(), object_hook=with_arrays)
    value: T = _adapter(kind).validate_python([outline])[0]  # type: ignore[arg-type]
    return value


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    # Of a list, since a dataclass at the top takes no configuration.
    return TypeAdapter(list[kind], config=ConfigDict(arbitrary_types_allowed=True))
