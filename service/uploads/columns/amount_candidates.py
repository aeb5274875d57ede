"""Compares the columns that one file offers for the same measure (conversions, value or cost).

Columns that count the same thing, such as `Cost` and `Spend`, are merged into one. Columns that
count different things, such as `Conversions` and `All conv.`, stay separate, but the less
preferred one is used to detect missing data in the preferred one.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator.campaign import AMOUNTS, Amount
from estimator.types import Mask
from service.errors import quoted
from service.uploads.columns.parsed import AmountColumn, ParsedRows

# Two columns agree if they differ only by rounding, to whole conversions or to cents.
_ROUNDING_TOLERANCE = {"conversions": 0.999, "value": 0.0101, "cost": 0.0101}
# A run of rows without a value is a gap if more values than this were expected in it. It is a
# judgement call: chance alone would hardly leave so many out.
_MAX_EXPECTED_IN_EMPTY_RUN = 15
# Exchange rates that differ by more than this factor are taken for different currencies. It is a
# judgement call that leaves room for rounding and for small movements of one rate.
_MAX_EXCHANGE_RATE_RATIO = 1.05
_MIN_AMOUNT_FOR_EXCHANGE_RATE = 1  # rounding to cents distorts the rate of smaller amounts


class _Definition(NamedTuple):
    """What a column counts. Columns with the same definition should have the same numbers."""

    measure: str
    kind: str
    is_converted: bool


def reconcile_candidates(
    candidates: Sequence[tuple[str, AmountColumn]], blocks: Sequence[ParsedRows]
) -> dict[Amount, list[AmountColumn]]:
    """Return each measure's columns, one for each kind and currency, the preferred one first.

    `candidates` has pairs of a measure and a column, in order of rank within each measure.
    `blocks` has the file's rows. Problems are recorded in the columns' `error` and `warning`.
    """
    equivalent_columns = defaultdict(list)
    for measure, column in candidates:
        equivalent_columns[_Definition(measure, column.kind, column.is_converted)].append(column)
    merged = {
        definition: _merge_equivalent(columns, definition.measure, blocks)
        for definition, columns in equivalent_columns.items()
    }
    has_mixed_currencies = any(
        _has_several_exchange_rates(column, merged.get(definition._replace(is_converted=False)))
        for definition, column in merged.items()
        if definition.is_converted
    )

    by_measure = defaultdict[str, list[AmountColumn]](list)
    for definition in sorted(merged, key=lambda key: (merged[key].rank, key.is_converted)):
        measure = definition.measure
        column = merged[definition]
        if has_mixed_currencies and measure != "conversions" and not column.is_converted:
            # The file does not name the currencies, so these words stand for them in messages.
            column.currencies = column.currencies or {"one account's currency", "another account's"}
        for preferred in by_measure[measure]:
            if preferred.kind != column.kind and preferred.has_data:
                _check_for_gaps(preferred, column, measure, blocks)
        by_measure[measure].append(column)
    return {measure: by_measure[measure] for measure in AMOUNTS if measure in by_measure}


def _merge_equivalent(
    columns: Sequence[AmountColumn], measure: str, blocks: Sequence[ParsedRows]
) -> AmountColumn:
    """Return the first column that has data, with its gaps filled from those that agree with it.

    Two columns of equal rank have an equal claim, so the result has a fault if either has one, or
    if they disagree.
    """
    merged, *others = columns
    for other in others:
        has_equal_rank = other.rank == merged.rank
        if not merged.has_data:
            if other.has_data:
                merged = other
        elif merged.error:
            continue
        elif other.error:
            if has_equal_rank:
                merged = other
        elif _agree(merged, other, _ROUNDING_TOLERANCE[measure]):
            is_gap = (np.nan_to_num(merged.values) == 0) & ~np.isnan(other.values)
            merged.values = np.where(is_gap, other.values, merged.values)
        elif has_equal_rank:
            cause = (
                f"{merged.place}: the column differs from {quoted(other.header)}, although both "
                f"should hold the {measure}."
            )
            merged.error = f"{cause} Remove one, or choose one with {measure}_column."
        else:
            _check_for_gaps(merged, other, measure, blocks)
    return merged


def _agree(first: AmountColumn, second: AmountColumn, tolerance: float) -> bool:
    """Return whether two columns are equal within the tolerance, wherever both are nonzero."""
    first_values = np.nan_to_num(first.values)
    second_values = np.nan_to_num(second.values)
    both_nonzero = first_values * second_values != 0
    return not (both_nonzero & (abs(first_values - second_values) > tolerance)).any()


def _check_for_gaps(
    column: AmountColumn, reference: AmountColumn, measure: str, blocks: Sequence[ParsedRows]
) -> None:
    """Set the column's `error` or `warning` if it lacks data where the reference has some."""
    if column.error or reference.error:
        return
    in_reference = reference.values > 0
    values = column.values[in_reference]
    ending = (
        f"in which {quoted(reference.header)} has figures. Fill it in, or choose a column with "
        f"{measure}_column."
    )
    # In a column that writes its zeros out, an empty cell is missing data.
    writes_zeros = (column.values == 0).any()
    empty_rows = np.isnan(values).sum()
    if writes_zeros and empty_rows:
        column.error = f"{column.place}: the column is empty in {empty_rows:,} rows {ending}"
        return

    # Sorting the rows by date shows missing weeks, and sorting by keyword shows missing keywords.
    # The latter is no sign of a gap beside "all conversions", because a keyword may have only
    # actions that count there.
    sort_keys = [[block.dates for block in blocks]]
    if reference.kind != "all":
        sort_keys.append([block.keywords for block in blocks])
    has_value = values > 0
    for key_by_block in sort_keys:
        order = np.concatenate(key_by_block)[in_reference].argsort(kind="stable")
        if _has_improbable_empty_run(has_value[order]):
            column.warning = (
                f"{column.place}: the column was used, but it is 0 or empty for whole keywords or "
                f"weeks {ending}"
            )
            return


def _has_improbable_empty_run(has_value: Mask) -> bool:
    """Return whether the longest run of False is too long to be chance.

    The number of values expected in the run is its length times the share of the remaining rows
    that have a value. One row with a value is added to those, so that the share is never zero.
    """
    run_boundaries = np.flatnonzero(np.r_[True, has_value, True])
    longest_run = np.diff(run_boundaries).max() - 1
    remaining_rows = len(has_value) - longest_run
    expected = longest_run * (has_value.sum() + 1) / (remaining_rows + 1)
    return bool(expected > _MAX_EXPECTED_IN_EMPTY_RUN)


def _has_several_exchange_rates(converted: AmountColumn, original: AmountColumn | None) -> bool:
    """Return whether converted / original varies by row, which shows several currencies."""
    if original is None or converted.error or original.error or converted.rank != original.rank:
        return False
    minimum = _MIN_AMOUNT_FOR_EXCHANGE_RATE
    is_usable = (converted.values > minimum) & (original.values > minimum)
    rates = converted.values[is_usable] / original.values[is_usable]
    return bool(is_usable.any() and rates.max() > _MAX_EXCHANGE_RATE_RATIO * rates.min())
