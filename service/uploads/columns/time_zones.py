"""Dates with a time of day: noon, or midnight in another zone, as `04-30T22:00Z` for 1 May."""

import re
from dataclasses import replace
from datetime import timedelta

from service.uploads.columns.dates import timestamp
from service.uploads.columns.parsed import ParsedFile

_HOUR, _NOON = timedelta(hours=1), timedelta(hours=12)
_FURTHEST_EAST = timedelta(hours=13, minutes=45)
_IN_UTC = re.compile(r"(Z|UTC|^\d+)$")  # where noon is New Zealand's midnight


def settle_local_days(file: ParsedFile, date_format: str | None) -> None:
    """Every day must have one time, and all must be within daylight saving's hour of each other."""
    first = file.dates[0]
    if date_format and not first.clock and (timestamp(first.text).clock + _FURTHEST_EAST).days:
        detail = f"{first} was read as {min(first.readings.values())}, as date_format says."
        next_day = min(first.readings.values()) + timedelta(1)
        file.warn("dates_shifted", f"{detail} Without it, it is {next_day}.")
    if not any(cell.clock for cell in file.dates):
        return
    used = [at for at, rows in enumerate(file.rows_by_date()) if rows]
    is_noon = all(file.dates[at].clock == _NOON for at in used)
    by_day: dict[object, timedelta] = {}
    offsets: set[timedelta] = set()
    for at in used:
        cell = file.dates[at]
        shift = timedelta(0 if is_noon else (cell.clock + _FURTHEST_EAST).days)
        days = {order: day + shift for order, day in cell.readings.items()}
        offsets.add(offset := shift - cell.clock)
        is_alone = by_day.setdefault(tuple(days.items()), offset) == offset
        if not is_alone or max(offsets) - min(offsets) > _HOUR:
            cause = "has another time of day than the dates before it. Segment the report by day."
            raise cell.refusal(cause)
        file.dates[at] = replace(cell, readings=days, clock=timedelta())
        if offset and (not is_noon or _IN_UTC.search(cell.text)):
            file.warn(
                "dates_shifted",
                "The dates are not at midnight, so they may be local days written in another "
                f"time zone, such as UTC. {cell} was read as {min(days.values())}.",
            )
    # The time of a footer is none of the dates.
    file.dates = [file.dates[used[0]] if cell.clock else cell for cell in file.dates]
