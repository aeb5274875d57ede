"""Keeps an attribute readable under the name that an earlier release gave it."""

from operator import attrgetter
from typing import Any


def renamed_to(name: str) -> Any:
    """Return a read-only property that gives the attribute `name` of the same object."""
    return property(attrgetter(name), doc=f"An earlier name of `{name}`.")
