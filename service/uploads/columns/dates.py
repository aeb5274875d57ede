"""Dates as people write them. Day and month order is settled from a whole column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from service.errors import InvalidUploadError, quoted
from service.uploads.columns.vocabulary import is_date_filler, month_number, plain
from service.uploads.formats.source import Source

ORDERS = ("dmy", "mdy", "ymd")
Readings = dict[str, date]
"""What a text means under each order in which it is a date."""

_CLOCK = re.compile(
    r"(?:(?<=\d)t|\s)(?:at\s)?(?P<hour>\d{1,2})(?P<rest>(?::\d\d){1,2}(?:[.,]\d+)?)"
    r"\s*(?P<half>[ap]\.?\s?m\.?)?\s*(?:z|utc|gmt|[a-z]{2,4}t|uhr)?\s*(?:[-+]\d\d(?::?\d\d)?)?"
    r"(?:\s\([a-z ]+\))?"
)
_ISO_DAY = re.compile(r"(\d{4}-\d\d-\d\d)(?:Z|[-+]\d\d:\d\d)?")
_ZERO_DECIMALS = re.compile(r"(?<=^\d{5})[.,]0+$|(?<=^\d{8})[.,]0+$")
_SPREADSHEET_EPOCH, _UNIX_EPOCH = date(1899, 12, 30), date(1970, 1, 1)


@dataclass(frozen=True)
class DateCell:
    """The first cell that had this text."""

    text: str
    readings: Readings
    source: Source
    line: int | None
    column: str

    def refusal(self, cause: str) -> InvalidUploadError:
        return self.source.refusal(f"{quoted(self.text)} {cause}", self.line, self.column)


def readings(text: str, date_format: str | None = None) -> Readings:
    text = text.strip().strip("\"'")
    if len(text) > 80:
        return {}
    with suppress(ValueError, re.error):
        if date_format and "%" in date_format:
            moment = datetime.strptime(text, date_format)
            return certain(moment.date()) if moment.time() == time() else {}
        if iso := _ISO_DAY.fullmatch(text):
            return certain(date.fromisoformat(iso[1]))

    text = _ZERO_DECIMALS.sub("", plain(text))
    if clock := _CLOCK.search(text):
        midnight = ("12", "0", "00") if (clock["half"] or "").startswith("a") else ("0", "00")
        if clock["hour"] not in midnight or clock["rest"].strip(":.,0"):
            return {}
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    found = _from_parts(re.findall("[0-9]+", text), re.findall(r"[^\W0-9_]+", text))
    if date_format:
        return {order: day for order, day in found.items() if order == _order_in(date_format)}
    return found


def has_time_of_day(text: str) -> bool:
    without = _CLOCK.sub(" ", plain(text[:80]))
    return bool(readings(without)) and not readings(text)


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


def _from_parts(numbers: list[str], words: list[str]) -> Readings:
    # The last one, since Spanish `mar` is Tuesday at the front of a date.
    months = [(word, month) for word in words if (month := month_number(word))]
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
    if len(numbers) != 3:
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
    if len(digits) in (10, 13, 16, 19):  # Unix time, from seconds to nanoseconds
        days, rest = divmod(number, 86400 * 10 ** (len(digits) - 10))
        return {} if rest else certain(_UNIX_EPOCH + timedelta(days))
    return {}


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
