"""Detects rows that each repeat the same figures in full, so that their sum is a multiple.

A report of assets has this form: an ad's figures stand beside each of its headlines, descriptions
and images. A join with any other list has it too. Such a file is refused. Counting each set of
equal figures once would be a guess, because two small ads often have the same figures by chance.

For the same reason the test looks only at the busiest row of each keyword and day. Among many small
rows some are always equal, but the largest rarely has an equal unless it was copied.
"""

from typing import NamedTuple

import numpy as np

from estimator.types import Integers
from service.errors import InvalidUploadError
from service.uploads.campaign.order import run_starts
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.parsed import ParsedFile, ParsedRows
from service.uploads.columns.vocabulary import auxiliary_type_of

# All four thresholds are judgement calls.
# Rows with fewer impressions than this are often equal by chance, and are no evidence.
_MIN_IMPRESSIONS = 10
# The busiest row must have an equal in more than this share of the groups with several rows,
_MIN_SHARE_OF_GROUPS = 0.5
# and in at least this many groups.
_MIN_GROUPS = 7
# If those groups have less than this share of the file's impressions, a warning is enough.
_MIN_SHARE_OF_IMPRESSIONS = 0.05


class Copies(NamedTuple):
    """The finding that rows repeat each other's impressions, clicks and cost."""

    differ_in_conversions: bool
    """Whether any of them differ in conversions or value, as in a conversion segment."""


def find_copies(rows: ParsedRows, groups: Integers) -> Copies | None:
    """Return a finding if the busiest row of a group usually has a copy in that group.

    `groups` has a number for each row, which is equal for the rows that would be added up.
    """
    traffic: list[np.ndarray] = [rows.impressions, rows.clicks]
    if "cost" in rows.amounts:
        traffic.append(rows.amounts["cost"])
    # In this order each group starts with its busiest row, and any copy of that row comes next.
    order = np.lexsort((*reversed(traffic), groups))[::-1]
    is_first = run_starts(groups[order])
    firsts = np.flatnonzero(is_first[:-1] & ~is_first[1:])
    firsts = firsts[rows.impressions[order[firsts]] >= _MIN_IMPRESSIONS]
    busiest, second = order[firsts], order[firsts + 1]

    is_copy = np.all([values[busiest] == values[second] for values in traffic], axis=0)
    if is_copy.sum() < _MIN_GROUPS or is_copy.mean() <= _MIN_SHARE_OF_GROUPS:
        return None
    busiest, second = busiest[is_copy], second[is_copy]
    affected_impressions = rows.impressions[np.isin(groups, groups[busiest])].sum()
    if affected_impressions < _MIN_SHARE_OF_IMPRESSIONS * rows.impressions.sum():
        return None
    return Copies(
        any((values[busiest] != values[second]).any() for values in rows.amounts.values())
    )


def copies_error(file: ParsedFile, header: str) -> InvalidUploadError:
    """Return the error for a file whose copied rows differ in the column `header`."""
    return file.source.error(
        "rows that differ in this column repeat the same figures in full, as when an ad's "
        "figures are listed for each of its assets. Adding them up would count the traffic "
        "several times. Download the report again without this column. Deleting it from the file "
        "is not enough, because the repeated rows would remain.",
        column=header,
    )


def refuse_assets_as_keywords(file: ParsedFile, rows: ParsedRows) -> None:
    """Raise if an option names a column of assets as part of the keyword, and its rows are copies.

    Such rows have different keywords, so they do not count as repeated rows.
    """
    for role in Keyword._fields:
        header = file.columns.get(role, "")
        if auxiliary_type_of(header) in ("asset", "asset_type") and find_copies(rows, rows.dates):
            raise copies_error(file, header)
