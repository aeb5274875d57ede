"""What is added up, skipped, warned of and refused."""

import csv
import json
from datetime import date

import pytest

from tests.support.campaigns import (
    HEADER,
    as_csv,
    assert_same_figures,
    read,
    sample,
    warning_codes,
)
from tests.support.dialects import workbook, zipped
from tests.support.reading import refusal

CAMPAIGN = sample(n=12, p=40)
ROWS = CAMPAIGN.rows()
CLEAN = CAMPAIGN.csv()


def with_cell(row, column, value):
    rows = [list(row) for row in ROWS]
    rows[row][column] = value
    return [HEADER, *rows]


def test_rows_of_one_keyword_and_day_are_added():
    halves = [
        [k, d, *part] for k, d, i, c in ROWS for part in ((i - 1, 0, "Mobile"), (1, c, "Tablet"))
    ]
    assert_same_figures(read(as_csv([[*HEADER, "Device"], *halves])), CAMPAIGN)
    assert "click type" in refusal(as_csv([[*HEADER, "Click type"], *halves]))


@pytest.mark.parametrize(
    "header",
    [
        ["Keyword", "Match type"],
        ["Keyword", "Campaign"],
        ["Keyword", "Ad group"],
        ["ad_group_criterion_criterion_id", "ad_group_id"],
    ],
)
def test_one_text_may_be_several_keywords(header):
    rows = [[i // 80, ("Exact", "Broad")[i // 40 % 2], *row[1:]] for i, row in enumerate(ROWS)]
    upload = read(as_csv([[*header, *HEADER[1:]], *rows]))
    assert upload.inputs.steady.impressions.tolist() == CAMPAIGN.impressions.tolist()


def test_files_may_overlap_where_they_agree():
    assert_same_figures(read(CLEAN, CLEAN, as_csv([HEADER, *ROWS[:50]])), CAMPAIGN)
    cause = refusal(CLEAN, as_csv(with_cell(41, 2, 7)))
    assert all(word in cause for word in ("keyword 1", "2025-07-16", "a.csv", "b.csv", "7 impr"))


def test_day_and_month_order_is_never_guessed():
    early = [[k, f"{d:%d/%m/%Y}", i, c] for k, d, i, c in ROWS if d.day <= 12]
    late = [[k, f"{d:%d/%m/%Y}", i, c] for k, d, i, c in ROWS if d.day > 12]
    assert "date_format" in refusal(as_csv([HEADER, *early]))
    assert_same_figures(read(as_csv([HEADER, *early]), as_csv([HEADER, *late])), CAMPAIGN)
    assert "12 days (2025-08-01" in refusal(as_csv([HEADER, *early]), date_format="DD/MM/YYYY")
    swapped = [[k, date(d.year, d.day, d.month), i, c] for k, d, i, c in ROWS if d.day <= 12]
    assert "swapped" in refusal(workbook([HEADER, *swapped, *late]))


def test_unknown_headers_can_be_named():
    table = as_csv([["Wort", "Wann", "Gesehen", "Geklickt"], *ROWS])
    assert '"Wort", "Wann", "Gesehen", "Geklickt"' in refusal(table)
    names = zip(HEADER, ["wort", "Wann", "Gesehen", "Geklickt"], strict=True)
    assert_same_figures(read(table, **{f"{role}_column": name for role, name in names}), CAMPAIGN)


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        (2, "12.5", 'column "impressions": "12.5" is not a whole number'),
        (3, "#REF!", 'column "clicks": "#REF!"'),
        (1, "2025-02-30", 'column "date": "2025-02-30" is not a date'),
        (1, "2025-08-01 13:00", "time of day"),
        (1, "", "is not a date"),
        (1, "1970-01-01", "stretches the data"),
        (1, "9999-12-31", "stretches the data"),
        (0, "", "is not a keyword"),
    ],
)
@pytest.mark.parametrize(("write", "place"), [(as_csv, "a.csv, line 102"), (workbook, "row 102")])
def test_a_bad_cell_is_found(column, value, cause, write, place):
    message = refusal(write(with_cell(100, column, value)))
    assert place in message
    assert cause in message


