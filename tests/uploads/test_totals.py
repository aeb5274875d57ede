"""The receipt, and its comparison with a file's own row of totals."""

from datetime import date, timedelta

import pytest

from tests.support.campaigns import SMALL, as_csv, read
from tests.support.reading import warned

HEADER = ["Campaign", "Keyword", "Day", "Impr.", "Clicks", "Cost"]
DAYS = [date(2025, 3, 1) + timedelta(day) for day in range(20)]
ROWS = [[c, "boots", day, 100 * n, 10 * n, 2.5 * n] for n, c in enumerate("AB", 1) for day in DAYS]


def totals(*contents, **options):
    return read(*contents, **options).summary.totals.model_dump()


def test_the_totals_are_those_of_the_window_and_the_chosen_campaigns():
    report, absent = as_csv([HEADER, *ROWS]), {"conversions": None, "value": None}
    whole = {"impressions": 6000, "clicks": 600, "cost": 150} | absent
    assert totals(report, method="daily") == whole
    assert totals(report, method="daily", group_by="keyword") == whole
    part = totals(report, method="daily", campaigns=["B"], end_date=DAYS[14])
    assert part == {"impressions": 3000, "clicks": 300, "cost": 75} | absent


def test_the_totals_have_the_keywords_that_the_papers_filter_drops():
    found = totals(SMALL.csv() + f"rare,{SMALL.start},7,3\n".encode())
    assert found["impressions"] == SMALL.impressions.sum() + 7
    assert found["clicks"] == SMALL.clicks.sum() + 3


def test_the_totals_have_clicks_that_come_without_days():
    figures = zip(SMALL.keywords, SMALL.clicks.sum(1), SMALL.impressions, strict=True)
    wide = [[keyword, clicks, *impressions] for keyword, clicks, impressions in figures]
    found = totals(as_csv([["keyword", "clicks", *SMALL.dates], *wide]))
    assert found["clicks"] == SMALL.clicks.sum()


def total(label, impressions, clicks, cost, day=""):
    return ["", label, day, impressions, clicks, cost]


@pytest.mark.parametrize(
    "footer",
    [
        [total("Total", "6,000", 600, "$150.00")],
        [total("Total: Account", 9000, 900, 200), total("Total: Removed keywords", 5, 1, 1)],
        [total("Total: A", 2000, 200, 50), total("Total: B", 4000, 400, 100)],
        [total("Total: Account", 300, 30, 7.5, day) for day in DAYS],
        [total("Total", "6K", "--", "")],
        [["", "everything", day, 300, 30, 7.5] for day in DAYS] + [total("Total", 6000, 600, 150)],
    ],
    ids=["same", "account", "subtotals", "by day", "no figures", "beside sums"],
)
def test_a_row_of_totals_that_agrees_is_no_warning(footer):
    assert "totals_exceeded" not in warned(as_csv([HEADER, *ROWS, *footer]), method="daily")


@pytest.mark.parametrize(
    "footer",
    [
        [total("Total", "6,000", 400, "$100.00")],
        [total("Total: Account", 6000, 400, 100)]
        + [total("Total: Account", 300, 20, 5, day) for day in DAYS],
    ],
)
def test_rows_that_add_up_to_more_than_the_total_are_a_warning(footer):
    found = warned(as_csv([HEADER, *ROWS, *footer]), method="daily", end_date=DAYS[15])
    assert "clicks 600 against a stated 400" in found["totals_exceeded"]
    assert "cost 150 against a stated 100" in found["totals_exceeded"]
    assert "impressions" not in found["totals_exceeded"]
