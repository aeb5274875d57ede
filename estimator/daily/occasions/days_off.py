"""Masks of the holidays and the weekends among a window's days, from a list of its occasions."""

from collections.abc import Sequence

import numpy as np

from estimator.daily.occasions.occasion import USUAL_WEEKEND, Occasion
from estimator.daily.spans import weekday_numbers
from estimator.periods import Window
from estimator.types import Mask


def holiday_mask(occasions: Sequence[Occasion], window: Window) -> Mask:
    """Mark the days on which most people are off work because of an occasion."""
    days_off = [occasion.day + offset for occasion in occasions for offset in occasion.days_off]
    return np.isin(np.arange(window.days), days_off)


def weekend_mask(occasions: Sequence[Occasion], window: Window) -> Mask:
    """Mark the days of the country's weekend.

    Each day has the weekend of the nearest occasion. If the country changed its weekend, the mask
    is therefore right around the holidays, but may switch some weeks early or late between two.
    """
    occasions = [occasion for occasion in occasions if not occasion.is_own]
    days = np.arange(window.days)
    weekdays = weekday_numbers(window)
    weekends = {occasion.weekend for occasion in occasions} or {USUAL_WEEKEND}
    if len(weekends) == 1:
        return np.isin(weekdays, list(weekends.pop()))
    nearest = np.abs(days[:, None] - [occasion.day for occasion in occasions]).argmin(1)
    pairs = zip(weekdays, nearest, strict=True)
    return np.array([weekday in occasions[index].weekend for weekday, index in pairs])
