"""Avoids double counting in reports that are segmented by conversion action or a similar column.

Such a report has several rows for one keyword and day, for example one for purchases and one for
sign-ups. The rows split the conversions and their value. They never split impressions, clicks or
cost, which appear either in one of the rows or again in each. One of the rows may also hold the sum
of the others' conversions.

In this module, `groups` has an integer for each row, from 0 upwards, which is equal for rows that
differ only in their conversion segment. `actions` has a code for each row's conversion segment,
which is `UNSEGMENTED` if the row names none.
"""

from dataclasses import replace

import numpy as np

from estimator.types import Floats, Integers, Mask
from service.uploads.campaign.order import nearly_all, repeated_pairs
from service.uploads.columns.parsed import UNSEGMENTED, ParsedRows

_SEGMENTED_AMOUNTS = ("conversions", "value")

# Reports round each row to two decimals, so a sum may be off by 0.01 for each row in it. The extra
# 0.0001 allows for floating-point error.
_ROUNDING_PER_ROW = 0.0101


def splits_only_conversions(rows: ParsedRows, groups: Integers) -> bool:
    """Return whether the rows of a group nearly always repeat the same impressions and clicks.

    Rows with neither impressions nor clicks are ignored.
    """
    with_traffic = np.flatnonzero((rows.impressions > 0) | (rows.clicks > 0))
    earlier, later = (with_traffic[index] for index in repeated_pairs(groups[with_traffic]))
    if not len(earlier):
        return True
    same_impressions = rows.impressions[earlier] == rows.impressions[later]
    same_clicks = rows.clicks[earlier] == rows.clicks[later]
    return nearly_all(same_impressions & same_clicks)


def zero_double_counts(rows: ParsedRows, groups: Integers, actions: Integers) -> ParsedRows:
    """Return the rows with 0 in place of each figure that another row of the group already counts.

    The rows of a group can then simply be added up.
    """
    segmented = [rows.amounts[name] for name in _SEGMENTED_AMOUNTS if name in rows.amounts]
    is_in_sum_row = _rows_included_in_a_sum_row(rows, segmented, groups, actions)
    amounts = {}
    for name, values in rows.amounts.items():
        if name in _SEGMENTED_AMOUNTS:
            amounts[name] = np.where(is_in_sum_row, 0, values)
        else:
            amounts[name] = _zero_copies(values, groups, actions)
    return replace(
        rows,
        impressions=_zero_copies(rows.impressions, groups, actions),
        clicks=_zero_copies(rows.clicks, groups, actions),
        amounts=amounts,
    )


def _zero_copies(values: np.ndarray, groups: Integers, actions: Integers) -> np.ndarray:
    """Return the values with 0 wherever one repeats that of another action in the same group."""
    order = np.lexsort((values, groups))
    earlier, later = order[:-1], order[1:]
    is_copy = (groups[earlier] == groups[later]) & (values[earlier] == values[later])
    is_copy &= actions[earlier] != actions[later]
    result = values.copy()
    result[later[is_copy]] = 0
    return result


def _rows_included_in_a_sum_row(
    rows: ParsedRows, amounts: list[Floats], groups: Integers, actions: Integers
) -> Mask:
    """Return a mask of the rows whose conversions and value are also in a sum row of their group.

    An action counts as the sum row if it equals the sum of the other actions in nearly every group.
    `amounts` holds the conversions and the value, as far as the file has them.
    """
    if not amounts:
        return np.zeros(len(groups), dtype=bool)
    codes, action_indices = np.unique(actions, return_inverse=True)
    action_totals = np.bincount(action_indices, amounts[0])
    has_at_most_two_actions = np.count_nonzero(action_totals) <= 2

    # The candidates are the lowest code, which is `UNSEGMENTED` if any row has it, and the action
    # with the largest total.
    for candidate in {codes[0], codes[action_totals.argmax()]}:
        is_candidate = actions == candidate
        if candidate != UNSEGMENTED and has_at_most_two_actions:
            # Two real actions may have equal counts, so equality is no evidence of a sum if the
            # other action has impressions of its own.
            is_other_action = ~is_candidate & (actions != UNSEGMENTED)
            if rows.impressions[is_other_action].any():
                continue

        candidate_sums = _sums_by_group(amounts, groups, is_candidate)
        other_sums = _sums_by_group(amounts, groups, ~is_candidate)
        tolerance = _ROUNDING_PER_ROW * np.bincount(groups)
        has_candidate = np.count_nonzero(candidate_sums, axis=0) > 0
        has_others = np.count_nonzero(other_sums, axis=0) > 0

        equals_others = abs(candidate_sums - other_sums).max(0) <= tolerance
        is_sum_row = nearly_all(equals_others[has_candidate | has_others])
        if not is_sum_row and candidate == UNSEGMENTED:
            # A row that names no action also counts the actions that the report does not list, so
            # it only has to be at least as large as the others.
            covers_others = (other_sums - candidate_sums).max(0) <= tolerance
            is_sum_row = nearly_all(covers_others[other_sums.max(0) > 0])
        if is_sum_row:
            return np.where(is_candidate, False, has_candidate[groups])
    return np.zeros(len(groups), dtype=bool)


def _sums_by_group(amounts: list[Floats], groups: Integers, is_counted: Mask) -> Floats:
    """Sum each amount over the counted rows of each group. The shape is (amounts, groups)."""
    return np.array([np.bincount(groups, values * is_counted) for values in amounts])
