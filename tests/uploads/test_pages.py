"""An API's answer that comes in pages."""

from itertools import permutations

import pytest

from tests.support.answers import apple_keywords, dumped, in_parts, json_lines, records
from tests.support.campaigns import assert_same_figures, read, sample
from tests.support.dialects import zipped
from tests.support.reading import refusal, warned

CAMPAIGN = sample(n=12, p=25)
# Each keyword-day has two rows, and a page ends between them.
ROWS = [
    {**row, "impressions": shown, "clicks": clicked, "device": device}
    for row in records(CAMPAIGN.rows())
    for shown, clicked, device in (
        (row["impressions"] - 1, 0, "Mobile"),
        (1, row["clicks"], "Tablet"),
    )
]
PARTS = in_parts(ROWS, 201)

SIGNS = {
    "nextPageToken": lambda n, more: {"nextPageToken": f"t{n}"} if more else {},
    "next_page_token": lambda n, more: {"next_page_token": f"t{n}" if more else ""},
    "nextToken": lambda n, more: {"nextToken": f"t{n}" if more else None},
    "paging.next": lambda n, more: {
        "paging": {"cursors": {"after": "a"}} | ({"next": f"u{n}"} if more else {})
    },
    "@odata.nextLink": lambda n, more: {"@odata.nextLink": f"u{n}"} if more else {},
    "links.next": lambda n, more: {"links": {"next": f"u{n}" if more else None}},
    "has_more": lambda n, more: {"has_more": more, "next_cursor": f"c{n}"},
    "pageToken": lambda n, more: {"pageToken": f"t{n}"} if more else {},
    "totalRows": lambda n, more: {"totalRows": "600"} | ({"pageToken": f"t{n}"} if more else {}),
    "pagination.totalResults": lambda n, _: {
        "pagination": {"totalResults": 600, "startIndex": 201 * n}
    },
    "page_info.total_page": lambda n, _: {"page_info": {"page": n + 1, "total_page": 3}},
    "total": lambda n, _: {"total": 600, "offset": 201 * n, "limit": 201},
}


def pages(sign):
    return [{"results": part, **SIGNS[sign](n, n < 2)} for n, part in enumerate(PARTS)]


@pytest.mark.parametrize("sign", SIGNS)
def test_pages_are_joined_and_the_last_must_be_there(sign):
    first, second, last = pages(sign)
    for sent in ([first], [second, first], [first, second, second]):
        assert f"`{sign}`" in refusal(*map(dumped, sent))
    assert "only part" in refusal(dumped([first, second]))
    assert_same_figures(read(*map(dumped, [last, first, second])), CAMPAIGN)
    assert_same_figures(read(dumped([second, last, first])), CAMPAIGN)
    # The refusal's other advice.
    assert_same_figures(read(dumped({"results": ROWS})), CAMPAIGN)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_pages_in_any_order_and_container(order):
    sent = [pages("nextPageToken")[n] for n in order]
    assert_same_figures(read(json_lines(sent)), CAMPAIGN)
    assert_same_figures(read(zipped(map(dumped, sent))), CAMPAIGN)
    assert_same_figures(read(dumped({"pages": sent})), CAMPAIGN)


def test_rows_sent_twice_count_once():
    files = list(map(dumped, pages("nextPageToken")))
    assert_same_figures(read(*files[:2], dumped({"results": ROWS[300:]})), CAMPAIGN)
    assert_same_figures(read(*files, files[0], files[2]), CAMPAIGN)


@pytest.mark.parametrize("empty", [{"results": []}, {"fieldMask": "metrics.clicks"}, {}])
def test_the_last_page_may_be_empty(empty):
    full = {"results": ROWS, "nextPageToken": "t"}
    assert_same_figures(read(dumped(empty), dumped(full)), CAMPAIGN)
    for both in permutations([full, empty]):
        assert_same_figures(read(dumped(both)), CAMPAIGN)


def test_totals_show_a_missing_middle_page_and_count_nested_keywords():
    first, _, last = pages("totalRows")
    assert "600 rows, but the upload has 399" in refusal(dumped(first), dumped(last))
    halves = [
        dumped({"data": {"row": half}, "pagination": {"totalResults": 12, "startIndex": 6 * n}})
        for n, half in enumerate(in_parts(apple_keywords(CAMPAIGN.rows()), 6))
    ]
    assert "12 rows, but the upload has 6" in refusal(halves[0])
    assert_same_figures(read(*halves), CAMPAIGN)


def test_what_only_looks_like_paging():
    assert_same_figures(read(dumped({"rows": ROWS, "total": 9000, "start": 20250715})), CAMPAIGN)
    manifest = dumped({"items": [{"name": "a"}], "total_count": 9})
    assert_same_figures(read(zipped([manifest, dumped(ROWS)])), CAMPAIGN)


def test_another_file_is_no_last_page():
    assert "only part" in refusal(dumped(pages("nextToken")[0]), CAMPAIGN.csv())


def test_whole_answers_that_overlap_are_not_added():
    answers = [{"results": part, "totalRows": 400} for part in (ROWS[:400], ROWS[200:])]
    assert_same_figures(read(*map(dumped, answers)), CAMPAIGN)


def test_a_bad_value_is_found_in_its_own_file():
    first, second, last = pages("nextPageToken")
    second["results"] = [*PARTS[1][:4], {**PARTS[1][4], "clicks": -1}]
    assert "b.csv, row 5" in refusal(*map(dumped, [first, second, last]))


def test_a_full_page_of_search_console_is_pointed_out():
    rows = sample(n=25, p=41).rows()
    rows = [{"keys": [day, k], "impressions": i, "clicks": c} for k, day, i, c in rows]
    first, rest = (dumped({"rows": part}) for part in in_parts(rows, 1000))
    assert "may_be_cut_off" in warned(first)
    assert warned(first, rest) == {}
