"""Converts timestamps that stand for whole days into local dates.

Programs often write local midnight in UTC, so that 1 May in Berlin becomes `2025-04-30T22:00Z`.
The time zone is not known, but the time of day shows it: a time before 10:15 is taken for a
midnight west of UTC and keeps its date, and a time from then on moves to the next date. A file
whose times are all 12:00 is taken to mean noon, and keeps its dates.
"""

import re
from dataclasses import replace
from datetime import timedelta

from service.uploads.columns.dates import parse_timestamp
from service.uploads.columns.parsed import ParsedFile

_NOON = timedelta(hours=12)
_DAYLIGHT_SAVING_SHIFT = timedelta(hours=1)
# The offset of the Chatham Islands in summer. With a full 14 hours, Hawaii's midnight (10:00 UTC)
# would move to the next day.
_MAX_UTC_OFFSET = timedelta(hours=13, minutes=45)
_WRITTEN_IN_UTC = re.compile(r"(Z|UTC|^\d+)$")  # digits alone are Unix time


def convert_to_local_dates(file: ParsedFile, date_format: str | None) -> None:
    """Replace the timestamps in `file.dates` by local dates, with a warning if that is a guess.

    Raises if a day occurs with two times, or if the times differ by more than daylight saving
    explains. Such rows are not daily totals.
    """
    if date_format:
        _warn_if_format_ignores_time(file)
    if not any(cell.time_of_day for cell in file.dates):
        return
    used_indices = [index for index, rows in enumerate(file.rows_by_date()) if rows]
    all_at_noon = all(file.dates[index].time_of_day == _NOON for index in used_indices)
    offset_by_day: dict[object, timedelta] = {}
    offsets: set[timedelta] = set()
    for index in used_indices:
        cell = file.dates[index]
        shift = timedelta() if all_at_noon else _shift_to_local_date(cell.time_of_day)
        local_readings = {order: day + shift for order, day in cell.readings.items()}
        utc_offset = shift - cell.time_of_day  # of the zone in which this time is midnight
        offsets.add(utc_offset)
        first_offset_of_day = offset_by_day.setdefault(tuple(local_readings.items()), utc_offset)
        if (
            utc_offset != first_offset_of_day
            or max(offsets) - min(offsets) > _DAYLIGHT_SAVING_SHIFT
        ):
            cause = (
                "has a different time of day from the dates before it, so the rows do not seem "
                "to be daily totals. Segment the report by day."
            )
            raise cell.error(cause)
        file.dates[index] = replace(cell, readings=local_readings, time_of_day=timedelta())
        # Noon needs no warning, except in UTC, where it may be midnight in New Zealand.
        if utc_offset and (not all_at_noon or _WRITTEN_IN_UTC.search(cell.text)):
            file.warn(
                "dates_shifted",
                "The dates are not at midnight, so they may be local days written in another "
                f"time zone, such as UTC. {cell} was read as {min(local_readings.values())}. If "
                "that is the wrong day, write the dates without a time.",
            )
    # A cell that still has a time belongs to a skipped row, such as a footer. It is overwritten
    # and not removed, because the rows refer to the dates by index.
    placeholder = file.dates[used_indices[0]]
    file.dates = [placeholder if cell.time_of_day else cell for cell in file.dates]


def _shift_to_local_date(time_of_day: timedelta) -> timedelta:
    """Return one day if this time in UTC is the next midnight of a zone in the east, else zero."""
    return timedelta(days=(time_of_day + _MAX_UTC_OFFSET).days)


def _warn_if_format_ignores_time(file: ParsedFile) -> None:
    """Warn if the user's format matches the time as literal text, and so prevents a shift."""
    first = file.dates[0]
    if not first.time_of_day and _shift_to_local_date(parse_timestamp(first.text).time_of_day):
        day = min(first.readings.values())
        detail = f"{first} was read as {day}, because date_format ignores its time of day."
        file.warn(
            "dates_shifted",
            f"{detail} If it is a local midnight written in UTC, leave out date_format to read it "
            f"as {day + timedelta(days=1)}.",
        )
