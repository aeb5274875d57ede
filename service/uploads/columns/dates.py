"""Parses dates in the formats and languages of platforms, spreadsheets and databases.

A text such as `03/04/25` is a different date under each order of day, month and year.
`parse_timestamp` therefore returns every possible reading of one text, and `date_order` later picks
the order that fits all dates of the upload.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from service.errors import InvalidUploadError, quoted
from service.uploads.columns.vocabulary import fold_text, is_date_filler, month_number
from service.uploads.formats.source import Source

ORDERS = ("dmy", "mdy", "ymd")
"""The orders in which day, month and year can be written."""
Readings = dict[str, date]
"""A text's date under each of the `ORDERS` in which it is valid. It is empty for other text."""

_MAX_DATE_LENGTH = 80  # longer text is not a date, which also bounds the work of the patterns
_TIME_ZONE_STEP = timedelta(minutes=15)  # every time zone's offset from UTC is a multiple of it
_FIRST_YEAR_IN_1900S = 69  # two-digit years run from 1969 to 2068, as in `strptime`
_UNIX_EPOCH = datetime(1970, 1, 1)
_UNIX_SECONDS_DIGITS = 10
# Spreadsheets store a date as a serial number of days since their epoch. Only the numbers of the
# years 2000 to 2050 are accepted, so that few other numbers pass as dates.
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SERIAL_NUMBERS = range(36526, 55000)

# Matches a time of day in lower case. A time zone after it is matched, but is not applied.
_TIME_OF_DAY = re.compile(
    r"(?:(?<=\d)t|\s)(?:at\s)?"  # what separates it from the date
    r"(?P<hour>[01]?\d|2[0-3]):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:[.,](?P<fraction>\d+))?"
    r"\s*(?P<am_pm>[ap]\.?\s?m\.?)?"
    r"\s*(?:z|utc|gmt|[a-z]{2,4}t|uhr)?"  # a zone's abbreviation, or German for "o'clock"
    r"\s*(?:[-+]\d\d(?::?\d\d)?)?"  # an offset, such as +02:00
    r"(?:\s\([a-z ]+\))?"  # a zone's name in brackets, as JavaScript writes it
)
# Chinese, Japanese and Korean put a character for "year", "month" or "day" after each number,
# and the word for AM or PM before the time. The same characters also start names of weekdays.
_CJK_DATE_SUFFIX = re.compile(r"(?<=\d)\s?[年月日号號년월일](?!曜|요일)")
_CJK_AM_PM = re.compile(r"(?:(?P<am>上午|午前|오전)|下午|午後|오후)\s*(?P<time>[\d:]+)")
_WORD = re.compile(r"[^\W0-9_]+")
_ISO_DATE = re.compile(r"(\d{4}-\d\d-\d\d)(?:Z|[-+]\d\d:\d\d)?")
# Matches Unix time in seconds, milli-, micro- or nanoseconds, or as BigQuery writes it (1.7E9).
_UNIX_TIME = re.compile(r"[12]\d{9}(\d{3}){0,3}(\.0+)?|[12]\.\d+E9")
# Matches the `.0` after a serial number or a YYYYMMDD date that was stored as a float.
_ZERO_DECIMALS = re.compile(r"(?<=^\d{5})[.,]0+$|(?<=^\d{8})[.,]0+$")
_SERIAL_NUMBER_AT_NOON = re.compile(r"^(\d{5})[.,]50*$")
# Matches two dates with a dash or a word between them, and captures both.
_FULL_RANGE = re.compile(r"(.*\d.*?)(?:\s(?:-|to|bis)\s|\s*(?:[–—~〜]|\.\.)\s*)(.*\d.*)")
# Matches `Mar 3-9, 2025`, `20250303-20250309`, and weeks such as `Week 10`, `W10` or `KW 10`.
_SHORT_RANGE = r"^\D*\d\d?\.?-\d\d?[\s,.]|^\d{8}\W\d{8}$|week|\b(w|kw ?)\d"
_ANY_RANGE = re.compile(f"^{_FULL_RANGE.pattern}$|(?i:{_SHORT_RANGE})")


