"""Dates as people write them. Day and month order is settled from a whole column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from service.errors import InvalidUploadError, quoted
from service.uploads.columns.vocabulary import is_date_filler, month_number, plain
from service.uploads.formats.source import Source

ORDERS = ("dmy", "mdy", "ymd")
Readings = dict[str, date]
"""What a text means under each order in which it is a date."""

_CLOCK = re.compile(
    r"(?:(?<=\d)t|\s)(?:at\s)?(?P<hour>[01]?\d|2[0-3]):(?P<minute>\d\d)(?::(?P<second>\d\d))?"
    r"(?:[.,](?P<fraction>\d+))?"
    r"\s*(?P<half>[ap]\.?\s?m\.?)?\s*(?:z|utc|gmt|[a-z]{2,4}t|uhr)?\s*(?:[-+]\d\d(?::?\d\d)?)?"
    r"(?:\s\([a-z ]+\))?"
)
_UNIT_SIGNS = re.compile(r"(?<=\d)\s?[年月日号號년월일](?!曜|요일)")
_HALF_FIRST = re.compile(r"(?:(?P<am>上午|午前|오전)|下午|午後|오후)\s*(?P<clock>[\d:]+)")
_WORD = re.compile(r"[^\W0-9_]+")
_ISO_DAY = re.compile(r"(\d{4}-\d\d-\d\d)(?:Z|[-+]\d\d:\d\d)?")
_UNIX_TIME = re.compile(r"[12]\d{9}(\d{3}){0,3}(\.0+)?|[12]\.\d+E9")  # the last is BigQuery's
_ZERO_DECIMALS = re.compile(r"(?<=^\d{5})[.,]0+$|(?<=^\d{8})[.,]0+$")
_SERIAL_NOON = re.compile(r"^(\d{5})[.,]50*$")
_RANGE = re.compile(r"(.*\d.*?)(?:\s(?:-|to|bis)\s|\s*(?:[–—~〜]|\.\.)\s*)(.*\d.*)")
_SHORT_RANGE = r"^\D*\d\d?\.?-\d\d?[\s,.]|^\d{8}\W\d{8}$|week|\b(w|kw ?)\d"
_is_range = re.compile(f"^{_RANGE.pattern}$|(?i:{_SHORT_RANGE})").search
_SPREADSHEET_EPOCH = date(1899, 12, 30)


class Timestamp(NamedTuple):
    readings: Readings
    clock: timedelta = timedelta()

    @classmethod
    def of(cls, moment: datetime) -> "Timestamp":
        return cls(certain(moment.date()), moment - datetime.combine(moment, time(), moment.tzinfo))

    @property
    def may_be_a_day(self) -> bool:
        """Time zones are whole quarters of an hour apart."""
        return bool(self.readings) and not self.clock % timedelta(minutes=15)


@dataclass(frozen=True)
class DateCell:
    """The first cell that had this text."""

    text: str
    readings: Readings
    source: Source
    line: int | None
    column: str
    clock: timedelta = timedelta()

    def __str__(self) -> str:
        return f"{self.source.at(self.line, self.column)}: {quoted(self.text)}"

    def refusal(self, cause: str) -> InvalidUploadError:
        return InvalidUploadError(f"{self} {cause}")


def readings(text: str, date_format: str | None = None) -> Readings:
    """Of a date without a time of day."""
    found = timestamp(text, date_format)
    return {} if found.clock else found.readings


def timestamp(text: str, date_format: str | None = None) -> Timestamp:
    text = text.strip().strip("\"'")
    if len(text) > 80:
        return Timestamp({})
    with suppress(ValueError, re.error):
        if date_format and "%" in date_format:
            return Timestamp.of(datetime.strptime(text, date_format))
        if iso := _ISO_DAY.fullmatch(text):
            return Timestamp(certain(date.fromisoformat(iso[1])))
    if _UNIX_TIME.fullmatch(text):
        seconds = float(text) / 1000 ** ((len(str(int(float(text)))) - 10) // 3)
        return Timestamp.of(datetime(1970, 1, 1) + timedelta(seconds=round(seconds, 3)))
    if (ends := _RANGE.fullmatch(text)) and ends[1] == ends[2]:
        text = ends[1]

    text, clock = _SERIAL_NOON.sub(r"\1 12:00", _ZERO_DECIMALS.sub("", _western(text))), timedelta()
    if found := _CLOCK.search(text):
        hours, half = int(found["hour"]), found["half"]
        clock = timedelta(
            hours=hours % 12 + 12 * half.startswith("p") if half else hours,
            minutes=int(found["minute"]),
            seconds=float(f"{found['second'] or 0}.{found['fraction'] or 0}"),
        )
        text = f"{text[: found.start()]} {text[found.end() :]}"
    orders = [_order_in(date_format)] if date_format else ORDERS
    return Timestamp({o: day for o, day in _from_parts(text).items() if o in orders}, clock)


def why_no_day(text: str, date_format: str | None) -> str:
    if timestamp(text, date_format).readings:
        return "has a time of day. Segment the report by day."
    if date_format:
        return f"is not a date in date_format {quoted(date_format)}."
    if _is_range(text[:80]) or len(re.findall(r"\b20\d\d\b", text)) > 1:
        return "is a range of several days. Segment the report by day."
    return "is not a date. Segment the report by day, correct the cell, or give date_format."


def settle_order(columns: Sequence[Sequence[DateCell]], max_days: int) -> list[list[date]]:
    """The dates of each file. One that could be read both ways follows the others."""
    possible = [_possible_orders(cells, max_days) for cells in columns]
    shared = set(ORDERS).intersection(*possible)
    settled = []
    for cells, orders in zip(columns, possible, strict=True):
        first, *others = sorted(shared or orders)
        for cell in cells:
            if other := next((o for o in others if cell.readings[o] != cell.readings[first]), None):
                raise cell.refusal(
                    f"could be {cell.readings[first]} or {cell.readings[other]}, and no other "
                    "date tells which. Give date_format, such as DD/MM/YYYY or MM/DD/YYYY."
                )
        settled.append([cell.readings[first] for cell in cells])
    return settled


def _possible_orders(cells: Sequence[DateCell], max_days: int) -> set[str]:
    orders = {order for order in ORDERS if all(order in cell.readings for cell in cells)}
    if not orders:
        usual = max(ORDERS, key=lambda order: sum(order in cell.readings for cell in cells))
        odd = next(cell for cell in cells if usual not in cell.readings)
        cause = "has day and month the other way round from the other dates. Write them all alike."
        raise odd.refusal(cause)
    _refuse_half_converted(cells)

    def days_spanned(order: str) -> int:
        days = [cell.readings[order].toordinal() for cell in cells] or [0]
        return max(days) - min(days)

    # With two-digit years, the wrong order turns a month into decades.
    shortest = min(map(days_spanned, orders))
    if "ymd" in orders and shortest < days_spanned("ymd") > max_days:
        return orders - {"ymd"}
    return {order for order in orders if days_spanned(order) <= max_days} or orders


def _refuse_half_converted(cells: Sequence[DateCell]) -> None:
    """A spreadsheet of another locale swaps the days up to 12, and leaves the rest as text."""
    typed = [c for c in cells if re.match(r"\d{4}-", c.text)]
    text = [c for c in cells if re.match(r"\d\d?\W\d\d?\W", c.text)]
    swappable = all(min(cell.readings.values()).day <= 12 for cell in typed)
    if typed and text and swappable and not any({"dmy", "mdy"} <= c.readings.keys() for c in text):
        raise text[0].refusal(
            "is text, but days up to the 12th are dates, so a spreadsheet has probably swapped "
            "their day and month. Send the original file."
        )


def certain(day: date) -> Readings:
    return dict.fromkeys(ORDERS, day)


def _order_in(date_format: str) -> str:
    form = date_format.lower().replace("b", "m")
    if form.lstrip("%").startswith("y"):
        return "ymd"
    return "dmy" if form.index("d") < form.index("m") else "mdy"


def _western(text: str) -> str:
    """Plain, without the signs for year, month and day, and with AM or PM after the time."""
    text = _HALF_FIRST.sub(lambda m: f" {m['clock']} {'am' if m['am'] else 'pm'}", text)
    return plain(_UNIT_SIGNS.sub(" ", text))


def _from_parts(text: str) -> Readings:
    numbers, words = re.findall("[0-9]+", text), _WORD.findall(text)
    # A weekday may look like a month: Spanish `mar` before a date, and Turkish `paz` after one.
    inside = _WORD.findall(re.sub("[^0-9]*$", "", text))
    months = [(word, month) for word in words + inside if (month := month_number(word))]
    if len(numbers) == 2 and months:
        words.remove(months[-1][0])
    if not all(map(is_date_filler, words)):
        return {}
    if len(numbers) == 1 and set(words) <= {"x"}:
        return _from_one_number(numbers[0])
    if len(numbers) == 2 and months:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        found = _date(year, str(months[-1][1]), day)
        return certain(found) if found else {}
    if len(numbers) != 3 or (months and _is_range(text)):  # such as Mar 3 - 9, 2025
        return {}
    if len(numbers[0]) == 4:
        return certain(found) if (found := _date(*numbers)) else {}
    by_order = {o: _date(*(numbers[o.index(part)] for part in "ymd")) for o in ORDERS}
    return {order: day for order, day in by_order.items() if day}


def _from_one_number(digits: str) -> Readings:
    number = int(digits)
    if len(digits) == 8:
        return certain(day) if (day := _date(digits[:4], digits[4:6], digits[6:])) else {}
    if 36526 <= number < 55000:  # a spreadsheet's serial number, from 2000 to 2050
        return certain(_SPREADSHEET_EPOCH + timedelta(number))
    return {}


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
