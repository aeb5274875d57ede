"""Detects an unfinished last day, as in a report that was downloaded during that day.

The last day is compared with the three days before it. The same ratio on the same weekday of the
previous weeks says what to expect, so a weekday that is always quiet does not count as unfinished.
"""

import numpy as np

from estimator.types import Floats, Mask

_UNFINISHED_SHARE = 2 / 3
"""A day below this share of its expected total is unfinished. The unfinished days of the real
campaigns have under half, whereas the paper's campaign ends on an Easter Sunday that has 71%."""

_REFERENCE_DAYS = 3  # few, so that they show the current level
_EARLIER_WEEKS = 4
_POISSON_STD_DEVS = 2  # the shortfall must also be too large for chance in small counts


def unfinished_share(impressions: Floats, clicks: Floats, counted: Mask) -> float | None:
    """Return the share of its expected impressions that an unfinished last day has, or else None.

    The arguments are by day, and `counted` marks the days to use. The clicks must fall short too,
    unless none are known by day, since impressions alone often drop when a placement is removed.
    """
    if clicks.any() and _short_share(clicks, counted) is None:
        return None
    return _short_share(impressions, counted)


def _short_share(totals: Floats, counted: Mask) -> float | None:
    """Return the last total over its expected value if it is clearly short, or else None."""

    def reference_mean(day: int) -> float:
        """The mean of the days just before this one, or 0 if they cannot be compared with it."""
        days = slice(day - _REFERENCE_DAYS, day)
        before = totals[days][counted[days]]
        return float(before.mean()) if counted[day] and before.any() else 0

    last = len(totals) - 1
    same_weekdays = range(last - 7, _REFERENCE_DAYS - 1, -7)[:_EARLIER_WEEKS]
    earlier = [(totals[day], reference_mean(day)) for day in same_weekdays]
    ratios = [total / reference for total, reference in earlier if total and reference]
    if not ratios:
        return None
    expected = reference_mean(last) * float(np.median(ratios))
    threshold = min(_UNFINISHED_SHARE * expected, expected - _POISSON_STD_DEVS * np.sqrt(expected))
    return float(totals[last] / expected) if totals[last] < threshold else None
