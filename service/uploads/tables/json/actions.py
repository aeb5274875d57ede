"""Reads the lists in which Meta's API reports conversions and other actions.

    "actions": [{"action_type": "purchase", "action_device": "iphone", "value": "2"}, …]

Each action type becomes a column, such as `actions.purchase`. A breakdown such as `action_device`
gives a type several entries in one list, which are added up. An entry may lack `value`, if it has
only figures for other attribution windows, such as `28d_view`. It then counts as empty.
"""

import math
from collections import defaultdict
from typing import Any

from service.uploads.formats.cells import cell_text

_Entry = dict[str, Any]


def by_action_type(values: list[Any]) -> list[dict[str, Any]] | None:
    """Turn a column of action lists into objects of totals by type. Return None for other columns.

    `[{"action_type": "purchase", "value": 2}]` becomes `{"purchase": 2}`.
    """
    if not any(map(_is_action_list, values)):
        return None
    rows = list(map(_entries_by_type, values))
    types_with_totals = _types_with_total_entries(rows)
    return [
        {
            action_type: _add_up(entries, has_total=action_type in types_with_totals)
            for action_type, entries in row.items()
        }
        for row in rows
    ]


def _is_action_list(value: Any) -> bool:
    """Return whether a cell is a list with an action in it, which has a type and a value."""
    return type(value) is list and any(
        type(entry) is dict and "action_type" in entry and "value" in entry for entry in value
    )


def _entries_by_type(actions: Any) -> dict[str, list[_Entry]]:
    """Group the entries that have a value by their action type."""
    entries = defaultdict(list)
    for entry in actions if type(actions) is list else ():
        if type(entry) is dict and "action_type" in entry and entry.get("value") not in (None, ""):
            entries[str(entry["action_type"])].append(entry)
    return entries


def _types_with_total_entries(rows: list[dict[str, list[_Entry]]]) -> set[str]:
    """Return the action types whose total is listed beside their breakdown.

    The total is the one entry without a breakdown. That entry may also be a remainder which the
    breakdown does not cover, so it is a total only if it equals the others' sum in every row.
    """
    is_total: dict[str, bool] = {}
    for row in rows:
        for action_type, entries in row.items():
            if len(entries) > 1 and (total := _entry_without_breakdown(entries)):
                others = sum(_number(entry) for entry in entries if entry is not total)
                equals_others = math.isclose(_number(total), others)
                is_total[action_type] = equals_others and is_total.get(action_type, True)
    return {action_type for action_type, holds in is_total.items() if holds}


def _entry_without_breakdown(entries: list[_Entry]) -> _Entry | None:
    """Return the entry that has no key such as `action_device`, if there is exactly one."""
    plain = [
        entry
        for entry in entries
        if not any(key.startswith("action_") and key != "action_type" for key in entry)
    ]
    return plain[0] if len(plain) == 1 else None


def _add_up(entries: list[_Entry], has_total: bool) -> Any:
    """Return the total value of one row's entries of one action type."""
    if len(entries) == 1:
        return entries[0]["value"]
    if has_total and (total := _entry_without_breakdown(entries)):
        return total["value"]
    for entry in entries:
        if math.isnan(_number(entry)):
            return entry["value"]  # the column's parser reports it, with its row
    return math.fsum(map(_number, entries))


def _number(entry: _Entry) -> float:
    """Return an entry's value, or NaN if it is not a finite number of a plausible size."""
    try:
        number = float(cell_text(entry["value"]))
    except ValueError:
        return math.nan
    return number if abs(number) < 2**63 else math.nan
