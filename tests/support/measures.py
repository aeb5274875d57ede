"""One small campaign with all five measures, and ways to write and to check reports of it."""

import csv
from datetime import date

import pytest

from tests.support.answers import dumped
from tests.support.campaigns import as_csv, read
from tests.support.data import EXPORTS

FILES = EXPORTS / "measures"
TOTALS = {
    "impressions": 112_066,
    "clicks": 8664,
    "conversions": 715,
    "value": 67_875.57,
    "cost": 20_495.30,
}
KINDS = {"keyword": str, "date": date.fromisoformat, "impressions": int, "clicks": int}
ROWS = [
    {name: KINDS.get(name, float)(cell) for name, cell in row.items()}
    for row in csv.DictReader((FILES / "clean.csv").read_text().splitlines())
]
MIDWAY = date(2025, 3, 24)
EARLY, LATE = [r for r in ROWS if r["date"] < MIDWAY], [r for r in ROWS if r["date"] >= MIDWAY]
NO_TRAFFIC = {"impressions": 0, "clicks": 0, "cost": 0}


def report(rows=ROWS, write=as_csv, /, **columns):
    """A column is a function of the row, another column to rename, or None to leave it out."""
    gone = {new if old is None else old for new, old in columns.items() if not callable(old)}
    table = [
        {name: cell for name, cell in row.items() if name not in gone}
        | {new: old(row) if callable(old) else row[old] for new, old in columns.items() if old}
        for row in rows
    ]
    if write is dumped:
        return dumped(table)
    return write([list(table[0]), *(list(row.values()) for row in table)])


def check(*contents, warns=(), options=None, **changed):
    """The totals are the clean file's, but for those changed. Returns the warnings' text."""
    upload = read(*contents, method="daily", **options or {})
    assert upload.summary.totals.model_dump() == pytest.approx(TOTALS | changed)
    assert [warning.code for warning in upload.warnings] == list(warns)
    return " ".join(warning.detail for warning in upload.warnings)


def check_dropped(name, *contents, **changed):
    return check(*contents, warns=["measure_dropped"], **{name: None}, **changed)


def is_early(row):
    return row["date"] < MIDWAY


def is_first_half(row):
    return row["keyword"] < "item 03"
