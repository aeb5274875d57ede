"""Counts and dates, one cell at a time."""

from datetime import date

import polars as pl
import pytest

from service.uploads.columns.counts import EMPTY, INVALID_COUNT, CountParser
from service.uploads.columns.dates import possible_dates


@pytest.mark.parametrize(
    ("texts", "count"),
    [
        (
            [
                "1091",
                "1.091",
                "1,091",
                "1 091",
                "1\u202f091",
                "1'091",
                " 1091 ",
                "1,091.00",
                "1.091,0",
                "１，０９１",
                "1.091e3",
            ],
            1091,
        ),
        (["12", "12.0", "12,00", "+12", "012", "1.2e1", '="12"'], 12),
        (["1,234,567", "1.234.567", "12,34,567"], 1234567),
        (["", " --", "-", "NaN", "NULL", "N/A"], EMPTY),
        (["0", "-0", "-0.00"], 0),
        (
            ["1,29", "12.5", "-5", "(5)", "1,2345", "1,234.567", "0.500", "5%", "< 10", "1k"],
            INVALID_COUNT,
        ),
        (["$5", "inf", "#REF!", "1e99", "9" * 30, "0x10", "1_000", "true"], INVALID_COUNT),
    ],
)
def test_counts(texts, count):
    assert dict(zip(texts, CountParser()(pl.Series(texts)), strict=True)) == dict.fromkeys(
        texts, count
    )


def test_three_zero_decimals_throughout_are_not_thousands():
    assert CountParser()(pl.Series(["12.000", "7.000", "130.000"])).tolist() == [12, 7, 130]
    assert CountParser()(pl.Series(["12.000", "7.000", "130"])).tolist() == [12000, 7000, 130]


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-14", "2026/3/14", "20260314", "14.03.2026", "3/14/2026", "14-Mar-26", "46095"),
        *("Sat, Mar 14, 2026", "March 14th, 2026", "Samstag, 14. März 2026", "14 mars 2026"),
        *(
            "14 de marzo de 2026",
            "za 14 mrt. 2026",
            "2026年3月14日",
            "2026/03/14(土)",
            "1773446400",
        ),
        *("2026-03-14T00:00:00.000+01:00", "2026-03-14 00:00:00 UTC", "3/14/2026 12:00:00 AM"),
        *("46095.0", "20260314.0", "2026-03-14+01:00", "Sat Mar 14 2026 00:00:00 GMT+0100 (CET)"),
    ],
)
def test_dates(text):
    assert set(possible_dates(text).values()) == {date(2026, 3, 14)}


@pytest.mark.parametrize(
    "text",
    [
        *("2026-02-30", "2026-03", "March 2026", "2026-W11", "2026-03-14 13:00", "Saturday", "14"),
        "Mar 3 - 9, 2026",
    ],
)
def test_what_is_not_one_day(text):
    assert possible_dates(text) == {}
