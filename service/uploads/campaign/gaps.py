"""Empty cells that are missing figures. Most are not: many reports leave every 0 empty."""

from datetime import date
from typing import NamedTuple

import numpy as np

from estimator.campaign import Amount
from estimator.types import Floats, Integers, Mask

_FEWEST_DAYS = 7
_FEWEST_EXPECTED = 15  # rows with a figure, which do not all fail to come by chance
_NOTICEABLE_SHARE = 0.02


class Gap(NamedTuple):
    where: str
    is_large: bool


def find_gap(name: Amount, values: Floats, clicks: Integers, ordinals: Integers) -> Gap | None:
    """Conversions may really stop, if their tracking does. But a click is never free."""
    is_empty, days = np.isnan(values), ordinals - ordinals.min()
    first, last = _busiest_run(np.bincount(days, ~is_empty) == 0, np.bincount(days, clicks))
    inside, total = int(clicks[(first <= days) & (days <= last)].sum()), int(clicks.sum())
    expected = np.count_nonzero(values > 0) * inside / max(1, total - inside)
    if last - first + 1 >= _FEWEST_DAYS and expected >= _FEWEST_EXPECTED:
        start, end = (date.fromordinal(int(ordinals.min()) + day) for day in (first, last))
        return Gap(f"from {start} to {end}", name == "cost" and inside > _NOTICEABLE_SHARE * total)
    if name == "cost" and clicks[is_empty].sum() > _NOTICEABLE_SHARE * total:
        return Gap(f"in {np.count_nonzero(clicks[is_empty]):,} rows", is_large=False)
    return None


def _busiest_run(is_empty: Mask, clicks: Integers) -> tuple[int, int]:
    """The first and last of the consecutive empty days that have the most clicks."""
    runs = np.cumsum(~is_empty)
    days = np.flatnonzero(is_empty & (runs == np.bincount(runs, clicks * is_empty).argmax()))
    return (int(days[0]), int(days[-1])) if len(days) else (0, -1)
