"""The shapes of JSON, whole and cut into parts of any size."""

import json
import random

import pytest

from service.errors import TooLargeError
from service.uploads.formats import lazy_json
from service.uploads.tables.json import table
from tests.support.answers import (
    apple_keywords,
    dumped,
    google_results,
    grouped,
    in_parts,
    json_lines,
    pandas_json,
    records,
)
from tests.support.campaigns import HEADER, assert_same_figures, read, sample
from tests.support.reading import refusal, warned

CAMPAIGN = sample(n=12, p=40)
CAMPAIGN.keywords[:4] = ['24" tent, [new]', "back\\slash\\", '{"a": [', "größe ⛺"]
ROWS = CAMPAIGN.rows()
BY_KEYWORD, BY_DAY = grouped(ROWS, 0), grouped(ROWS, 1)


def counts(row):
    return {"impressions": row[2], "clicks": row[3]}


def days(rows):
    return [{"date": row[1], **counts(row)} for row in rows]


def keywords(rows):
    return [{"keyword": row[0], **counts(row)} for row in rows]


SHAPES = {
    **{
        o: pandas_json(ROWS, o) for o in ("columns", "index", "records", "split", "table", "values")
    },
    "split, with an index": {
        "columns": HEADER[2:],
        "index": [row[:2] for row in ROWS],
        "data": [row[2:] for row in ROWS],
    },
    "names after the rows": {"data": ROWS, "columns": HEADER},
    "names further out": {"columns": [*HEADER, "n"], "result": {"rows": [[*r, 7] for r in ROWS]}},
    "a header row beside other names": {"fields": ["a"], "values": [HEADER, *ROWS]},
    "a header row": {"range": "A1:D481", "values": [HEADER, *ROWS]},
    "a list for each column": dict(zip(HEADER, zip(*ROWS, strict=True), strict=True)),
    "searchStream": [
        *({"results": part, "requestId": "r"} for part in in_parts(google_results(ROWS), 200)),
        {"summaryRow": {"metrics": {"clicks": "9", "impressions": "99"}}, "requestId": "r"},
    ],
    "an unusual name": {"response": {"keywordStats": records(ROWS)}, "errors": [], "error": None},
    "sums beside the rows": {
        "totals": [{"clicks": 9, "impressions": 99}],
        "rows": records(ROWS),
        "byDay": days(BY_KEYWORD["keyword 5"]),
        "date": "2026-01-01",
    },
    "a breakdown in each row": [
        {**row, "top": [{"device": "Mobile", "impressions": 1, "clicks": 0}]}
        for row in records(ROWS)
    ],
    "Apple": {
        "data": {
            "reportingDataResponse": {
                "row": [{"granularity": [], "metadata": {"keyword": "idle"}}, *apple_keywords(ROWS)]
            }
        },
        "pagination": {"totalResults": 13, "startIndex": 0, "itemsPerPage": 13},
        "error": None,
    },
    "days in `keywords`": {
        "keywords": [{"keyword": k, "days": days(r)} for k, r in BY_KEYWORD.items()]
    },
    "keywords in days": [{"date": day, "keywords": keywords(r)} for day, r in BY_DAY.items()],
    "days as keys of lists": {day: keywords(rows) for day, rows in BY_DAY.items()},
    "days as keys of rows": [
        {"keyword": k, "daily": {str(row[1]): counts(row) for row in rows}}
        for k, rows in BY_KEYWORD.items()
    ],
    "lists in each keyword": [
        dict(zip(("keyword", "dates", *HEADER[2:]), (k, *[*zip(*r, strict=True)][1:]), strict=True))
        for k, r in BY_KEYWORD.items()
    ],
    "Search Console": {
        "rows": [{"keys": [r[0], "deu", r[1], "MOBILE"], **counts(r)} for r in ROWS]
    },
    "BigQuery": {
        "schema": {"fields": [{"name": name} for name in HEADER]},
        "totalRows": "480",
        "rows": [{"f": [{"v": str(cell)} for cell in row]} for row in ROWS],
    },
    "Google Analytics": {
        "dimensionHeaders": [{"name": "keyword"}, {"name": "date"}],
        "metricHeaders": [{"name": "impressions"}, {"name": "clicks"}],
        "rows": [
            {
                "dimensionValues": [{"value": k}, {"value": f"{d:%Y%m%d}"}],
                "metricValues": [{"value": str(i)}, {"value": str(c)}],
            }
            for k, d, i, c in ROWS
        ],
        "rowCount": 480,
    },
    "our own": CAMPAIGN.json_by_day(),
}


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(lazy_json, "PART_BYTES", 12_000)
    monkeypatch.setattr(table, "_BLOCK_CELLS", 400)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_is_read_however_it_is_cut(shape, monkeypatch):
    for part_bytes, indent in (
        (1 << 17, None),
        (12_000, None),
        (random.Random(shape).randint(300, 900), 2),
    ):
        monkeypatch.setattr(lazy_json, "PART_BYTES", part_bytes)
        content = dumped(SHAPES[shape], indent=indent, ensure_ascii=bool(indent))
        assert_same_figures(read(content), CAMPAIGN)


