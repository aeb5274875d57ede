"""Infers the ad schedule: the past days on which the ads ran, and the future days when they will.

A day on which the ads were off says nothing about demand, and its forecast is 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import percentile_filter

from estimator.daily.demand.closures import EARLY_BUDGET_DAYS, REPEATS_OF_A_HABIT, Closures
from estimator.daily.demand.day_of_month import days_of_month
from estimator.daily.incidents.habits import BUDGET_LENGTH_FACTOR, LONGEST_BUDGET_PAUSE
from estimator.daily.incidents.weekday_factors import weekday_factors
from estimator.daily.occasions import Occasion
from estimator.daily.spans import DAYS_AHEAD, runs_of, weekday_numbers
from estimator.periods import Window
from estimator.types import Floats, Integers, Mask

_SPARSE_IMPRESSIONS = 10
"""With fewer impressions on a median day, a day without any can be chance."""
_LONGEST_CHANCE_GAP = 14
"""In a sparse campaign, up to this many days without impressions still count as days with ads."""

# A weekday is off the schedule after this many weeks without impressions on it. A sparse campaign
# needs far more weeks to rule out chance.
_WEEKS_UNTIL_OFF = 4
_SPARSE_WEEKS_UNTIL_OFF = 26

# A spent budget can leave a trickle of impressions: under this share of a normal day's. A normal
# day is the upper quartile of the surrounding month, because half of a month can be a trickle.
_TRICKLE_SHARE = 0.17
_NORMAL_PERCENTILE, _MONTH_DAYS = 75, 31

# A gap that ends with its month is put down to a monthly budget if at least this many months have
# one, within so many days on either side of it. Chance seldom ends three gaps with a month.
_BUDGET_GAPS, _BUDGET_GAPS_WITHIN_DAYS = 3, 125


@dataclass(frozen=True, eq=False)
class Schedule:
    ran: Mask  # (p,) the ads ran on this day of the window
    weekdays: Mask  # (7,) the ads now run on this weekday, from Monday
    ahead: Mask  # (h,) the ads are expected to run on this day after the window

    @classmethod
    def of(
        cls, window: Window, impressions: Floats, left_out: Mask, occasions: Sequence[Occasion]
    ) -> Self:
        """Infer the schedule from the days that had impressions.

        `impressions` are the daily totals, and `left_out` marks the days of incidents.
        """
        all_days = Window(window.start, window.days + DAYS_AHEAD)
        weekday = weekday_numbers(all_days)
        shown = impressions > 0
        is_sparse = np.median(impressions[shown]) < _SPARSE_IMPRESSIONS
        weeks = _SPARSE_WEEKS_UNTIL_OFF if is_sparse else _WEEKS_UNTIL_OFF
        weekdays = _scheduled_weekdays(weekday, shown, left_out, weeks)
        on_schedule = weekdays[weekday]

        ran = shown.copy()
        if is_sparse:
            for start, stop in runs_of(~shown):
                ran[start:stop] = on_schedule[start:stop] & (stop - start <= _LONGEST_CHANCE_GAP)
        else:
            ran &= ~_after_spent_budget(all_days, impressions, on_schedule)
        closed = Closures(all_days, ran, on_schedule).all(occasions)
        return cls(ran, weekdays, (on_schedule & ~closed)[window.days :])


def _after_spent_budget(all_days: Window, impressions: Floats, on_schedule: Mask) -> Mask:
    """(p,) the days with a mere trickle of impressions, after a monthly budget has run out.

    They count as days without ads if the budget runs out on varying days, because the model would
    take each early or late month for a change of level. If it always runs out on the same day, none
    are marked, and the day-of-month pattern forecasts the trickle.
    """
    p, shown = len(impressions), impressions > 0
    adjusted = impressions / weekday_factors(impressions, shown)
    # Near the ends of the data, use its first or last whole month. Half a month may be all trickle.
    margin = min(_MONTH_DAYS, p) // 2
    centres = np.arange(p).clip(margin, p - 1 - margin)
    normal = percentile_filter(adjusted, _NORMAL_PERCENTILE, _MONTH_DAYS)[centres]
    is_low = adjusted < _TRICKLE_SHARE * normal
    spent = np.zeros(p, dtype=bool)
    if not (is_low & shown).any():
        return spent
    is_off = is_low | ~shown
    usually_off = Closures(all_days, ~is_off, on_schedule).monthly()
    for start, stop in runs_of(is_off):
        reach = stop + EARLY_BUDGET_DAYS if stop == p else stop
        spent[start:stop] = stop - start < _MONTH_DAYS and usually_off[start:reach].any()
    varies = ((spent != usually_off[:p]) & on_schedule[:p]).any()
    spent &= shown & varies
    return spent


def _scheduled_weekdays(weekday: Integers, shown: Mask, left_out: Mask, weeks: int) -> Mask:
    """(7,) the weekdays with impressions in the last `weeks` weeks in which the ads ran at all."""
    active_days = np.flatnonzero(shown & ~left_out)
    weeks_ago = (active_days[-1] - active_days) // 7
    is_recent = np.isin(weeks_ago, np.unique(weeks_ago)[:weeks])
    ran_recently = np.isin(np.arange(7), weekday[active_days[is_recent]])

    # A weekday that the data hardly contains is not known to be off.
    observed_days = np.flatnonzero(~left_out[active_days[0] : active_days[-1]]) + active_days[0]
    rarely_observed = np.bincount(weekday[observed_days], minlength=7) < REPEATS_OF_A_HABIT
    return ran_recently | rarely_observed


def unscheduled_gaps(window: Window, impressions: Floats, occasions: Sequence[Occasion]) -> Mask:
    """(p,) the days without impressions that no schedule, closure or spent budget explains.

    A scheduled day off between two such days is marked too, so that one gap stays one run.
    """
    is_empty: Mask = impressions == 0
    if is_empty.all():
        return is_empty
    on_schedule = ~_weekly_days_off(is_empty)
    closed = Closures(window, ~is_empty, on_schedule).all(occasions)
    gaps: Mask = is_empty & on_schedule & ~closed
    gaps &= ~_gaps_of_a_spent_budget(window, is_empty, on_schedule, gaps)
    for start, stop in runs_of(is_empty):
        if len(days := start + np.flatnonzero(gaps[start:stop])):
            gaps[days[0] : days[-1]] = True
    return gaps


def _gaps_of_a_spent_budget(
    window: Window, is_empty: Mask, on_schedule: Mask, unexplained: Mask
) -> Mask:
    """(p,) the empty days at the end of a month, if nearby months end in such days too.

    `Closures` marks only the days on which the budget is usually spent. This also covers the
    months in which it ran out earlier. `unexplained` marks the empty days that are no closure.
    """
    _, days_left = days_of_month(window)
    runs = []
    for start, stop in runs_of(is_empty):
        renewal = start + days_left[start] + 1  # the first day of the next month
        ends_with_month = stop >= min(renewal, window.days) and not unexplained[renewal:stop].any()
        is_short = renewal - start <= LONGEST_BUDGET_PAUSE
        if ends_with_month and is_short and on_schedule[start:renewal].any():
            runs.append((start, renewal))

    spent = np.zeros_like(is_empty)
    for start, renewal in runs:
        other_lengths = [
            other_renewal - other_start
            for other_start, other_renewal in runs
            if 0 < abs(other_renewal - renewal) <= _BUDGET_GAPS_WITHIN_DAYS
        ]
        if 1 + len(other_lengths) >= _BUDGET_GAPS:
            spent[start:renewal] = renewal - start <= BUDGET_LENGTH_FACTOR * max(other_lengths)
    return spent


def _weekly_days_off(is_empty: Mask) -> Mask:
    """(p,) the days whose weekday had no impressions for weeks on end, while other weekdays did.

    Unlike `_scheduled_weekdays`, this also finds a schedule that has since been changed.
    """
    in_long_gap = np.zeros_like(is_empty)
    for start, stop in runs_of(is_empty):
        in_long_gap[start:stop] = stop - start >= 7

    is_off = np.zeros_like(is_empty)
    for first_day in range(7):
        days = np.arange(first_day, len(is_empty), 7)
        is_evidence = ~in_long_gap[days]
        # With less than four weeks of data, the weekday must be empty in all of them.
        weeks_needed = np.clip(is_evidence.sum(), REPEATS_OF_A_HABIT, _WEEKS_UNTIL_OFF)
        for start, stop in runs_of(is_empty[days]):
            is_off[days[start:stop]] = is_evidence[start:stop].sum() >= weeks_needed
    return is_off