class Timestamp(NamedTuple):
    """The possible dates of a text, and its time of day."""

    readings: Readings
    time_of_day: timedelta = timedelta()

    @classmethod
    def from_datetime(cls, moment: datetime) -> "Timestamp":
        midnight = datetime.combine(moment, time(), moment.tzinfo)
        return cls(unambiguous(moment.date()), moment - midnight)

    @property
    def may_be_a_day(self) -> bool:
        """Whether this is a date whose time of day could be midnight in some time zone."""
        return bool(self.readings) and not self.time_of_day % _TIME_ZONE_STEP


@dataclass(frozen=True)
class DateCell:
    """One distinct text of a date, with the place where it first occurs, for use in messages."""

    text: str
    readings: Readings
    source: Source
    line: int | None
    column: str
    time_of_day: timedelta = timedelta()

    def __str__(self) -> str:
        return f"{self.source.location(self.line, self.column)}: {quoted(self.text)}"

    def error(self, cause: str) -> InvalidUploadError:
        """Return an error whose message is the cell's place and text, followed by `cause`."""
        return InvalidUploadError(f"{self} {cause}")


def unambiguous(day: date) -> Readings:
    """Return the readings of an unambiguous date, which is the same under every order."""
    return dict.fromkeys(ORDERS, day)


def possible_dates(text: str, date_format: str | None = None) -> Readings:
    """Return the possible dates of a text, or none if it has a time other than midnight."""
    parsed = parse_timestamp(text, date_format)
    return {} if parsed.time_of_day else parsed.readings


def parse_timestamp(text: str, date_format: str | None = None) -> Timestamp:
    """Parse a date with an optional time of day. Other text gives a result without readings.

    `date_format` is the user's option: a `strptime` format, or a pattern such as DD/MM/YYYY. Of a
    pattern, or of a format that the text does not match, only the order of the parts is used.
    """
    text = text.strip().strip("\"'")
    if len(text) > _MAX_DATE_LENGTH:
        return Timestamp({})
    with suppress(ValueError, re.error):
        if date_format and "%" in date_format:
            return Timestamp.from_datetime(datetime.strptime(text, date_format))
        if iso_date := _ISO_DATE.fullmatch(text):
            return Timestamp(unambiguous(date.fromisoformat(iso_date[1])))
    if _UNIX_TIME.fullmatch(text):
        return Timestamp.from_datetime(_parse_unix_time(text))

    date_range = _FULL_RANGE.fullmatch(text)
    if date_range and date_range[1] == date_range[2]:  # a range of a single day
        text = date_range[1]
    date_text, time_of_day = _split_off_time(_standardize(text))
    orders = [_order_of_format(date_format)] if date_format else ORDERS
    allowed = {order: day for order, day in _parse_date(date_text).items() if order in orders}
    return Timestamp(allowed, time_of_day)


def explain_invalid_date(text: str, date_format: str | None) -> str:
    """Return why the text is not a single day, as words that follow it in an error message."""
    if parse_timestamp(text, date_format).readings:
        return "has a time of day. Segment the report by day."
    if date_format:
        return f"is not a date in date_format {quoted(date_format)}."
    years = re.findall(r"\b20\d\d\b", text)
    if _ANY_RANGE.search(text[:_MAX_DATE_LENGTH]) or len(years) > 1:
        return "is a range of several days. Segment the report by day."
    return "is not a date. Segment the report by day, correct the cell, or give date_format."


def _order_of_format(date_format: str) -> str:
    """Return which of the `ORDERS` a format such as DD/MM/YYYY or `%b %d, %Y` has."""
    letters = date_format.lower().replace("b", "m")  # %b is the month's name
    if letters.lstrip("%").startswith("y"):
        return "ymd"
    return "dmy" if letters.index("d") < letters.index("m") else "mdy"


