"""List a country's occasions around a window of days.

The list merges the shopping days of `table` with the public holidays of `public_holidays`, and
gives each one the days around it that it can affect.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from estimator.daily.occasions import table
from estimator.daily.occasions.occasion import USUAL_WEEKEND, Occasion, Offsets, Windows
from estimator.daily.occasions.public_holidays import (
    Holiday,
    country_code,
    public_holidays,
    weekend_rule,
)
from estimator.daily.spans import LONGEST_EVENT
from estimator.periods import Window

_SUPPORTED_YEARS = range(1950, 2100)

_MIN_YEARS = 7
"""At least this many years are listed, to tell which occasions are always the same number of days
apart. In fewer years, two unrelated occasions may keep their distance by chance."""

# How many days an ordinary public holiday's windows extend to either side of its days off. Both
# numbers are judgement calls.
_MATCHING_MARGIN = 3
_EFFECT_MARGIN = 1


def occasions_in(country: str | None, window: Window, days_ahead: int) -> list[Occasion]:
    """Return the occasions that can affect the window or the `days_ahead` days after it.

    The order matters: if two occasions match an event equally well, the earlier one in the list
    names it. Without a country, the list has only Black Friday, Christmas and Easter.
    """
    days = window.days + days_ahead
    years = _years_to_list(window.start.year, days)
    if country is None:
        rows = list(table.WITHOUT_A_COUNTRY)
        public: list[Holiday] = []
        is_weekend: Callable[[date], bool] = _is_usual_weekend
    else:
        country = country_code(country)
        rows = _table_rows(country)
        public = public_holidays(country, years)
        is_weekend = weekend_rule(country)

    holidays = _merge(rows, public, years)
    windows = table.WINDOWS | {row.name: row.windows for row in rows if row.windows}
    all_days_off = {day for holiday in holidays for day in holiday.days_off}
    occasions = [
        Occasion(
            holiday.name,
            (holiday.day - window.start).days,
            *(windows.get(holiday.name) or _default_windows(holiday, is_weekend, all_days_off)),
            days_off=_offsets_of_days_off(holiday),
            weekend=_weekend_around(holiday.day, is_weekend),
        )
        for holiday in holidays
    ]
    parents = _parent_names(occasions)
    occasions += list(_blocks_before(occasions))
    return [
        replace(occasion, part_of=parents.get(occasion.name))
        for occasion in occasions
        if _can_affect(occasion, days)
    ]


def _is_usual_weekend(day: date) -> bool:
    return day.weekday() in USUAL_WEEKEND


def _weekend_around(day: date, is_weekend: Callable[[date], bool]) -> frozenset[int]:
    """Return the weekdays that are weekend in the seven days centred on `day`."""
    week = (day + timedelta(offset) for offset in range(-3, 4))
    return frozenset(other.weekday() for other in week if is_weekend(other))


def _blocks_before(occasions: Sequence[Occasion]) -> Iterator[Occasion]:
    """Yield the blocks of `table.BLOCKS` that lead up to these occasions."""
    for anchor, days, name in table.BLOCKS:
        for occasion in occasions:
            if occasion.name == anchor:
                block = Occasion.block(name, (occasion.day - days, occasion.day))
                yield replace(block, weekend=occasion.weekend, has_uncertain_ends=True)


def _years_to_list(first_year: int, days: int) -> range:
    """Return the years that `days` days starting in `first_year` touch, and one on each side."""
    stop = first_year + days // 365 + 3
    start = min(first_year - 1, stop - _MIN_YEARS)
    return range(max(start, _SUPPORTED_YEARS.start), min(stop, _SUPPORTED_YEARS.stop))


def _can_affect(occasion: Occasion, days: int) -> bool:
    """Return whether either of the occasion's windows overlaps the days from 0 to `days` − 1."""
    first = occasion.day + min(occasion.matching_window[0], occasion.effect_window[0])
    last = occasion.day + max(occasion.matching_window[1], occasion.effect_window[1])
    return last >= 0 and first < days


def _table_rows(country: str) -> list[table.Day]:
    """Return the table's rows for this country. Of rows with the same name, the first wins."""
    rows: dict[str, table.Day] = {}
    for row in table.DAYS:
        if row.countries is None or country in row.countries.split():
            rows.setdefault(row.name, row)
    return list(rows.values())


