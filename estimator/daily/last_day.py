"""Detects an unfinished last day, as in a report that was downloaded during that day.

The last day is compared with the three days before it. The same ratio on the same weekday of the
previous weeks says what to expect, so a weekday that is always quiet does not count as unfinished.
On a holiday, the expectation is lowered by the dip of that holiday in earlier years, and
likewise on a day of the month that always dips.
"""

from collections.abc import Sequence

import numpy as np

from estimator.daily.demand.day_of_month import days_of_month
from estimator.daily.occasions import Occasion, weekend_mask
from estimator.periods import Window
from estimator.types import Floats, Mask

_UNFINISHED_SHARE = 2 / 3
"""A day below this share of its expected total is unfinished. The unfinished days of the real
campaigns have under half, whereas the paper's campaign ends on an Easter Sunday that has 71%."""

_REFERENCE_DAYS = 3  # few, so that they show the current level
_EARLIER_WEEKS = 4  # enough that one odd week does not set what is expected. A judgement call
_POISSON_STD_DEVS = 2  # the shortfall must also be too large for chance in small counts

# A day of the month always dips if it was below this share in each of this many earlier months.
# Both numbers are judgement calls.
_MONTHLY_DIP_SHARE = 0.85
_EARLIER_MONTHS = 3

_UNSEEN_HOLIDAY_SHARE = 0.25
"""A holiday that the data has not shown before may have as little as this share of a normal day,
as in an account that sells to businesses. The number is a judgement call."""

_QUIET_DAYS = "Christmas Eve", "New Year's Eve", "Easter Sunday"
"""These count as holidays even in the countries where they bring no day off."""


def unfinished_share(
    impressions: Floats, clicks: Floats, counted: Mask, normal_share: float = 1
) -> float | None:
    """Return the share of its expected impressions that an unfinished last day has, or else None.

    The arguments are by day, and `counted` marks the days to use. The clicks must fall short too,
    unless none are known by day, since impressions alone often drop when a placement is removed.
    `normal_share` scales what is expected, and comes from `calendar_share`.
    """
    if clicks.any() and _short_share(clicks, counted, normal_share) is None:
        return None
    return _short_share(impressions, counted, normal_share)


def comparable_days(counted: Mask, in_event: Mask) -> Mask:
    """Return the counted days that are, like the last day, inside or else outside own events.

    The day after a sale is far below the days before it without being unfinished.
    """
    comparable: Mask = counted & (in_event == in_event[-1])
    return comparable


def calendar_share(
    window: Window, impressions: Floats, counted: Mask, occasions: Sequence[Occasion]
) -> float:
    """Return the share of its weekday's impressions that the calendar leads us to expect on the
    last day. It is below 1 on a holiday, and on a day of the month that always dips."""
    on_holiday = _holiday_share(window, impressions, counted, occasions)
    return min(on_holiday, _day_of_month_share(window, impressions, counted))


def _short_share(totals: Floats, counted: Mask, normal_share: float) -> float | None:
    """Return the last total over its expected value if it is clearly short, or else None."""
    expected = normal_share * _expected_total(totals, counted, len(totals) - 1)
    threshold = min(_UNFINISHED_SHARE * expected, expected - _POISSON_STD_DEVS * np.sqrt(expected))
    return float(totals[-1] / expected) if totals[-1] < threshold else None


def _expected_total(totals: Floats, counted: Mask, day: int) -> float:
    """Return the total that the days before this one lead us to expect, or 0 if they cannot."""

    def reference_mean(day: int) -> float:
        """The mean of the days just before this one, or 0 if they cannot be compared with it."""
        days = slice(day - _REFERENCE_DAYS, day)
        before = totals[days][counted[days]]
        return float(before.mean()) if counted[day] and before.any() else 0

    same_weekdays = range(day - 7, _REFERENCE_DAYS - 1, -7)[:_EARLIER_WEEKS]
    earlier = [(totals[other], reference_mean(other)) for other in same_weekdays]
    ratios = [total / reference for total, reference in earlier if total and reference]
    return reference_mean(day) * float(np.median(ratios)) if ratios else 0


def _day_of_month_share(window: Window, impressions: Floats, counted: Mask) -> float:
    """Return the median share of its expected total that the last day's day of the month had in
    the last months, if it dipped in all of them, and otherwise 1."""
    result = 1.0
    for day_of_month in days_of_month(window):  # counted from the month's start, then from its end
        days = np.flatnonzero(counted[:-1] & (day_of_month[:-1] == day_of_month[-1]))
        shares = [
            float(impressions[day] / expected)
            for day in days[-_EARLIER_MONTHS:]
            if (expected := _expected_total(impressions, counted, day))
        ]
        if len(shares) == _EARLIER_MONTHS and max(shares) < _MONTHLY_DIP_SHARE:
            result = min(result, float(np.median(shares)))
    return result


def _holiday_share(
    window: Window, impressions: Floats, counted: Mask, occasions: Sequence[Occasion]
) -> float:
    """Return the share of a normal day that the last day may have because it is a holiday.

    It is 1 on other days. For a holiday it is the lowest share that the holiday had in earlier
    years, compared with the same weekday in the four weeks before it.
    """
    last = window.days - 1
    names = {occasion.name for occasion in occasions if last in _holidays_of(occasion)}
    if not names:
        return 1
    is_weekend = weekend_mask(occasions, window)
    shares = []
    for occasion in occasions:
        if occasion.name not in names or last in _holidays_of(occasion):
            continue
        for day in _holidays_of(occasion):
            # A holiday on a weekend does not show how far it lowers a working day.
            if 0 <= day < last and counted[day] and is_weekend[day] == is_weekend[last]:
                earlier = np.arange(day - 7, -1, -7)[:_EARLIER_WEEKS]
                normal = impressions[earlier][counted[earlier]]
                if normal.any() and np.median(normal):
                    shares.append(float(impressions[day] / np.median(normal)))
    return min(1, *shares) if shares else _UNSEEN_HOLIDAY_SHARE


def _holidays_of(occasion: Occasion) -> list[int]:
    offsets = occasion.days_off or ((0,) if occasion.name in _QUIET_DAYS else ())
    return [occasion.day + offset for offset in offsets]