def _parse_unix_time(text: str) -> datetime:
    """Parse Unix time. Each three digits beyond those of seconds mean a 1,000 times finer unit."""
    number = float(text)
    extra_digits = len(str(int(number))) - _UNIX_SECONDS_DIGITS
    seconds = number / 1000 ** (extra_digits // 3)
    return _UNIX_EPOCH + timedelta(seconds=round(seconds, 3))


def _standardize(text: str) -> str:
    """Fold case and accents, and rewrite East Asian notation and dates stored as floats."""
    text = _CJK_AM_PM.sub(lambda match: f" {match['time']} {'am' if match['am'] else 'pm'}", text)
    text = fold_text(_CJK_DATE_SUFFIX.sub(" ", text))
    text = _ZERO_DECIMALS.sub("", text)
    return _SERIAL_NUMBER_AT_NOON.sub(r"\1 12:00", text)


def _split_off_time(text: str) -> tuple[str, timedelta]:
    """Return the text without its time of day, and that time (zero if it has none)."""
    match = _TIME_OF_DAY.search(text)
    if not match:
        return text, timedelta()
    hours = int(match["hour"])
    if am_pm := match["am_pm"]:
        hours = hours % 12 + (12 if am_pm.startswith("p") else 0)
    seconds = float(f"{match['second'] or 0}.{match['fraction'] or 0}")
    time_of_day = timedelta(hours=hours, minutes=int(match["minute"]), seconds=seconds)
    return f"{text[: match.start()]} {text[match.end() :]}", time_of_day


def _parse_date(text: str) -> Readings:
    """Return the readings of a standardized date without a time, from its numbers and words."""
    numbers = re.findall("[0-9]+", text)
    words = _WORD.findall(text)
    month_name = _find_month_name(text, words)
    has_named_month = len(numbers) == 2 and month_name is not None
    if has_named_month:
        words.remove(month_name)
    if not all(map(is_date_filler, words)):
        return {}

    if len(numbers) == 1 and set(words) <= {"x"}:  # R puts an X before a numeric column name
        return _parse_single_number(numbers[0])
    if month_name and has_named_month:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return _unambiguous_readings(year, str(month_number(month_name)), day)
    if len(numbers) != 3 or (month_name and _ANY_RANGE.search(text)):  # such as Mar 3 - 9, 2025
        return {}
    if len(numbers[0]) == 4:
        return _unambiguous_readings(*numbers)
    found = {}
    for order in ORDERS:
        parts = dict(zip(order, numbers, strict=True))
        if valid_date := _make_date(parts["y"], parts["m"], parts["d"]):
            found[order] = valid_date
    return found


def _find_month_name(text: str, words: list[str]) -> str | None:
    """Return the one of the text's `words` that is most likely to be the month's name.

    An abbreviated weekday can look like a month: Spanish puts `mar` (Tuesday) before a date, and
    Turkish puts `paz` (Sunday) after it. The best candidate is therefore the last one that comes
    before the last number.
    """
    words_before_last_number = _WORD.findall(re.sub("[^0-9]*$", "", text))
    candidates = [word for word in words + words_before_last_number if month_number(word)]
    return candidates[-1] if candidates else None


def _parse_single_number(digits: str) -> Readings:
    """Return the readings of a YYYYMMDD date, or of a spreadsheet's serial number."""
    number = int(digits)
    if len(digits) == 8:
        return _unambiguous_readings(digits[:4], digits[4:6], digits[6:])
    if number in _SERIAL_NUMBERS:
        return unambiguous(_SPREADSHEET_EPOCH + timedelta(days=number))
    return {}


def _unambiguous_readings(year: str, month: str, day: str) -> Readings:
    valid_date = _make_date(year, month, day)
    return unambiguous(valid_date) if valid_date else {}


def _make_date(year: str, month: str, day: str) -> date | None:
    """Return the date with these digits, or None if there is no such date."""
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    full_year = int(year)
    if len(year) == 2:
        full_year += 1900 if full_year >= _FIRST_YEAR_IN_1900S else 2000
    try:
        return date(full_year, int(month), int(day))
    except ValueError:
        return None
