"""Finds closures: the holidays, dates and days of the month on which the ads are regularly off.

Every mask that is returned covers the p days of the window and the days ahead. A closure in the
past explains a day without impressions, and one ahead is forecast as 0.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from scipy.special import bdtrc

from estimator.daily.demand.day_of_month import days_of_month
from estimator.daily.occasions import Occasion, holiday_mask, weekend_mask
from estimator.daily.spans import runs_of
from estimator.periods import Window
from estimator.types import Integers, Mask

REPEATS_OF_A_HABIT = 2
"""One day off may be an accident."""

_MONTHS_OF_A_HABIT = 3  # more than two, since there are twelve chances a year for a coincidence

RECENT_BUDGET_MONTHS = 6
"""Enough months to show how long a monthly budget usually lasts."""

EARLY_BUDGET_DAYS = 7
"""A monthly budget may run out this much earlier than in the recent months. A judgement call."""

_CLOSED_BLOCK_SHARE = 0.8  # of a block's days. The ends of Ramadan vary by a day or two

_LONGEST_BREAK = 18
"""Days: two weeks with the weekends and holidays at their ends. A longer pause that contains a
holiday says nothing about that holiday."""

_COINCIDENCE_LEVEL = 0.01  # the significance level of the tests against days off at random
_DAYS_IN_MONTH = 31  # the number of monthly tests, for a Bonferroni correction


class Closures:
    """The rules that recognise a closure, applied to one campaign."""

    def __init__(self, days: Window, ran: Mask, on_schedule: Mask) -> None:
        """`days` are the window and the days ahead. `ran` covers the window, and `on_schedule`
        marks those of `days` whose weekday has ads."""
        self._days, self._on_schedule = days, on_schedule
        self._ran = np.pad(ran, (0, days.days - len(ran)))
        first, last = np.flatnonzero(ran)[[0, -1]]
        self._was_off = ~self._ran
        self._was_off[:first] = self._was_off[last:] = False

        # A break is a short run of days without ads. Each has a number, and other days have 0.
        self._break_number = np.zeros(days.days, dtype=int)
        for number, (start, stop) in enumerate(runs_of(self._was_off), 1):
            if stop - start <= _LONGEST_BREAK:
                self._break_number[start:stop] = number
        # Only these days show whether the ads run on a holiday.
        self._is_evidence = on_schedule & (self._ran | (self._break_number > 0))

    def all(self, occasions: Sequence[Occasion]) -> Mask:
        """Mark the closures of every kind."""
        closed = np.zeros(self._days.days, dtype=bool)
        if not (self._was_off & self._on_schedule).any():
            return closed
        on_moving_occasion = closed.copy()
        for occurrences, days in chain(self._on_occasions(occasions), self._on_blocks(occasions)):
            closed[days] = True
            dates = {self._days.date_at(occasion.day).strftime("%m%d") for occasion in occurrences}
            on_moving_occasion[days] |= len(dates) > 1
        return closed | self._yearly(on_moving_occasion) | self.monthly()

    def _on_occasions(
        self, occasions: Sequence[Occasion]
    ) -> Iterator[tuple[Sequence[Occasion], Integers]]:
        """Yield an occasion's occurrences, with days of theirs on which the ads are regularly off.

        A day is judged by the last two years that show it. One year is enough for the days off and
        the date itself if the account closes on other holidays too. A holiday that the data does
        not show is a closure if all the others were.
        """
        is_holiday = holiday_mask(occasions, self._days)
        is_working_day = ~weekend_mask(occasions, self._days)
        closes_on_holidays = self._closes_on(is_holiday & is_working_day)
        closes_on_all = closes_on_holidays and not (is_holiday & is_working_day & self._ran).any()
        breaks_with_holiday = self._break_number[is_holiday]

        occurrences_by_name = defaultdict(list)
        for occasion in occasions:
            if not occasion.is_block:
                occurrences_by_name[occasion.name].append(occasion)
        for occurrences in occurrences_by_name.values():
            # The working days that it frees, which are not always on its date.
            days_off = [self._inside(o.day + np.array(o.days_off, dtype=int)) for o in occurrences]
            freed = [days[is_working_day[days]] for days in days_off]
            seen = [days[self._is_evidence[days]] for days in freed]
            was_closed = [not self._ran[days].any() for days in seen if len(days)]
            if _is_habit(was_closed, closes_on_holidays) or (closes_on_all and not was_closed):
                yield occurrences, np.concatenate(freed)

            # Its date and the days around it, if they lie in one break with the date or its eve.
            dates = np.array([occasion.day for occasion in occurrences])
            own_breaks = self._break_number[self._inside(np.append(dates, dates - 1))]
            if not own_breaks.any():
                continue
            for offset in range(-_LONGEST_BREAK, _LONGEST_BREAK + 1):
                days = self._inside(dates + offset)
                breaks = self._break_number[days[self._is_evidence[days]]].tolist()
                was_closed = [number > 0 and number in own_breaks for number in breaks]
                is_holiday_break = all(number in breaks_with_holiday for number in breaks)
                if _is_habit(was_closed, closes_on_holidays and is_holiday_break and not offset):
                    yield occurrences, days

    def _on_blocks(
        self, occasions: Sequence[Occasion]
    ) -> Iterator[tuple[Sequence[Occasion], Integers]]:
        """Yield the occurrences and days of each block, such as Ramadan, that is regularly off."""
        is_observed = (self._ran | self._was_off) & self._on_schedule
        for name in {occasion.name for occasion in occasions if occasion.is_block}:
            blocks = sorted((o for o in occasions if o.name == name), key=lambda o: o.day)
            days = [self._inside(np.arange(*block.span(block.effect_window))) for block in blocks]
            seen = [block_days[is_observed[block_days]] for block_days in days]
            shares_off = [self._was_off[seen_days].mean() for seen_days in seen if len(seen_days)]
            was_closed = [share >= _CLOSED_BLOCK_SHARE for share in shares_off]
            if _is_habit(was_closed, once_is_enough=False):
                yield blocks, np.concatenate(days)

    def _closes_on(self, holidays: Mask) -> bool:
        """Return whether more of these days lie in a break than chance explains (binomial test).

        The holidays in one break, such as Christmas and New Year, count as one.
        """
        breaks = self._break_number[holidays & self._is_evidence]
        closed, stayed_open = len(set(breaks[breaks > 0])), int((breaks == 0).sum())
        if closed < REPEATS_OF_A_HABIT:
            return False
        other_days = self._break_number[~holidays & self._is_evidence]
        chance = (np.count_nonzero(other_days) + 1) / (len(other_days) + 1)  # never 0
        return bool(bdtrc(closed - 1, closed + stayed_open, chance) < _COINCIDENCE_LEVEL)

    def _yearly(self, on_moving_occasion: Mask) -> Mask:
        """Mark the days on whose date the ads were off in every year, and in at least two."""
        months = (np.datetime64(self._days.start) + np.arange(self._days.days)).astype("M8[M]")
        date_codes = 31 * (months.astype(int) % 12) + days_of_month(self._days)[0]

        def years_with(days: Mask) -> Integers:
            """For each day, count the marked days that have its month and day."""
            years_by_date = np.bincount(date_codes[days], minlength=date_codes.max() + 1)
            years: Integers = years_by_date[date_codes]
            return years

        is_habit = (years_with(self._was_off) >= REPEATS_OF_A_HABIT) & (years_with(self._ran) == 0)
        # A date is no closure if its weekday or a moving holiday explains every one of those years.
        unexplained = self._was_off & self._on_schedule & ~on_moving_occasion
        closed: Mask = is_habit & (years_with(unexplained) > 0)
        return closed

    def monthly(self) -> Mask:
        """Mark the days of the month on which the ads are regularly off.

        The days are counted from the month's start or from its end, whichever explains more.
        """
        candidates = map(self._closed_days_of_month, days_of_month(self._days))
        return max(candidates, key=lambda closed: int((closed & self._was_off).sum()))

    def _closed_days_of_month(self, day_of_month: Integers) -> Mask:
        """Mark the days that were off in the last three months, or in most of the last six.

        The second rule is for a budget that runs out on a different day each month. It makes the
        forecast stop on the median day, so that a month's total comes out right.
        """
        # For each day, counts of months by what happened on its day of the month.
        off_in_a_row, recent, recently_off = np.zeros((3, self._days.days), dtype=int)
        for same_day in (day_of_month == number for number in np.unique(day_of_month)):
            was_off = ~self._ran[same_day & self._is_evidence][::-1]
            off_in_a_row[same_day] = np.cumprod(was_off).sum()
            recent[same_day] = len(was_off[:RECENT_BUDGET_MONTHS])
            recently_off[same_day] = was_off[:RECENT_BUDGET_MONTHS].sum()
        is_always_off = off_in_a_row >= _MONTHS_OF_A_HABIT
        is_mostly_off = (recently_off >= _MONTHS_OF_A_HABIT) & (2 * recently_off > recent)
        is_mostly_off &= off_in_a_row[is_mostly_off].any()  # or the budget has since been raised

        # In an account that is often off at random, it takes more months to rule out chance.
        other_days = self._was_off[self._is_evidence & ~is_always_off & ~is_mostly_off]
        chance = other_days.sum() / max(len(other_days), 1)
        level = _COINCIDENCE_LEVEL / _DAYS_IN_MONTH
        closed: Mask = is_always_off & (chance**off_in_a_row < level)
        closed |= is_mostly_off & (bdtrc(recently_off - 1, recent, chance) < level)
        return closed

    def _inside(self, days: Integers) -> Integers:
        return days[(days >= 0) & (days < self._days.days)]


def _is_habit(was_closed: Sequence[bool], once_is_enough: bool) -> bool:
    """Return whether the ads were off the last two times, or the only time if that is enough."""
    latest = was_closed[-REPEATS_OF_A_HABIT:]
    return all(latest) and len(latest) >= (1 if once_is_enough else REPEATS_OF_A_HABIT)
