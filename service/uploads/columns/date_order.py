"""Chooses the order of day, month and year that fits all the dates of an upload."""

import re
from collections.abc import Sequence
from datetime import date

from service.uploads.columns.dates import ORDERS, DateCell


def resolve_date_order(columns: Sequence[Sequence[DateCell]], max_days: int) -> list[list[date]]:
    """Choose the order of day, month and year for each file, and return the date of every cell.

    `columns` has one list of cells for each file. An order that fits all files is preferred, so
    that one file can resolve another's ambiguity. Raises if a date is still ambiguous.
    """
    orders_by_file = [_possible_orders(cells, max_days) for cells in columns]
    shared_orders = set(ORDERS).intersection(*orders_by_file)
    dates_by_file = []
    for cells, own_orders in zip(columns, orders_by_file, strict=True):
        chosen, *alternatives = sorted(shared_orders or own_orders)
        for cell in cells:
            for alternative in alternatives:
                if cell.readings[alternative] != cell.readings[chosen]:
                    raise cell.error(
                        f"could be {cell.readings[chosen]} or {cell.readings[alternative]}, and "
                        "no other date shows whether the day or the month comes first. Give "
                        "date_format, such as DD/MM/YYYY or MM/DD/YYYY."
                    )
        dates_by_file.append([cell.readings[chosen] for cell in cells])
    return dates_by_file


def _possible_orders(cells: Sequence[DateCell], max_days: int) -> set[str]:
    """Return the orders under which all cells are dates, preferring spans within `max_days`."""
    orders = {order for order in ORDERS if all(order in cell.readings for cell in cells)}
    if not orders:
        most_common = max(ORDERS, key=lambda order: sum(order in cell.readings for cell in cells))
        outlier = next(cell for cell in cells if most_common not in cell.readings)
        cause = (
            "has day and month the other way round from the other dates. Write all dates in one "
            "format."
        )
        raise outlier.error(cause)
    _refuse_partly_swapped_dates(cells)

    def days_spanned(order: str) -> int:
        ordinals = [cell.readings[order].toordinal() for cell in cells] or [0]
        return max(ordinals) - min(ordinals)

    # With two-digit years, mistaking the day for the year stretches one month over decades.
    spans = {order: days_spanned(order) for order in orders}
    if "ymd" in orders and spans["ymd"] > max(max_days, min(spans.values())):
        return orders - {"ymd"}
    return {order for order in orders if spans[order] <= max_days} or orders


def _refuse_partly_swapped_dates(cells: Sequence[DateCell]) -> None:
    """Raise if the file seems to have passed through a spreadsheet of another locale.

    Such a spreadsheet converts the days 1 to 12 into dates with day and month swapped. It cannot
    read the later days, and leaves them as text.
    """
    converted = [cell for cell in cells if re.match(r"\d{4}-", cell.text)]
    left_as_text = [cell for cell in cells if re.match(r"\d\d?\W\d\d?\W", cell.text)]
    converted_are_swappable = all(min(cell.readings.values()).day <= 12 for cell in converted)
    any_text_is_swappable = any({"dmy", "mdy"} <= cell.readings.keys() for cell in left_as_text)
    if converted and left_as_text and converted_are_swappable and not any_text_is_swappable:
        raise left_as_text[0].error(
            "is stored as text, while the days up to the 12th are stored as dates. A spreadsheet "
            "has probably converted those and swapped their day and month. Send the file as it "
            "was downloaded."
        )
