"""Pivot tables, merged cells, and days written in another time zone."""

import gzip
import io
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter

from service.uploads.formats.limits import Budget, Limits
from service.uploads.formats.source import Source
from service.uploads.formats.unpack import unpack
from tests.support.campaigns import (
    HEADER,
    as_csv,
    assert_same_figures,
    figures_of,
    read,
    sample,
)
from tests.support.data import EXPORTS
from tests.support.reading import refusal, warned

CAMPAIGN = sample(n=12, p=40, start=date(2025, 3, 1))  # daylight saving starts or ends in it
CAMPAIGN.impressions[3, 5] = CAMPAIGN.clicks[3, 5] = 0
ROWS, DATES, KEYWORDS = CAMPAIGN.rows(), CAMPAIGN.dates, CAMPAIGN.keywords
SHOWN, CLICKED = CAMPAIGN.impressions.tolist(), CAMPAIGN.clicks.tolist()


def merged(rows, *ranges):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        hidden = set()
        for top, left, bottom, right in ranges:
            sheet.merge_range(top, left, bottom, right, "")
            cells = {(r, c) for r in range(top, bottom + 1) for c in range(left, right + 1)}
            hidden |= cells - {(top, left)}
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if (r, c) not in hidden:
                    sheet.write(r, c, cell)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "name",
    [
        *("apple.json", "search-console.json", "utc-shifted.json", "pandas.json"),
        *("two-headers.csv", "naver.csv", "polish.csv"),
    ],
)
def test_exports_keep_their_clicks_by_day(name):
    content = (EXPORTS / f"{name}.gz").read_bytes()
    clean = read((EXPORTS / "clean.csv").read_bytes(), method="daily")
    upload = read(content, method="daily")
    assert figures_of(upload) == figures_of(clean)
    assert upload.summary.start_date == clean.summary.start_date


def test_a_first_page_is_refused():
    content = (EXPORTS / "cut" / "first-page.json.gz").read_bytes()
    assert "`nextPageToken` says that more pages follow" in refusal(content)
    assert read(gzip.decompress(content), b'{"results": []}').summary.days == 41


def test_merged_cells_in_a_long_table():
    rows = [[None, "Keyword report"], [None, *HEADER], [None, *HEADER], *([None, *r] for r in ROWS)]
    rows.append([None, "Made for the spring meeting"])
    ranges = [(3 + 40 * k, 1, 42 + 40 * k, 1) for k in range(12)]
    ranges += [(0, 1, 0, 4), (483, 1, 483, 4), *((1, c, 2, c) for c in range(1, 5))]
    assert_same_figures(read(merged(rows, *ranges)), CAMPAIGN)


def test_merged_dates_and_counts():
    rows = sorted(ROWS, key=lambda row: row[1])
    content = merged([HEADER, *rows], *((1 + 12 * d, 1, 12 + 12 * d, 1) for d in range(40)))
    assert_same_figures(read(content), CAMPAIGN)
    wide = [[k, sum(c), *i] for k, c, i in zip(KEYWORDS, CLICKED, SHOWN, strict=True)]
    upload = read(merged([["keyword", "clicks", *DATES], *wide], (1, 2, 1, 4)))
    assert upload.inputs.steady.impressions[0, :4].tolist() == [SHOWN[0][0]] * 3 + [SHOWN[0][3]]


def gaps(shown, values):
    return [value if count else "" for count, value in zip(shown, values, strict=True)]


BY_MEASURE = [
    [k, *gaps(i, c), *gaps(i, i)] for k, i, c in zip(KEYWORDS, SHOWN, CLICKED, strict=True)
]
BY_DAY = [[row[0], *(row[1 + d + 40 * m] for d in range(40) for m in (0, 1))] for row in BY_MEASURE]
MEASURES = ["clicks"] * 40 + ["impressions"] * 40
PANDAS = [["", *MEASURES], ["date", *DATES * 2], ["keyword", *[""] * 80], *BY_MEASURE]
PIVOTS = {
    "pandas": PANDAS,
    "no row of names": [["", *MEASURES], ["keyword", *DATES * 2], *BY_MEASURE],
    "margins": [
        [*row[:41], more[0], *row[41:], more[1]]
        for row, more in zip(
            PANDAS, [HEADER[:1:-1], ["All"] * 2, [""] * 2, *[[1, 9]] * 12], strict=True
        )
    ]
    + [["All", *[5] * 82]],
    "reset_index": [["keyword", *MEASURES], ["NaT", *DATES * 2], *BY_MEASURE],
    "notes": [[*row, "note" if n in (1, 2, 7) else ""] for n, row in enumerate(PANDAS)],
    "labels on the right": [[*row[1:], row[0]] for row in PANDAS],
    "two labels": [
        ["", "", *MEASURES],
        ["date", "", *DATES * 2],
        ["campaign", "keyword", *[""] * 80],
        *(["Spring", *row] for row in BY_MEASURE),
    ],
    "a spreadsheet's": [
        ["", "Column Labels", *[""] * 79],
        ["", *(cell for day in DATES for cell in (day, ""))],
        ["Keyword", *["Sum of Clicks", "Sum of Impressions"] * 40],
        *BY_DAY,
    ],
    "days down the side": [
        ["", *["clicks"] * 12, *["impressions"] * 12],
        ["keyword", *KEYWORDS * 2],
        ["date", *[""] * 24],
        *(
            [day, *(r[1 + d + 40 * m] for m in (0, 1) for r in BY_MEASURE)]
            for d, day in enumerate(DATES)
        ),
    ],
    **{
        form: [["keyword", *map(form.format, MEASURES, DATES * 2)], *BY_MEASURE]
        for form in ("{}_{}", "{1} {0}", "('{}', '{}')")
    },
}


