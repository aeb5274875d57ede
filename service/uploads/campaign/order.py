"""Rows in the order of keyword and day: getting there in linear time, and making use of it."""

import numpy as np

from estimator.campaign import Campaign
from estimator.types import Integers, Mask


def sorting(keywords: Integers, days: Integers) -> Integers | slice:
    """An index that sorts the rows, and leaves those of one keyword and day in their order."""
    days_rise = days[1:] >= days[:-1]
    if ((keywords[1:] > keywords[:-1]) | ((keywords[1:] == keywords[:-1]) & days_rise)).all():
        return slice(None)
    # NumPy sorts 16-bit keys by radix, and longer ones by comparison.
    digits = [
        (key >> shift).astype(np.uint16)
        for key in ([keywords] if days_rise.all() else [days, keywords])
        for shift in range(0, max(1, int(key.max()).bit_length()), 16)
    ]
    return np.lexsort(digits)


def sums_by_keyword(campaign: Campaign, counts: Integers | Mask) -> Integers:
    """(n,)"""
    bounds, sums = campaign.row_bounds(), np.zeros(campaign.size, dtype=np.int64)
    has_rows = bounds[1:] > bounds[:-1]
    sums[has_rows] = np.add.reduceat(counts, bounds[:-1][has_rows], dtype=np.int64)
    return sums


def pairs(keys: Integers) -> tuple[Integers, Integers]:
    """Each row that has the key of an earlier one, second, and the last such row, first."""
    order = keys.argsort(kind="stable")
    repeats = np.flatnonzero(~starts(keys[order]))
    return order[repeats - 1], order[repeats]


def mostly(holds: Mask) -> bool:
    return bool(len(holds) and holds.mean() >= 0.9)


def starts(*keys: Integers) -> Mask:
    """Which of some sorted rows differ in a key from the row before."""
    differs = np.zeros(len(keys[0]), dtype=bool)
    differs[:1] = True
    for key in keys:
        differs[1:] |= key[1:] != key[:-1]
    return differs
