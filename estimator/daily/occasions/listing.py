"""A country's occasions around a window: the table's rows and its public holidays, together."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from estimator.daily.occasions import table
from estimator.daily.occasions.occasion import Occasion, Offsets, Shape
from estimator.daily.occasions.public_holidays import (
    Feast,
    country_code,
    public_holidays,
    weekend_of,
)
from estimator.daily.spans import LONGEST_EVENT
from estimator.periods import Window

_KNOWN_YEARS = range(1950, 2100)
_FEWEST_YEARS = 7  # in fewer, two days may keep their distance by chance


def occasions_in(country: str | None, window: Window, days_ahead: int) -> list[Occasion]:
    """Those that bear on the window or on the days ahead. Of two that fit an event equally well,
    the earlier in this list names it. Without a country: Black Friday, Christmas and Easter."""
    days = window.days + days_ahead
    stop = window.start.year + days // 365 + 3
    first = min(window.start.year - 1, stop - _FEWEST_YEARS)
    years = range(max(first, _KNOWN_YEARS.start), min(stop, _KNOWN_YEARS.stop))
    if country is None:
        rows, public, weekend = list(table.WITHOUT_A_COUNTRY), [], set[int]()
    else:
        country = country_code(country)
        rows, weekend = _rows_of(country), weekend_of(country)
        public = public_holidays(country, years)

    feasts = _joined(rows, public, years)
    shapes = table.SHAPES | {row.name: row.shape for row in rows if row.shape}
    days_off = {day for feast in feasts for day in feast.days_off}
    occasions = [
        Occasion(
            feast.name,
            (feast.day - window.start).days,
            *(shapes.get(feast.name) or _shape_of_holiday(feast, weekend, days_off)),
            days_off=_days_off(feast),
        )
        for feast in feasts
    ]
    wholes = dict(_wholes(occasions))
    return [
        replace(o, part_of=wholes.get(o.name))
        for o in occasions
        if o.day + max(o.matching_window[1], o.effect_window[1]) >= 0
        and o.day + min(o.matching_window[0], o.effect_window[0]) < days
    ]


def _rows_of(country: str) -> list[table.Day]:
    rows: dict[str, table.Day] = {}
    for row in table.DAYS:
        if row.countries is None or country in row.countries.split():
            rows.setdefault(row.name, row)
    return list(rows.values())


def _joined(rows: Sequence[table.Day], public: Sequence[Feast], years: range) -> list[Feast]:
    """The rows' feasts, the public ones and those that they imply, each once."""
    taken = {(feast.name, feast.day.year) for feast in public}
    feasts = [
        Feast(row.name, day, {day + timedelta(offset) for offset in row.days_off})
        for row in rows
        for day in map(row.rule, years)
        if (row.name, day.year) not in taken
    ]
    feasts += public
    for given, distance, name in table.IMPLIED if public else ():
        taken = {(feast.name, feast.day.year) for feast in feasts}
        days = [feast.day + timedelta(distance) for feast in feasts if feast.name == given]
        feasts += (Feast(name, day) for day in days if (name, day.year) not in taken)
    return feasts


def _days_off(feast: Feast) -> tuple[int, ...]:
    return tuple(sorted((day - feast.day).days for day in feast.days_off))


def _shape_of_holiday(feast: Feast, weekend: set[int], all_days_off: set[date]) -> Shape:
    """Its usual spans are its own days, the working days that it frees, and its long weekend."""

    def is_weekend(offset: int) -> bool:
        return (feast.day.weekday() + offset) % 7 in weekend

    def is_free(offset: int) -> bool:
        return is_weekend(offset) or feast.day + timedelta(offset) in all_days_off

    off = _days_off(feast) or (0,)
    freed = [offset for offset in off if not is_weekend(offset)] or off
    own = _widened((0, 0), off.__contains__) if 0 in freed else (0, 0)
    # One working day between a holiday and the weekend is often taken off too.
    long_weekend = _widened(
        (off[0], off[-1]), lambda day: is_free(day) or (is_free(day - 1) and is_free(day + 1))
    )
    reach = min(off[0] - 3, long_weekend[0]), max(off[-1] + 3, long_weekend[1])
    return Shape((own, (freed[0], freed[-1]), long_weekend), reach, (off[0] - 1, off[-1] + 1))


def _widened(offsets: Offsets, belongs: Callable[[int], bool]) -> Offsets:
    first, last = offsets
    while last - first + 1 < LONGEST_EVENT and belongs(last + 1):
        last += 1
    while last - first + 1 < LONGEST_EVENT and belongs(first - 1):
        first -= 1
    return first, last


def _wholes(occasions: Sequence[Occasion]) -> Iterator[tuple[str, str]]:
    """Each name that is part of a large occasion, with that occasion's."""
    days = defaultdict(list)
    for occasion in occasions:
        days[occasion.name].append(occasion.day)
    for whole in table.LARGE.keys() & days.keys():
        first, last = table.LARGE[whole].effect_window
        for name in days.keys() - table.LARGE.keys():
            between = [day for day in days[name] if min(days[whole]) < day < max(days[whole])]
            distances = {min((day - own for own in days[whole]), key=abs) for day in between}
            if len(between) > 1 and len(distances) == 1 and first <= min(distances) <= last:
                yield name, whole
