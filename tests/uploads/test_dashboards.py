"""JSON in which the rows by day lie beside summaries and other lists."""

import pytest

from tests.support.answers import dumped
from tests.support.campaigns import read, warning_codes
from tests.support.measures import ROWS, TOTALS, check
from tests.support.reading import refusal

DATES = sorted({row["date"] for row in ROWS})


def sums(days):
    return {name: sum(row[name] for row in ROWS if row["date"] in days) for name in TOTALS}


DAILY = [{"date": day, **sums([day])} for day in DATES]
PERIOD = {"date_from": DATES[0], "date_to": DATES[-1]}
KEYWORDS = [{"text": f"word {n}", "impressions": 900, "clicks": 40} for n in range(5)]
CAMPAIGNS = [{"campaign": "a", "campaign_id": 1, "account": "b", **TOTALS}]


def top(column):
    """A ranking of five names, each with a date."""
    return [{column: f"name {n}", **DAILY[3 * n]} for n in range(5)]


NEIGHBOURS = {
    "top campaigns with dates": {"top_campaigns": top("campaign")},
    "top keywords under a common key": {"items": top("keyword")},
    "top entries under an unknown header": {"best": top("title")},
    "campaigns with their totals and first days": {
        "campaigns": [{"campaign": name, "date": DATES[n], **TOTALS} for n, name in enumerate("ab")]
    },
    "keywords": {"summary": PERIOD | {"total_clicks": 9}, "keywords": KEYWORDS},
    "keywords and a start date": {"start_date": DATES[0], "keywords": KEYWORDS},
    "keywords as texts": {"start_date": DATES[0], "keywords": ["shoes", "boots"]},
    "a list with more known columns": {"campaigns": CAMPAIGNS, "summary": PERIOD},
    "a list with a period": {"campaigns": [CAMPAIGNS[0] | PERIOD]},
    "a list with Meta's period": {
        "data": [CAMPAIGNS[0] | {"date_start": DATES[0], "date_stop": DATES[-1]}]
    },
    "a dated summary": {"summary": [{"date": DATES[-1], **CAMPAIGNS[0]}]},
    "a dated summary object": {"summary": {"date": DATES[-1], **PERIOD, **TOTALS}},
    "weeks": {"weekly": [{"date": DATES[n], **sums(DATES[n : n + 7])} for n in range(0, 42, 7)]},
    "other figures by day": {"devices": [{"date": d, "campaign": "a", "clicks": 1} for d in DATES]},
    "today's keywords": {"keywords": [{"keyword": "a", "date": DATES[-1], **TOTALS}]},
    "the last week again": {"last_7_days": DAILY[-7:]},
    "the best days again": {"top_days": [day | {"rank": 1} for day in DAILY[3:30:6]]},
    "all days again": {"chart": DAILY},
    "the days of each campaign": {"campaigns": [{"name": "a", "daily": DAILY[:30]}]},
    "the days of each unknown segment": {"split": [day | {"Laite": "a"} for day in DAILY]},
}


@pytest.mark.parametrize("name", NEIGHBOURS)
def test_the_list_by_day_is_taken(name):
    check(dumped({**NEIGHBOURS[name], "daily": DAILY}))
    check(dumped({"report": {"timeline": DAILY}, **NEIGHBOURS[name]}))


def test_the_period_of_the_report_is_not_that_of_a_row():
    rows = [{"date_start": day, **sums([day])} for day in DATES]
    check(dumped({"summary": PERIOD, "rows": rows}))


def test_a_keyword_may_have_the_name_of_a_summary():
    names = {"item 00": "weekly", "item 01": "daily"}
    lists = {}
    for row in ROWS:
        figures = {name: row[name] for name in ("date", *TOTALS)}
        lists.setdefault(names.get(row["keyword"], row["keyword"]), []).append(figures)
    check(dumped(lists), options={"keyword_column": "key"})


def test_lists_that_may_be_keywords_of_their_own_are_all_kept():
    def with_more(days):
        return {name: TOTALS[name] + sum(day[name] for day in days) for name in TOTALS}

    week = DAILY[-7:]
    check(dumped({"a": DAILY, "b": week}), options={"keyword_column": "key"}, **with_more(week))
    labelled = {"a": {"keyword": "a", "days": DAILY}, "b": {"keyword": "b", "days": week}}
    check(dumped(labelled), **with_more(week))

    # Two rare keywords are equal by chance, and a third has only one day.
    rare = [dict.fromkeys(TOTALS, 0) | {"date": day, "impressions": 1} for day in DATES[:5]]
    content = dumped({"daily": DAILY, "a": rare, "b": rare, "c": rare[:1]})
    check(content, warns=["repeated_rows"], **with_more([*rare, *rare, rare[0]]))


@pytest.mark.parametrize("column", ["campaign", "title"])
def test_a_ranking_gives_way_to_a_history_under_any_key(column):
    check(dumped({"top": top(column), "chart": DAILY}))


def flat_and_nested(rows):
    """The rows as one list, and as a list of days inside each keyword."""
    days = {}
    for row in rows:
        days.setdefault(row["keyword"], []).append({n: row[n] for n in ("date", *TOTALS)})
    return rows, [{"keyword": keyword, "days": own} for keyword, own in days.items()]


@pytest.mark.parametrize("keywords", flat_and_nested(ROWS))
def test_a_full_breakdown_is_preferred_to_the_sums_by_day(keywords):
    upload = read(dumped({"daily": DAILY, "breakdown": keywords}), method="daily")
    assert (upload.summary.unit, upload.warnings) == ("keyword", [])
    assert upload.summary.totals.clicks == TOTALS["clicks"]


@pytest.mark.parametrize(
    "keywords", flat_and_nested([r for r in ROWS if r["keyword"] != "item 00"])
)
def test_a_breakdown_that_lacks_some_traffic_is_read_with_a_warning(keywords):
    upload = read(dumped({"daily": DAILY, "breakdown": keywords}), method="daily")
    assert (upload.summary.unit, warning_codes(upload)) == ("keyword", ["may_be_cut_off"])
    assert '"daily" have 112,066 impressions on 42 days' in upload.warnings[0].detail


@pytest.mark.parametrize(
    "best",
    [
        *flat_and_nested([row for row in ROWS if row["keyword"] == "item 00"]),
        [{"campaign": "a", "date": DATES[n], **TOTALS} for n in range(3)],
    ],
    ids=["little traffic", "little traffic, nested", "few days"],
)
def test_lists_that_differ_widely_are_refused_and_named(best):
    message = refusal(dumped({"daily": DAILY, "best": best}), method="daily")
    assert "several lists that could be the report" in message
    assert '"daily"' in message
    assert '"best"' in message


def test_a_small_part_of_one_table_is_no_ranking():
    rare = [ROWS[n] | {"keyword": f"rare {n}"} for n in range(2)]
    upload = read(dumped({"a": ROWS, "b": rare}), method="daily")
    assert upload.summary.rows_read == len(ROWS) + len(rare)


def test_the_rows_of_a_file_for_each_day_are_no_ranking():
    rows_by_day = ([row for row in ROWS if row["date"] == day] for day in DATES)
    check(*(dumped({"rows": rows, "trend": DAILY}) for rows in rows_by_day))
