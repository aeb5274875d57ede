"""Conversion segments, such as the conversion action or the days to conversion.

They split conversions and value, but never traffic or cost. Those stand in one row of a keyword and
day, or again in each. One of the rows may hold the sum of the others.
"""

from dataclasses import replace

import numpy as np

from estimator.types import Floats, Integers, Mask
from service.uploads.campaign.order import mostly, pairs
from service.uploads.columns.parsed import WHOLE, Figures

_SPLIT = ("conversions", "value")
_CENT = 0.0101


def split_only_conversions(rows: Figures, groups: Integers) -> bool:
    """Whether the rows of a group, as far as they have traffic, have the same."""
    shown = np.flatnonzero((rows.impressions > 0) | (rows.clicks > 0))
    first, second = (shown[at] for at in pairs(groups[shown]))
    same = rows.impressions[first] == rows.impressions[second]
    return not len(same) or mostly(same & (rows.clicks[first] == rows.clicks[second]))


def counted_once(rows: Figures, groups: Integers, actions: Integers) -> Figures:
    """With 0 for every figure that another row of the same group has already."""

    def once(figures: np.ndarray) -> np.ndarray:
        order = np.lexsort((figures, groups))
        first, second = order[:-1], order[1:]
        is_again = (groups[first] == groups[second]) & (figures[first] == figures[second])
        kept = figures.copy()
        kept[second[is_again & (actions[first] != actions[second])]] = 0
        return kept

    split = {name: rows.amounts[name] for name in _SPLIT if name in rows.amounts}
    is_part = _parts_of_sums(rows, [*split.values()], groups, actions)
    amounts = {
        name: np.where(is_part, 0, values) if name in split else once(values)
        for name, values in rows.amounts.items()
    }
    return replace(
        rows, impressions=once(rows.impressions), clicks=once(rows.clicks), amounts=amounts
    )


def _parts_of_sums(
    rows: Figures, amounts: list[Floats], groups: Integers, actions: Integers
) -> Mask:
    """The rows beside those of an action that holds their sum, in nearly every group."""
    labels, codes = np.unique(actions, return_inverse=True)
    if not amounts:
        return np.zeros(len(groups), dtype=bool)
    for label in {labels[0], labels[np.bincount(codes, amounts[0]).argmax()]}:
        is_own = actions == label
        is_a_pair = np.count_nonzero(np.bincount(codes, amounts[0])) < 3
        if label != WHOLE and is_a_pair and rows.impressions[~is_own & (actions != WHOLE)].any():
            continue  # two actions may well count the same
        own, rest = (
            np.array([np.bincount(groups, values * side) for values in amounts])
            for side in (is_own, ~is_own)
        )
        slack = _CENT * np.bincount(groups)  # each row is rounded
        has_own, has_rest = (np.count_nonzero(sums, axis=0) > 0 for sums in (own, rest))
        is_sum = (abs(own - rest).max(0) <= slack)[has_own | has_rest]
        # A row without an action also counts those that the report does not list.
        covers = ((rest - own).max(0) <= slack)[rest.max(0) > 0]
        if mostly(is_sum) or (label == WHOLE and mostly(covers)):
            return np.where(is_own, False, has_own[groups])
    return np.zeros(len(groups), dtype=bool)