@pytest.mark.usefixtures("small_parts")
def test_json_lines_of_rows_and_of_batches():
    assert_same_figures(read(json_lines(records(ROWS))), CAMPAIGN)
    assert_same_figures(read(json_lines(SHAPES["searchStream"])), CAMPAIGN)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_json_in_any_encoding(encoding):
    written = dumped(records(ROWS), indent=1, ensure_ascii=False).decode().replace("\n", "\r\n")
    content = written.replace("⛺", "\\u26fa").encode(encoding)
    assert_same_figures(read(content), CAMPAIGN)


def test_unnamed_columns_are_told_aloud_or_can_be_named():
    assert "[2] is the impressions" in warned(dumped(ROWS))["columns_guessed"]
    more = dumped([[*row, 7] for row in ROWS])
    assert '"[0]", "date", "[2]", "[3]", "[4]"' in refusal(more)
    names = {"keyword_column": "[0]", "impressions_column": "[2]", "clicks_column": "[3]"}
    assert_same_figures(read(more, **names), CAMPAIGN)


@pytest.mark.parametrize(
    ("value", "column"),
    [
        ({keyword: days(rows) for keyword, rows in BY_KEYWORD.items()}, "key"),
        ([{"wort": keyword, "days": days(rows)} for keyword, rows in BY_KEYWORD.items()], "wort"),
    ],
)
def test_a_keyword_under_an_unknown_name_can_be_named(value, column):
    assert f'"{column}"' in refusal(dumped(value))
    assert_same_figures(read(dumped(value), keyword_column=column), CAMPAIGN)


def test_a_keywords_total_is_not_taken_for_each_day():
    value = [
        {"keyword": k, "clicks": 9, "days": [{"date": r[1], "impressions": r[2]} for r in rows]}
        for k, rows in BY_KEYWORD.items()
    ]
    assert "No clicks column" in refusal(dumped(value))


@pytest.mark.usefixtures("small_parts")
def test_a_key_that_only_late_rows_have_is_read():
    rows = records(ROWS)
    for row in rows[-40:]:
        row |= {"keyword": "keyword 5", "match_type": "Exact"}
    upload = read(dumped(rows), limits={"max_rows": len(rows)})
    assert upload.inputs.steady.impressions.tolist() == CAMPAIGN.impressions.tolist()


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("value", [-1, 1.5, True, [3], "x", 10**30])
def test_a_bad_value_is_found_by_its_row(value):
    rows = records(ROWS)
    rows[400]["clicks"] = value
    assert 'row 401, column "clicks"' in refusal(dumped({"rows": rows}))


@pytest.mark.usefixtures("small_parts")
def test_broken_json_is_found_by_its_line():
    lines = dumped({"rows": records(ROWS)}, indent=1).split(b"\n")
    for broken in (lines[2003].rstrip(b","), b"]", b"oops", lines[2003].replace(b":", b"")):
        cause = refusal(b"\n".join([*lines[:2003], broken, *lines[2004:]]))
        assert "not valid" in cause
        assert "line 2,004" in cause or "line 2,005" in cause
    assert lines[2005] == b"  },"
    assert "line 2,006" in refusal(b"\n".join([*lines[:2005], *lines[2006:]]))
    assert "not valid at byte 1 of line 1" in refusal(b"\n".join([b"// exported", *lines]))
    assert "not valid at byte 1 of line 1" in refusal(b"// exported\n" + b"".join(lines))
    assert "cut short" in refusal(b"\n".join(lines[:2000]))


@pytest.mark.usefixtures("small_parts")
def test_the_limit_on_depth_holds_anywhere():
    rows = records(ROWS)
    rows[400]["extra"] = json.loads("[" * 30 + "]" * 30)
    assert_same_figures(read(dumped(rows)), CAMPAIGN)
    with pytest.raises(TooLargeError, match="PESES_MAX_JSON_DEPTH"):
        read(dumped({"rows": rows}))


def test_what_python_and_javascript_write_but_json_lacks():
    rows = [{**row, "ctr": float("nan"), "note": "\ud83d"} for row in records(ROWS)]
    rows[7]["keyword"] += "\0"
    assert_same_figures(read(dumped(rows)), CAMPAIGN)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ([{"results": google_results(ROWS)}, {"error": {"code": 13}}], "error message"),
        ([*records(ROWS), {"error": "quota"}], "error message"),
        ({"data": None, "error": {"errors": [{"message": "no"}]}}, "error message"),
        ({"rows": []}, "no rows"),
        ({"rows": [{"a": 1, "b": 2}]}, '"a", "b"'),
        ({"rows": records(ROWS), "options": {"method": "kps"}}, "put the options in the query"),
        ([*records(ROWS), 7], '"7", which is not an object'),
        ([HEADER, [*ROWS[0], 1]], "longer than the header"),
        ([{str(n) + "x": 1} for n in range(5000)], "too many different keys"),
        (SHAPES["a list for each column"] | {"clicks": [1, 2]}, "the same rows"),
        ({"keywords": CAMPAIGN.json()["keywords"]}, "start_date"),
        ({"start_date": "2025-01-01"}, "a list `keywords`"),
    ],
)
def test_what_is_no_table(value, cause):
    assert cause in refusal(dumped(value))
