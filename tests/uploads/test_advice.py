"""Doing what a refusal or a warning advises gives the right figures, or another refusal."""

import json

import pytest

from tests.support.campaigns import HEADER, as_csv, figures_of, read, sample, warning_codes
from tests.support.reading import refusal

CAMPAIGN = sample(n=12, p=40)
ROWS, CLEAN = CAMPAIGN.rows(), CAMPAIGN.csv()
FIGURES = figures_of(read(CLEAN))
TWINS = [[f"text {n // 80}", *row[1:], "ab"[n // 40 % 2]] for n, row in enumerate(ROWS)]


@pytest.mark.parametrize("role", HEADER)
def test_naming_a_missing_column(role):
    content = as_csv([["Sarake" if name == role else name for name in HEADER], *ROWS])
    assert f"{role}_column" in refusal(content)
    assert figures_of(read(content, **{f"{role}_column": "Sarake"})) == FIGURES


@pytest.mark.parametrize("option", ["match_type_column", "ad_group_column", "campaign_column"])
def test_naming_the_columns_of_an_unknown_language_merges_no_keywords_unseen(option):
    header = ["Avainsana", "Päivä", "Näyttökerrat", "Klikkaukset"]
    content = as_csv([[*header, "Tyyppi"], *TWINS])
    named = {f"{role}_column": name for role, name in zip(HEADER, header, strict=True)}
    (warning,) = read(content, method="daily", **named).warnings
    assert '"Tyyppi"' in warning.detail
    assert option in warning.detail
    upload = read(content, **named, **{option: "Tyyppi"})
    assert (figures_of(upload), warning_codes(upload)) == (FIGURES, [])


def test_daily_for_a_file_whose_keywords_were_not_recognised_names_their_column():
    content = as_csv([["Avainsana", *HEADER[1:]], *ROWS])
    assert "method=daily" in refusal(content)
    assert '"Avainsana"' in read(content, method="daily").warnings[0].detail


def test_deleting_the_column_of_click_types_does_not_pass_unseen():
    rows = [[*row, kind] for row in ROWS for kind in ("Otsikko", "Linkki")]
    assert "Deleting the column is not enough" in refusal(as_csv([[*HEADER, "Click type"], *rows]))
    (warning,) = read(as_csv([HEADER, *(row[:4] for row in rows)])).warnings
    assert "impressions repeat" in warning.detail


def test_putting_the_parts_of_a_segmented_report_in_one_file():
    header = [*HEADER, "Device"]
    parts = (
        [[k, d, 1, c, "a"] for k, d, _, c in ROWS],
        [[k, d, i - 1, 0, "b"] for k, d, i, _ in ROWS],
    )
    assert "in one file" in refusal(*(as_csv([header, *part]) for part in parts))
    assert figures_of(read(as_csv([header, *parts[0], *parts[1]]))) == FIGURES


def test_giving_the_window_for_a_stray_date():
    content = CLEAN + b"keyword 1,9999-12-31,1,1\n"
    assert "give end_date=2025-08-23" in refusal(content)
    assert figures_of(read(content, end_date="2025-08-23")) == FIGURES


def test_giving_the_date_format():
    rows = [[k, f"{d:%d/%m/%Y}", i, c] for k, d, i, c in sample(p=60).rows() if d.day <= 12]
    content = as_csv([HEADER, *rows])
    assert "DD/MM/YYYY" in refusal(content)
    summary = read(content, date_format="DD/MM/YYYY", method="daily").summary
    assert (str(summary.start_date), str(summary.end_date)) == ("2025-08-01", "2025-09-12")


def test_too_few_keywords_fit_with_daily_or_in_groups():
    rows = [[*row, "ab"[row[1].day % 2]] for row in ROWS]  # each text takes turns in two campaigns
    content = as_csv([[*HEADER, "Campaign"], *rows])
    assert "Use method=daily" in refusal(content)
    assert "group_by" in refusal(content)
    assert read(content, method="daily").summary.keywords_used == 24
    assert figures_of(read(content, group_by="keyword")) == FIGURES


def test_total_clicks_fit_with_the_paper_s_method_on_all_days_or_as_lists():
    totals = json.dumps(CAMPAIGN.json()).encode()
    assert "method=pes-es takes totals" in refusal(totals, method="daily")
    assert "leave out start_date" in refusal(totals, start_date="2025-07-20")
    assert read(totals).inputs.steady.clicks.tolist() == CAMPAIGN.clicks.sum(1).tolist()
    assert figures_of(read(json.dumps(CAMPAIGN.json_by_day(method="daily")).encode())) == FIGURES


def test_sending_a_second_table_as_a_file_of_its_own():
    second = as_csv([HEADER[::-1], *(row[::-1] for row in ROWS[200:])])
    first = as_csv([HEADER, *ROWS[:200]])
    assert "a file of its own" in refusal(first + second)
    assert figures_of(read(first, second)) == FIGURES


def test_removing_one_of_two_columns_of_a_name():
    assert "Remove or rename one" in refusal(
        as_csv([[*HEADER, "clicks"], *([*r, 0] for r in ROWS)])
    )
    assert figures_of(read(as_csv([[*HEADER, "other"], *([*r, 0] for r in ROWS)]))) == FIGURES
