"""Embeds files in a report as `data:` URLs, so that their links work in a saved report too."""

import csv
import io
import re
from base64 import b64encode
from urllib.parse import quote

_PERIOD_COLUMNS = ["period", "start_date", "end_date"]
_DECIMAL_NUMBER = re.compile(r"-?\d+(\.\d+(e-\d+)?|e-\d+)")
_NEEDS_ESCAPING = re.compile(r"[^0-9A-Za-z.,_\n-]+")  # in a URL. Line ends are replaced afterwards
# Lifts are fractions, so four decimals are a hundredth of a percent. A larger number loses a
# decimal for each digit before its point. A tiny one, such as a day's elasticity, gains two.
_DECIMALS = 4
_TINY = 0.01


def data_url(content: str, media_type: str = "text/csv") -> str:
    """Return a URL that holds the file. A table with a row for each day is shortened first."""
    if media_type == "text/csv" and (table := _shortened_daily_table(content)):
        # Digits and commas need no escaping, so this is shorter than Base64.
        escaped = _NEEDS_ESCAPING.sub(lambda text: quote(text[0], safe=""), table)
        return f"data:{media_type}," + escaped.replace("\n", "%0A")
    return f"data:{media_type};base64,{b64encode(content.encode()).decode()}"


def _shortened_daily_table(content: str) -> str | None:
    """Return a table of days with rounded numbers and one column of dates, or None for any other.

    As the API writes them, with 17 digits and each date three times, these tables would be most of
    a report's size.
    """
    if not content.startswith(",".join(_PERIOD_COLUMNS)):
        return None
    header, *rows = csv.reader(io.StringIO(content))
    if not all(period == start == end for period, start, end, *_ in rows):
        return None
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [period, *map(_rounded, cells)] for period, _, _, *cells in (header, *rows)
    )
    return text.getvalue()


def _rounded(cell: str) -> str:
    if not _DECIMAL_NUMBER.fullmatch(cell):
        return cell
    number = float(cell)
    if abs(number) >= 1:
        decimals = max(_DECIMALS - len(str(int(abs(number)))), 0)
    else:
        decimals = _DECIMALS + 2 if abs(number) < _TINY else _DECIMALS
    return f"{number:z.{decimals}f}"
