"""Conversions, value and cost, as the platforms write them."""

import numpy as np
import pytest

from service.uploads.formats import decode
from tests.support.campaigns import HEADER, as_csv, read, sample, warning_codes
from tests.support.dialects import workbook
from tests.support.reading import refusal

ROWS = sample(n=12, p=20).rows()
AMOUNTS = np.random.default_rng(0).integers(0, 300_000, len(ROWS)) / 100
AMOUNTS[:3] = 0, 0.5, 12


def table(columns, rows=ROWS, write=as_csv):
    """Each column is a header, and a function of the row's amount."""
    body = ([*row, *(f(x) for _, f in columns)] for row, x in zip(rows, AMOUNTS, strict=False))
    return write([[*HEADER, *(header for header, _ in columns)], *body])


def daily(*contents, **options):
    return read(*contents, method="daily", **options)


def german(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


def other(x):
    return f"{x / 3:.2f}"


@pytest.mark.parametrize(
    "write",
    [
        str,
        "{:,.2f}".format,
        "{:.3f}".format,
        "{:e}".format,
        "${:,.2f}".format,
        "USD {:.2f}".format,
        "Rs. {:,.2f}".format,
        lambda x: f"{x:,.2f}".replace(",", "'") if x else " --",
        lambda x: f"{x:.2f}".lstrip("0") if x else "",
        german,
        lambda x: f"R$ {german(x)}",
        lambda x: german(x).replace(".", "\xa0") + "\xa0zł",
    ],
)
def test_numbers_are_read_in_every_form(write, monkeypatch):
    monkeypatch.setattr(decode, "CHUNK_BYTES", 2000)
    upload = daily(table([("Cost", write)]))
    assert warning_codes(upload) == []
    np.testing.assert_allclose(upload.inputs.campaign.amounts["cost"], AMOUNTS)


@pytest.mark.parametrize(
    ("name", "header", "write", "beside"),
    [
        ("cost", "metrics.costMicros", lambda x: round(x * 1e6), ["metrics.averageCost"]),
        ("cost", "Cost (EUR)", str, ["Cost / conv.", "Avg. CPC", "Cost %"]),
        ("value", "Conv. value", str, ["Conv. value / cost", "All conv. value", "Revenue"]),
        ("value", "Valore conv.", str, ["Valore/conv."]),
        ("value", "14 Day Total Sales (₹)", "₹{:,.2f}".format, ["14 Day Total Units (#)"]),
        ("value", "7 Day Total Sales ", str, ["14 Day Total Sales "]),
        ("conversions", "Conversions", str, ["Conversions (by conv. time)", "Conv. rate"]),
        ("conversions", "ConversionsQualified", str, ["Conversions"]),
        ("conversions", "purchases7d", str, ["purchases1d", "purchases14d"]),
    ],
)
def test_the_column_is_found_among_its_look_alikes(name, header, write, beside):
    upload = daily(table([*((alike, other) for alike in beside), (header, write)]))
    assert list(upload.inputs.campaign.amounts) == [name]
    assert upload.summary.columns[name] == header.strip()
    np.testing.assert_allclose(upload.inputs.campaign.amounts[name], AMOUNTS)


def test_thousands_are_told_by_the_whole_column_or_by_its_neighbours():
    def thousands(x):
        return f"{1000 + round(x):,}".replace(",", ".")

    def cost(*columns, **how):
        return daily(table(columns, **how)).inputs.campaign.amounts["cost"].tolist()

    assert cost(("Cost", lambda x: f"¥{round(x):,}")) == AMOUNTS.round().tolist()
    assert cost(("Cost", thousands), ("Conv.", german)) == (1000 + AMOUNTS.round()).tolist()
    typed = cost(("Cost", lambda x: 1.125), write=workbook)
    assert typed == [1.125] * len(ROWS)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ([("Cost", lambda x: "#REF!" if x == 12 else x)], 'line 4, column "Cost": "#REF!"'),
        ([("Cost", lambda x: -99_999 if x == 12 else x)], "2025-07-17 is negative"),
        ([("Cost", lambda x: "inf" if x == 12 else x)], '"inf"'),
        ([("Cost", lambda x: "12%" if x == 12 else x)], '"12%"'),
        ([("Cost", lambda x: "1.2K" if x == 12 else x)], '"1.2K"'),
        ([("Cost", lambda x: german(x) if x == 12 else x)], '"12,00"'),
        ([("Cost", lambda x: "1,234")], "either thousands or decimals"),
        ([("Cost", str), ("Spend", other)], "cost_column"),
        ([("Cost", str), ("Cost", other)], "Remove one"),
        ([("Cost", lambda x: 0)], "0 in every row"),
        ([("Cost", lambda x: f"{'$€'[int(x) % 2]}{x}")], 'mixed: "$", "€"'),
        ([("Cost", str), ("Currency code", lambda x: ("USD", "EUR")[int(x) % 2])], "mixed"),
    ],
)
def test_a_doubtful_column_costs_only_its_measure(columns, cause):
    content = table([*columns, ("Conversions", lambda x: 1)])
    upload = daily(content)
    assert (list(upload.inputs.campaign.amounts), warning_codes(upload)) == (
        ["conversions"],
        ["measure_dropped"],
    )
    assert cause in upload.warnings[0].detail
    assert "cost" not in upload.summary.columns
    assert warning_codes(read(content)) == []


def test_columns_that_agree_and_a_sign_that_fits_the_code_are_no_doubt():
    columns = [("Spend", "${}".format), ("cost_micros", lambda x: round(x * 1e6))]
    assert warning_codes(daily(table([*columns, ("Currency", lambda x: "CAD")]))) == []


def test_a_column_can_be_named():
    content = table([("Cost", other), ("Kulut", str)])
    amounts = daily(content, cost_column="Kulut").inputs.campaign.amounts
    np.testing.assert_allclose(amounts["cost"], AMOUNTS)
    assert "which value_column names" in refusal(content, value_column="Arvo")


def test_every_file_must_have_the_measure_in_one_currency():
    first, second = table([("Cost (USD)", str)], ROWS[:100]), ROWS[100:]
    assert (
        "Other files have cost, but b.csv does not"
        in daily(first, table([], second)).warnings[0].detail
    )
    assert "mixed" in daily(first, table([("Cost (EUR)", str)], second)).warnings[0].detail
    total = daily(first, first, table([("Spend", str)], second)).inputs.campaign.amounts["cost"]
    assert total.sum() == pytest.approx(AMOUNTS[:100].sum() + AMOUNTS[:140].sum())


def test_amounts_follow_their_rows_when_they_are_sorted_added_and_skipped():
    rows = [[k, d, i, c, c / 4, device] for k, d, i, c in ROWS[::-1] for device in "ab"]
    rows.insert(7, ["Total: Account", "--", 1, 1, "n/a", ""])
    campaign = daily(as_csv([[*HEADER, "Cost", "Device"], *rows])).inputs.campaign
    np.testing.assert_array_equal(campaign.amounts["cost"], campaign.clicks / 4)
