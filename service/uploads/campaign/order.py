"""Array helpers that sort rows by keyword and day, and that find and compare repeated rows."""

import numpy as np

from estimator.campaign import Campaign
from estimator.types import Integers, Mask

# NumPy sorts keys of up to 16 bits by radix sort, in linear time, and wider keys by comparison.
_RADIX_BITS = 16

# The share of cases in which a pattern must hold to count as a rule of the whole report. It is a
# judgement call that leaves room for a few irregular rows.
_NEARLY_ALL_SHARE = 0.9


def sort_order(keywords: Integers, days: Integers) -> Integers | slice:
    """Return an index that sorts rows by keyword and then by day, with a stable radix sort.

    If the rows are already sorted, the index is a slice, so that applying it copies nothing.
    """
    day_in_order = days[1:] >= days[:-1]
    if ((keywords[1:] > keywords[:-1]) | ((keywords[1:] == keywords[:-1]) & day_in_order)).all():
        return slice(None)
    # `lexsort` takes its keys from the least significant to the most significant. The sort is
    # stable, so days that are already in order need no key.
    keys = [keywords] if day_in_order.all() else [days, keywords]
    digits = []
    for key in keys:
        bits = max(1, int(key.max()).bit_length())
        digits += [(key >> shift).astype(np.uint16) for shift in range(0, bits, _RADIX_BITS)]
    return np.lexsort(digits)


def run_starts(*keys: Integers) -> Mask:
    """Return a mask of the rows that begin a run of equal keys.

    Those are the first row, and every row that differs from the previous one in any of the keys.
    """
    is_start = np.zeros(len(keys[0]), dtype=bool)
    is_start[:1] = True
    for key in keys:
        is_start[1:] |= key[1:] != key[:-1]
    return is_start


def repeated_pairs(keys: Integers) -> tuple[Integers, Integers]:
    """Return the indices `(earlier, later)` of pairs of rows with the same key.

    `later` holds each row that repeats a key, and `earlier` the previous row with that key.
    """
    order = keys.argsort(kind="stable")
    repeats = np.flatnonzero(~run_starts(keys[order]))
    return order[repeats - 1], order[repeats]


def sums_by_keyword(campaign: Campaign, counts: Integers | Mask) -> Integers:
    """Sum `counts`, which has an entry for each row, by keyword. The shape is (keywords,)."""
    bounds = campaign.row_bounds()
    has_rows = bounds[1:] > bounds[:-1]
    sums = np.zeros(campaign.size, dtype=np.int64)
    # `reduceat` does not return 0 for an empty range, so keywords without rows are left out of it.
    sums[has_rows] = np.add.reduceat(counts, bounds[:-1][has_rows], dtype=np.int64)
    return sums


def nearly_all(holds: Mask) -> bool:
    """Return whether nearly all entries are true. The result is false if there are none."""
    return bool(len(holds) and holds.mean() >= _NEARLY_ALL_SHARE)
