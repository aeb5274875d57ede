"""What a fit takes of an upload: methods, units, groups and campaigns."""

import io
import json

import numpy as np
import pytest

from service.errors import InvalidRequestError, InvalidUploadError
from service.options import from_fields
from service.uploads.campaign import trajectories
from service.uploads.campaign.fingerprints import fingerprint, legacy_fingerprint
from service.uploads.campaign.order import sort_order
from service.uploads.campaign.received import UploadedData
from service.uploads.formats.limits import Limits
from service.uploads.formats.source import Source
from tests.support.campaigns import HEADER, as_csv, figures_of, read, sample, warning_codes
from tests.support.data import EXPORTS, NO_REAL_CAMPAIGN, real_report
from tests.support.reading import refusal
from worker.store.arrays import pack_campaign, unpack_campaign

CAMPAIGN = sample(n=12, p=30)
ROWS, CLEAN = CAMPAIGN.rows(), CAMPAIGN.csv()
NAMES = ("Boots, US", "Boots", "[Brand] UK")
ACCOUNT = [
    [f"text {k % 4}", *row[1:], NAMES[k // 4], 100 + k // 4, f"group {k % 2}"]
    for number, row in enumerate(ROWS)
    for k in [number // 30]
]


def account(rows=ACCOUNT):
    return as_csv([[*HEADER, "Campaign", "Campaign ID", "Ad group"], *rows])


def test_daily_takes_sparse_keywords_and_pauses_without_a_grid():
    rows = [row for n, row in enumerate(ROWS) if n % 7 == 0 and row[1].day not in (1, 2, 3, 9)]
    rows += [["never shown", "2025-07-20", 0, 0], ["never clicked", "2025-07-20", 5, 0]]
    upload = read(as_csv([HEADER, *rows]), method="daily", limits={"max_cells": 1})
    assert (upload.summary.keywords_used, upload.summary.clicks_used_share) == (13, 1)
    assert [keyword.keyword for keyword in upload.dropped] == ["never shown"]
    assert len(upload.inputs.campaign.days) == len(rows) - 1
    assert upload.inputs.steady is upload.inputs.campaign.undated_clicks is None
    assert "08-01 to 2025-08-03, 2025-08-09. Those days are treated as" in str(upload.warnings)


def test_what_daily_cannot_take():
    body = CAMPAIGN.json_by_day(method="daily")
    body["keywords"][0]["covariates"] = {"price": 1}
    assert read(json.dumps(body).encode()).options.covariates == []
    body["keywords"][5]["clicks"] = 9
    assert "needs clicks by day" in refusal(json.dumps(body).encode())
    assert "no clicks" in refusal(as_csv([HEADER, *([*r[:3], 0] for r in ROWS)]), method="daily")
    assert "outside the window" in refusal(CLEAN, method="daily", known_dates=["2024-01-01"])
    assert "at least 14" in refusal(CLEAN, method="daily", end_date="2025-07-27")
    for name, value in (("min_active_share", 0.5), ("covariates", ["keyword"])):
        with pytest.raises(InvalidRequestError, match=f"leave out {name}"):
            read(CLEAN, method="daily", **{name: value})


@pytest.mark.parametrize(
    ("header", "coarser", "unit"),
    [
        ("Customer Search Term", "Page", "search_term"),
        ("Landing page", "Item ID", "page"),
        ("Advertised ASIN", "Ad group", "product"),
        ("Ad group ID", "Campaign", "ad_group"),
        ("Kampagne", "Account", "campaign"),
        ("Account", "Notes", "account"),
    ],
)
def test_the_finest_unit_stands_for_the_keyword(header, coarser, unit):
    upload = read(as_csv([[coarser, header, *HEADER[1:]], *(["x", *row] for row in ROWS)]))
    assert (upload.summary.unit, figures_of(upload)) == (unit, figures_of(read(CLEAN)))
    assert upload.keywords[3].label == "keyword 3"


def test_a_file_without_any_unit_is_one_series():
    content = as_csv([HEADER[1:], *(row[1:] for row in ROWS[:30]), ["Total", 1, 1]])
    summary = read(content, method="daily").summary
    assert (summary.unit, summary.keywords_used, summary.skipped.total) == ("account", 1, 1)


def test_anonymised_queries_are_skipped_and_counted():
    hidden = [["", day, 50, 1] for day in CAMPAIGN.dates]
    upload = read(as_csv([["query", *HEADER[1:]], *ROWS, *hidden]))
    assert (upload.summary.skipped.no_keyword, warning_codes(upload)[0]) == (30, "anonymised_rows")


@pytest.mark.parametrize(
    ("group_by", "key", "label"),
    [
        ("keyword", lambda row: row[0], "text 0"),
        ("ad_group", lambda row: row[4] + row[6], "group 0"),
        ("campaign", lambda row: row[4], "Boots, US"),
    ],
)
def test_group_by_is_as_if_the_groups_had_been_sent(group_by, key, label):
    upload = read(account(), method="daily", group_by=group_by)
    by_hand = read(as_csv([HEADER, *([key(row), *row[1:4]] for row in ACCOUNT)]), method="daily")
    assert figures_of(upload) == figures_of(by_hand)
    assert (upload.summary.unit, upload.keywords[0].label) == (group_by, label)


@pytest.mark.parametrize(
    ("texts", "names"),
    [
        (["Boots, US"], NAMES[:1]),
        (["Boots,[Brand] UK"], NAMES[1:]),
        (["[Brand] UK", "Boots, US,Boots"], NAMES),
        (['["Boots"]'], NAMES[1:2]),
        (["102"], NAMES[2:]),
    ],
)
def test_campaigns_are_as_if_only_they_had_been_sent(texts, names):
    rows = [row for row in ACCOUNT if row[4] != "Boots" or row[1].day != 15]
    given = dict(from_fields(("campaigns", text) for text in texts))
    upload = read(account(rows), method="daily", **given)
    alone = read(account([row for row in rows if row[4] in names]), method="daily")
    assert figures_of(upload) == figures_of(alone)


def test_a_renamed_campaign_is_found_by_either_name():
    rows = [[*r[:4], "Shoes", *r[5:]] if r[5] == 101 and r[1].month == 8 else r for r in ACCOUNT]
    old, new = (read(account(rows), method="daily", campaigns=[n]) for n in ("Boots", "Shoes"))
    assert figures_of(old) == figures_of(new)
    assert (new.summary.keywords_used, new.summary.days) == (4, 30)


def test_groups_need_their_columns_and_one_value_of_each_covariate():
    for options in ({"campaigns": ["Boots"]}, {"group_by": "campaign"}):
        with pytest.raises(InvalidRequestError, match="campaign_column"):
            read(CLEAN, **options)
    with pytest.raises(InvalidRequestError, match="differs within"):
        read(account(), group_by="keyword", covariates=["Campaign"])


def test_the_paper_s_filter_says_when_it_leaves_most_clicks_out():
    rows = [*ROWS, ["burst", "2025-07-20", 10**6, 3 * CAMPAIGN.clicks.sum()]]
    upload = read(as_csv([HEADER, *rows]))
    assert (upload.summary.clicks_used_share, warning_codes(upload)[-1]) == (
        0.25,
        "few_clicks_used",
    )
    for advice in (upload.warnings[-1].detail, refusal(as_csv([HEADER, *rows[100:]]))):
        assert "method=daily" in advice
        assert "group_by" in advice
        assert "min_active_share" not in advice


@pytest.mark.parametrize(
    ("name", "unit", "amounts"),
    [
        ("adwords", "keyword", []),
        ("mats", "keyword", ["conversions", "value", "cost"]),
        ("accounts", "account", ["cost"]),
        ("display", "ad_group", ["conversions", "value", "cost"]),
    ],
)
def test_the_real_campaigns_need_no_option_but_the_method(name, unit, amounts):
    content = (real_report(name) or pytest.skip(NO_REAL_CAMPAIGN)).read_bytes()
    upload = read(content, method="daily")
    assert (upload.summary.unit, list(upload.inputs.campaign.amounts)) == (unit, amounts)
    if name == "mats":
        assert upload.inputs.campaign.amounts["conversions"].sum() == 40
        shares = [read(content, group_by=by).summary.clicks_used_share for by in (None, "keyword")]
        assert shares == pytest.approx([0.10, 0.87], abs=0.005)


def test_more_keywords_than_sixteen_bits_hold_are_put_in_order():
    keywords, days = np.random.default_rng(0).integers([[200_000], [70_000]], size=(2, 5000))
    for own in (days, np.sort(days)):
        assert sort_order(keywords, own).tolist() == np.lexsort([own, keywords]).tolist()


def test_new_keywords_come_in_blocks_and_need_the_fit_s_unit(monkeypatch):
    def new(content):
        sources = [Source("new.csv", io.BytesIO(content))]
        return trajectories.read_trajectories(sources, [], Limits(), fit.summary, fit.options)

    fit = read(CLEAN, method="daily")
    monkeypatch.setattr(trajectories, "_BLOCK_KEYWORDS", 5)
    blocks = [impressions for impressions, _ in new(CLEAN).blocks()]
    assert (len(blocks), np.vstack(blocks).tolist()) == (3, CAMPAIGN.impressions.tolist())
    with pytest.raises(InvalidUploadError, match="keyword_column"):
        new(CLEAN.replace(b"keyword,", b"campaign,"))


def test_a_stored_upload_comes_back_whole():
    received = read(account(), covariates=["Ad group"]).received
    campaign = unpack_campaign(pack_campaign(received.campaign))
    again = UploadedData.unpack(campaign, received.pack_names())
    for part in ("keywords", "covariates", "metadata"):
        assert getattr(again, part) == getattr(received, part)


def test_a_fingerprint_covers_the_whole_upload_in_any_order():
    def of(rows):
        return fingerprint(read(as_csv([[*HEADER, "cost"], *rows])))

    first, second, *rest = rows = [[*row, 1.5] for row in [*ROWS, ["rare", ROWS[0][1], 1, 0]]]
    moved = [[*first[:3], first[3] + second[3], 1.5], [*second[:3], 0, 1.5], *rest]
    costlier = [[*first[:4], 1.6], second, *rest]
    rarer = [*rows[:-1], ["rare", ROWS[0][1], 2, 0, 1.5]]
    assert of(rows) == of(rows[::-1])
    assert len({of(each) for each in (rows, moved, costlier, rarer)}) == 4


def _with_ids_amounts_and_a_large_dropped_keyword():
    rows = [
        [f"text {k}", day, 9 + k * d % 11, 1 + k, 7000 + k, "exact", 5, "A", 0.25, 1]
        for k in range(12)
        for d, day in enumerate(CAMPAIGN.dates)
    ]
    header = [*HEADER, "Keyword ID", "Match type", "Campaign ID", "Campaign", "Cost", "Conversions"]
    return as_csv([header, *rows, ["rare", CAMPAIGN.start, 10**6, *rows[0][3:4], 1, *rows[0][5:]]])


@pytest.mark.parametrize(
    ("name", "options", "start"),
    [
        ("", {}, "a401f37b23812d47"),
        ("", {"start_date": "2025-07-20", "method": "kps"}, "28c305fd4fe3a335"),
        ("google-search-stream.json.gz", {}, "469540a5e9e72bcc"),
        ("google-keywords-table.csv", {"name": "Größe"}, "c66c87e411f88b9e"),
        ("wide.csv", {}, "8b5ca14c2a7cbd80"),
    ],
)
def test_the_fingerprint_of_the_first_release_is_reproduced(name, options, start):
    """The expected ones were computed by version 1.0."""
    made = _with_ids_amounts_and_a_large_dropped_keyword
    upload = read((EXPORTS / name).read_bytes() if name else made(), **options)
    assert legacy_fingerprint(upload).startswith(start)