@pytest.mark.parametrize("layout", PIVOTS)
def test_a_pivot_table_keeps_its_clicks_by_day(layout):
    upload = read(as_csv(PIVOTS[layout]), method="daily")
    assert figures_of(upload) == figures_of(read(CAMPAIGN.csv(), method="daily"))
    assert warned(as_csv(PIVOTS[layout])) == {}


def test_a_pivot_table_in_a_workbook():
    upload = read(merged(PANDAS, (0, 1, 0, 40), (0, 41, 0, 80)), method="daily")
    assert figures_of(upload) == figures_of(read(CAMPAIGN.csv(), method="daily"))


def test_a_bad_cell_of_a_pivot_table_is_found():
    rows = [list(row) for row in PANDAS]
    rows[5][50] = "x"
    assert 'line 6, column "impressions": "x"' in refusal(as_csv(rows))


def test_a_pivot_table_without_labels_loses_no_day():
    upload = read(as_csv(row[1:] for row in PANDAS[:2] + PANDAS[3:4]), method="daily")
    assert figures_of(upload) == [(SHOWN[0], CLICKED[0])]


def test_a_title_over_the_days_makes_no_pivot_table():
    wide = [[k, sum(c), *i] for k, c, i in zip(KEYWORDS, CLICKED, SHOWN, strict=True)]
    header = [["", "", "Impressions", *[""] * 39], ["keyword", "clicks", *DATES]]
    assert_same_figures(read(as_csv(header + wide)), CAMPAIGN)


def in_utc(zone, write=lambda moment: f"{moment:%Y-%m-%dT%H:%M:%S}.000Z"):
    def stamp(day):
        return write(datetime.combine(day, time(), ZoneInfo(zone)).astimezone(UTC))

    return as_csv([HEADER, *([k, stamp(day), i, c] for k, day, i, c in ROWS)])


@pytest.mark.parametrize(
    "zone",
    ["Europe/Berlin", "Europe/London", "America/Los_Angeles", "Asia/Kolkata", "Pacific/Auckland"],
)
def test_local_midnight_written_in_utc(zone):
    for content in (
        in_utc(zone),
        in_utc(zone, lambda moment: f"{moment:%Y-%m-%d %H:%M:%S} UTC"),
        in_utc(zone, lambda moment: int(moment.timestamp()) * 1000),
    ):
        assert_same_figures(read(content), CAMPAIGN)
        assert "was read as 2025-03-" in warned(content)["dates_shifted"]


def test_midnight_in_utc_is_no_shift():
    assert warned(in_utc("UTC")) == {}
    assert_same_figures(read(in_utc("UTC") + b",2026-01-01 13:00:00,,\n"), CAMPAIGN)


def test_a_date_format_that_spells_the_time_is_obeyed_aloud():
    content, form = in_utc("Asia/Tokyo"), "%Y-%m-%dT15:00:00.000Z"
    assert read(content, date_format=form).summary.start_date == date(2025, 2, 28)
    assert (
        "leave out date_format to read it as 2025-03-01"
        in warned(content, date_format=form)["dates_shifted"]
    )


def test_hours_are_not_taken_for_a_time_zone():
    for hours in ((22, 23), (0, 1), (0, 6, 12, 18)):
        rows = [[k, f"{d}T{hour:02}:00:00Z", i, c] for k, d, i, c in ROWS for hour in hours]
        assert "Segment the report by day" in refusal(as_csv([HEADER, *rows]))


@pytest.mark.parametrize(
    ("write", "codes"),
    [
        ("{} 12:00:00".format, []),
        ("{:%m/%d/%Y} 12:00 PM".format, []),
        (lambda day: (day - date(1899, 12, 30)).days + 0.5, []),
        ("{}T12:00:00Z".format, ["dates_shifted"]),
    ],
)
def test_noon_is_its_own_day(write, codes):
    content = as_csv([HEADER, *([k, write(d), i, c] for k, d, i, c in ROWS)])
    assert_same_figures(read(content), CAMPAIGN)
    assert list(warned(content)) == codes


def test_a_file_as_long_as_a_sheet_is_pointed_out():
    rows = sample(n=257, p=255).rows()
    assert "65,536 rows" in warned(as_csv([HEADER, *rows]))["may_be_cut_off"]


def test_parquet_keeps_enough_of_unknown_columns_to_tell_rows_apart():
    frame = pl.DataFrame({"slot": ["top", "side"], "link": ["x" * 99 + end for end in "ab"]})
    frame.with_columns(raw=pl.lit(b"\xff")).write_parquet(buffer := io.BytesIO())
    files = unpack(Source("a", buffer), Budget(Limits()), str.isupper)
    table = pl.read_csv(next(files).file.read(), infer_schema=False)
    files.close()
    assert table["slot"].to_list() == ["top", "side"]
    assert table["link"].n_unique() == 2
    assert table["link"].str.len_bytes().max() <= 20


@pytest.mark.parametrize("unit", [["campaign"], []])
def test_a_table_of_sums_above_the_keywords_is_passed_over(unit):
    by_day = zip(DATES, CAMPAIGN.impressions.sum(0), CAMPAIGN.clicks.sum(0), strict=True)
    sums = [[*unit, *HEADER[1:]], *([*["Shop"] * len(unit), *day] for day in by_day)]
    content = as_csv([*sums, [], HEADER, *ROWS])
    assert_same_figures(read(content), CAMPAIGN)
    assert read(content, method="daily").summary.keywords_used == len(KEYWORDS)