@pytest.mark.parametrize(
    "line", [b"keyword 1,2025-08-01,5", b"a,b,2025-08-01,5,1", b"keyword 1;2025-08-01;5;1"]
)
def test_a_row_of_another_shape_is_never_dropped(line):
    assert "line 482" in refusal(CLEAN + line)


def test_totals_footers_and_repeated_headers_are_skipped_and_counted():
    daily = [
        ["Total", d, i, c]
        for d, i, c in zip(
            CAMPAIGN.dates, CAMPAIGN.impressions.sum(0), CAMPAIGN.clicks.sum(0), strict=True
        )
    ]
    extra = [HEADER, ["Total: Account", "--", 9, 9], ["©2026 Someone"], ["Total rows: 480"], *daily]
    upload = read(as_csv([HEADER, *ROWS, *extra]))
    assert_same_figures(upload, CAMPAIGN)
    assert upload.summary.skipped.model_dump(exclude_defaults=True) == {
        "total": 42,
        "note": 1,
        "repeated_header": 1,
    }


def test_rows_that_a_spreadsheet_kept_in_one_cell():
    lines = as_csv([HEADER, *ROWS], quoting=csv.QUOTE_ALL).decode().splitlines()
    assert_same_figures(read(as_csv(([line] for line in lines), delimiter=";")), CAMPAIGN)


@pytest.mark.parametrize("separator", ",\t")
def test_a_title_that_lists_the_columns_is_no_header(separator):
    titles = [["Day, keyword, clicks, impressions"], ["July 15, 2025 - August 23, 2025"]]
    assert_same_figures(read(as_csv([*titles, HEADER, *ROWS], delimiter=separator)), CAMPAIGN)


def test_stray_bytes_and_mixed_encodings():
    half = len(CLEAN) // 24
    text = CLEAN.replace(b"keyword 0", "café".encode())
    cut = text.index(b"\n", half) + 1
    mixed = text[:cut].replace("é".encode(), b"\xe9") + b"\0\0" + text[cut:]
    upload = read(mixed)
    assert upload.keywords[0].label == "café"
    assert upload.inputs.steady.impressions.tolist() == CAMPAIGN.impressions.tolist()


@pytest.mark.parametrize(
    ("header", "word", "encoding"),
    [
        (["キーワード", "日", "表示回数", "クリック数"], "雨具", "cp932"),
        (["Фраза", "Дата", "Показы", "Клики"], "куртка", "cp1251"),
        (["Mot clé", "Jour", "Impr.", "Clics"], "été", "mac_roman"),
    ],
)
def test_the_headers_tell_the_code_page(header, word, encoding):
    rows = [[k.replace("keyword", word), *rest] for k, *rest in ROWS]
    assert read(as_csv([header, *rows], encoding)).keywords[0].label == f"{word} 0"


def test_one_legacy_byte_in_a_line_of_utf8():
    text = CLEAN.replace(b"keyword 0", "crème brûlée".encode())
    upload = read(text.replace("û".encode(), b"\xfb", 1))
    assert (upload.keywords[0].label, warning_codes(upload)) == ("crème brûlée", [])


def test_spaces_do_not_split_a_keyword_and_other_spellings_are_pointed_out():
    for spelling in ("keyword\xa01", "keyword  1"):
        assert_same_figures(read(as_csv(with_cell(45, 0, spelling))), CAMPAIGN)
    for spelling in ("KEYWORD 1", "keyword 1.", "ｋeyword 1"):
        upload = read(as_csv(with_cell(45, 0, spelling)))
        assert warning_codes(upload) == ["keywords_dropped", "similar_keywords"]
        assert spelling in upload.warnings[1].detail


def test_a_read_me_or_a_sheet_of_sums_is_passed_over_aloud():
    for content in (
        zipped([b"Thanks for your order", CLEAN]),
        workbook([["Sums"]], [HEADER, *ROWS]),
    ):
        upload = read(content)
        assert_same_figures(upload, CAMPAIGN)
        assert warning_codes(upload) == ["files_skipped"]


def test_warnings_about_days():
    assert warning_codes(read(CLEAN)) == []
    assert warning_codes(read(as_csv([HEADER, *(r for r in ROWS if r[1].day != 3)]))) == [
        "missing_days"
    ]
    assert warning_codes(read(as_csv(with_cell(5, 2, "")))) == ["empty_counts"]