def _merge(rows: Sequence[table.Day], public: Sequence[Holiday], years: range) -> list[Holiday]:
    """Return the table's days, then the public holidays, then the days that those imply.

    A day is skipped in a year that already has a public holiday of the same name.
    """
    listed = {(holiday.name, holiday.day.year) for holiday in public}
    holidays = [
        Holiday(row.name, day, {day + timedelta(offset) for offset in row.days_off})
        for row in rows
        for day in map(row.rule, years)
        if (row.name, day.year) not in listed
    ]
    if not public:
        return holidays

    holidays += public
    for anchor, days_later, name in table.IMPLIED:
        listed = {(holiday.name, holiday.day.year) for holiday in holidays}
        anchor_days = [holiday.day for holiday in holidays if holiday.name == anchor]
        implied_days = (day + timedelta(days_later) for day in anchor_days)
        holidays += (Holiday(name, day) for day in implied_days if (name, day.year) not in listed)
    return holidays


def _offsets_of_days_off(holiday: Holiday) -> tuple[int, ...]:
    return tuple(sorted((day - holiday.day).days for day in holiday.days_off))


def _default_windows(
    holiday: Holiday, is_weekend_date: Callable[[date], bool], all_days_off: set[date]
) -> Windows:
    """Derive the windows of a holiday for which the table has none, from its days off.

    There are three candidate spans, always in this order: the holiday's date with the days off
    that adjoin it, the working days that it frees, and its long weekend. `all_days_off` holds the
    days off of every holiday in the country.
    """

    def is_weekend(offset: int) -> bool:
        return is_weekend_date(holiday.day + timedelta(offset))

    def is_free(offset: int) -> bool:
        return is_weekend(offset) or holiday.day + timedelta(offset) in all_days_off

    def is_free_or_bridge_day(offset: int) -> bool:
        # A single working day between a holiday and the weekend is often taken off too.
        return is_free(offset) or (is_free(offset - 1) and is_free(offset + 1))

    days_off = _offsets_of_days_off(holiday) or (0,)
    first_off, last_off = days_off[0], days_off[-1]
    freed = [offset for offset in days_off if not is_weekend(offset)] or days_off
    around_date = _extend((0, 0), lambda offset: offset in days_off) if 0 in freed else (0, 0)
    long_weekend = _extend((first_off, last_off), is_free_or_bridge_day)
    return Windows(
        candidate_spans=(around_date, (freed[0], freed[-1]), long_weekend),
        matching_window=(
            min(first_off - _MATCHING_MARGIN, long_weekend[0]),
            max(last_off + _MATCHING_MARGIN, long_weekend[1]),
        ),
        effect_window=(first_off - _EFFECT_MARGIN, last_off + _EFFECT_MARGIN),
    )


def _extend(offsets: Offsets, belongs: Callable[[int], bool]) -> Offsets:
    """Grow a run of days over the adjoining days that `belongs` accepts, up to `LONGEST_EVENT`."""
    first, last = offsets
    while last - first + 1 < LONGEST_EVENT and belongs(last + 1):
        last += 1
    while last - first + 1 < LONGEST_EVENT and belongs(first - 1):
        first -= 1
    return first, last


def _parent_names(occasions: Sequence[Occasion]) -> dict[str, str]:
    """Map the name of each occasion that is part of a major occasion to the major one's name.

    An occasion is part of a major one if it lies in that one's effect window, at the same offset
    in every year.
    """
    days_by_name = defaultdict(list)
    for occasion in occasions:
        days_by_name[occasion.name].append(occasion.day)

    parents = {}
    for major in table.MAJOR.keys() & days_by_name.keys():
        first, last = table.MAJOR[major].effect_window
        major_days = days_by_name[major]
        for name in days_by_name.keys() - table.MAJOR.keys():
            # Outside this range, a day's nearest major occasion may be in a year not listed.
            days = [day for day in days_by_name[name] if min(major_days) < day < max(major_days)]
            offsets = {min((day - major_day for major_day in major_days), key=abs) for day in days}
            has_fixed_offset = len(days) > 1 and len(offsets) == 1
            if has_fixed_offset and first <= min(offsets) <= last:
                parents[name] = major
    return parents
