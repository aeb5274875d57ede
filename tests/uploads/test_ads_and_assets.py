"""Rows for each ad or store, which add up, and rows for each asset of an ad, which do not."""

import random

import pytest

from service.uploads.campaign.fingerprints import fingerprint
from tests.support.answers import dumped
from tests.support.campaigns import as_csv, figures_of, read, sample, warning_codes
from tests.support.measures import ROWS, check, is_early, is_first_half, report
from tests.support.reading import refusal

KEYWORD_COUNT = len({row["keyword"] for row in ROWS})


def campaign_of(row):
    return "brand" if is_first_half(row) else "generic"


def beside_each(header, labels):
    return [row | {header: label} for row in ROWS for label in labels]


class TestAssets:
    @pytest.mark.parametrize("header", ["Asset", "Kuva", "ad"])
    @pytest.mark.parametrize("count", [2, 15])
    @pytest.mark.parametrize(
        "columns",
        [
            {"campaign": "keyword"},
            {"keyword": None, "campaign": campaign_of},
            {"ad id": "keyword", "campaign": campaign_of},
            {"conversions": None, "value": None, "cost": None},
        ],
        ids=["one ad", "several ads", "several ads with ids", "no amounts"],
    )
    def test_figures_in_full_beside_each_are_refused(self, header, count, columns):
        content = report(beside_each(header, range(count)), **columns)
        cause = refusal(content, method="daily")
        assert f'column "{header}"' in cause
        assert "listed for each of its assets" in cause

    @pytest.mark.parametrize("option", ["keyword_column", "ad_group_column"])
    def test_naming_the_column_does_not_hide_them(self, option):
        content = report(beside_each("Asset", "abc"), campaign="keyword")
        assert "assets" in refusal(content, method="daily", **{option: "Asset"})

    @pytest.mark.parametrize(
        ("header", "write"), [("Asset type", as_csv), ("adGroupAdAssetView.fieldType", dumped)]
    )
    def test_headlines_beside_other_assets_are_refused_whatever_their_figures(self, header, write):
        rows = beside_each(header, ["HEADLINE", "DESCRIPTION"])
        rows = [row | {"impressions": row["impressions"] + n % 2} for n, row in enumerate(rows)]
        assert "a row for each asset" in refusal(report(rows, write), method="daily")

    def test_assets_with_figures_of_their_own_are_added_with_a_warning(self):
        advice = check(report(Asset="keyword"), warns=["repeated_rows"])
        assert "without assets" in advice
        assert "keyword_column" not in advice

    def test_many_small_rows_that_are_equal_by_chance_are_added(self):
        rng = random.Random(0)
        rows = [
            {"date": row["date"], "Kaupunki": town, "impressions": shown, "clicks": shown // 12}
            for row in ROWS[:14]
            for town in range(100)
            for shown in [round(10 * rng.paretovariate(2))]
        ]
        upload = read(report(rows), method="daily")
        assert upload.summary.totals.impressions == sum(row["impressions"] for row in rows)


@pytest.mark.parametrize("header", ["ad", "Store"])
class TestAdsAndStores:
    @pytest.mark.parametrize("write", [as_csv, dumped])
    @pytest.mark.parametrize("parents", [{}, {"campaign": campaign_of}])
    def test_they_are_read_as_if_they_had_been_named(self, header, parents, write):
        content = report(ROWS, write, **parents, **{header: "keyword"})
        check(content)
        upload = read(content, method="daily")
        named = read(content, method="daily", keyword_column=header)
        assert sorted(upload.keywords) == sorted(named.keywords)
        assert figures_of(upload) == figures_of(named)
        assert upload.summary.columns["keyword"] == header

    def test_the_papers_method_takes_them(self, header):
        clean = sample(n=12, p=20).csv()
        upload = read(clean.replace(b"keyword", header.encode(), 1))
        assert (figures_of(upload), warning_codes(upload)) == (figures_of(read(clean)), [])

    def test_one_file_decides_for_all(self, header):
        rows = [row for row in ROWS if is_early(row) or row["keyword"] == "item 00"]
        parts = ([row for row in rows if is_early(row) == early] for early in (False, True))
        upload = read(*(report(part, **{header: "keyword"}) for part in parts), method="daily")
        assert upload.summary.keywords_used == KEYWORD_COUNT

    def test_they_are_added_up_within_a_keyword(self, header):
        content = report(**{header: lambda row: row["keyword"]}, keyword=campaign_of)
        check(content)
        assert read(content, method="daily").summary.keywords_used == 2

    def test_one_that_tells_nothing_apart_keeps_the_fingerprint(self, header):
        plain = report(campaign="keyword")
        labelled = report(campaign="keyword", **{header: campaign_of})
        assert len({fingerprint(read(file, method="daily")) for file in (plain, labelled)}) == 1


def test_metas_ad_sets_in_italian_are_added_up_by_campaign():
    content = report(**{"Campagna": campaign_of, "Nome del gruppo di inserzioni": "keyword"})
    check(content)
    assert read(content, method="daily").summary.keywords_used == 2