def test_a_weekly_schedule_is_no_missing_data():
    weekdays_only = [row for row in ROWS if row[1].weekday() < 5]
    assert warning_codes(read(as_csv([HEADER, *weekdays_only]), method="daily")) == []


def test_a_dip_on_a_holiday_is_no_unfinished_last_day():
    last = CAMPAIGN.dates[-1]
    shift = date(2025, 11, 27) - last  # to Thanksgiving
    rows = [[k, d + shift, *((200, 20) if d == last else (500, 50))] for k, d, *_ in ROWS]
    report = as_csv([HEADER, *rows])
    assert warning_codes(read(report, method="daily", country="US")) == []
    assert warning_codes(read(report, method="daily", country="DE")) == ["last_day_unfinished"]


def test_a_last_day_is_unfinished_if_both_impressions_and_clicks_fall_short():
    def ending_on(*last_counts):
        last = CAMPAIGN.dates[-1]
        rows = [[k, d, *(last_counts if d == last else (500, 50))] for k, d, *_ in ROWS]
        return read(as_csv([HEADER, *rows]), method="daily")

    (warning,) = ending_on(100, 10).warnings
    assert warning.code == "last_day_unfinished"
    assert "has 20% of the impressions expected" in warning.detail
    assert warning_codes(ending_on(100, 50)) == []


def test_the_window_cuts_impressions_and_clicks():
    upload = read(CLEAN, start_date="2025-07-20", end_date="2025-08-10")
    assert upload.inputs.steady.impressions.tolist() == CAMPAIGN.impressions[:, 5:27].tolist()
    assert upload.inputs.steady.clicks.tolist() == CAMPAIGN.clicks[:, 5:27].sum(1).tolist()
    assert upload.summary.skipped.outside_window == 12 * 18
    assert "totals" in refusal(json.dumps(CAMPAIGN.json(start_date="2025-07-20")).encode())


def test_a_keyword_needs_320_days_of_365():
    campaign = sample(n=13, p=365)
    campaign.impressions[0, :45] = campaign.impressions[1, :46] = 0
    assert [k.keyword for k in read(campaign.csv()).dropped] == ["keyword 1"]
    assert read(campaign.csv(), min_active_share=0.5).dropped == []


def test_figures_that_do_not_vary_are_refused():
    assert "all 12 usable keywords have 40" in refusal(
        as_csv([HEADER, *([*r[:3], 1] for r in ROWS)])
    )
    assert "impressions do not" in refusal(as_csv([HEADER, *([k, d, 9, c] for k, d, _, c in ROWS)]))


def test_json_takes_null_days_daily_clicks_and_covariates():
    body = CAMPAIGN.json()
    body["keywords"][0]["impressions"][3] = None
    body["keywords"][1]["clicks"] = CAMPAIGN.clicks[1].tolist()
    for number, keyword in enumerate(body["keywords"]):
        keyword["covariates"] = {"score": number + 0.125}
    campaign = read(json.dumps(body).encode()).inputs.steady

    assert campaign.impressions[0, 3] == 0
    assert campaign.clicks.tolist() == CAMPAIGN.clicks.sum(1).tolist()
    assert campaign.covariates[:2].tolist() == [[0.125], [1.125]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"impressions": [1, 2]}, "2 days, not 40"),
        ({"impressions": [-1] * 40}, "impressions[0]"),
        ({"impressions": [True] * 40}, "true or false"),
        ({"clicks": 1.5}, "clicks: Input should be a valid integer"),
        ({"clicks": None}, "clicks is missing"),
        ({"keyword": "keyword 0"}, "duplicate of keywords[0]"),
        ({"click": 1}, "no such field"),
    ],
)
def test_a_bad_json_keyword_is_found(change, cause):
    body = CAMPAIGN.json()
    body["keywords"][2] |= change
    message = refusal(json.dumps(body).encode())
    assert "keywords[2]" in message
    assert cause in message


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"keywords": "all"}, "a list `keywords`"),
        ({"keywords": [[1], *CAMPAIGN.json()["keywords"]]}, '"[1]" is not an object'),
        ({"start_date": "15/07/2025"}, "start_date"),
    ],
)
def test_a_bad_json_body_is_explained(change, cause):
    assert cause in refusal(json.dumps(CAMPAIGN.json() | change).encode())
