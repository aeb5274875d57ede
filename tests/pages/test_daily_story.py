"""The daily report answers a manager's four questions, briefly and in order."""

import csv
import json
import re
from datetime import timedelta

import pytest

from service.example_account import account_csv
from service.pages import wording
from tests.support.accounts import account, demand_of, monthly_budget
from tests.support.daily import START, factors
from tests.support.data import NO_REAL_CAMPAIGN, real_report
from tests.support.platforms import assert_one_byte_order_mark
from tests.support.reports import Report, fitted
from tests.support.shops import between, shop
from tests.support.stored import STORED, restore
from worker.results import FitWarning

QUESTIONS = [
    "What drives my clicks?",
    "What is coming?",
    "Is anything broken?",
    "When did my ads perform better or worse?",
]


def report(content, **options):
    return Report(*fitted(content, method="daily", **options))


@pytest.fixture(scope="module")
def example():
    return report(account_csv(), country="US")


def test_the_example_account_in_a_minute(example):
    assert re.findall("<h2>(.*)</h2>", example.html)[:4] == QUESTIONS
    assert example.headline == (
        "November and December are your peak season: 59% more clicks than an average day"
    )
    assert len(example.visible_text.split()) <= 700
    assert re.search(
        r"Black Friday, 26 to 29 November 2027: expect 2\.2 times the clicks .* "
        r"Tested on your past data, .*"
        r"11 to 19 August 2026: looks like broken tracking .* "
        r"9 to 17 March 2026: looks like a pause",
        example.visible_text,
    )
    assert "<script" not in example.html
    assert not re.search(r'(src|href)="(?!data:|#)', example.html)


def test_the_table_is_the_download(example):
    rows = csv.DictReader(example.downloads["forecast-by-month.csv"].splitlines())
    (march,) = (row for row in rows if row["period"] == "2027-03")
    shown = re.search(r"Mar 2027 ([\d,]+)", example.visible_text)[1]
    assert float(shown.replace(",", "")) == pytest.approx(float(march["clicks"]), rel=0.005)
    (exclusion,) = json.loads(example.downloads["google-exclusions.json"])["operations"]
    assert exclusion["create"]["startDateTime"] == "2026-08-11 00:00:00"


def test_one_sale_in_conversions_and_value_is_one_finding(example):
    (sale,) = (stake for stake in example.top_findings if "May 2026" in stake)
    assert sale.startswith(  # The account is drawn with a lift of 40%.
        "12 to 18 May 2026: the same clicks brought 47% more conversions and 47% more value."
    )
    assert len(example.top_findings) <= 5


def test_the_returns_of_cost_are_no_advice(example):
    assert "extra clicks cost" not in example.text
    assert "advertisers buy more of them when they are cheap" in example.text


def test_what_is_still_broken_comes_first():
    drawn = account(p=200, demand=factors(200, (60, 8, -1)), tracking=factors(200, (190, 10, -1)))
    page = report(drawn.csv())
    since = wording.day(START + timedelta(190))
    alarm = f"Since {since}, and still going on ?: looks like broken tracking"
    assert re.search(f"{alarm}.* What drives .* broken\\? {alarm}.* a pause", page.visible_text)


@pytest.mark.parametrize(
    ("calendar", "headline"),
    [
        # The true lift is 1.5 against the week's average of 7.5 / 7, which is 40%.
        (
            {"clicks": lambda day: 1.5 if day.weekday() == 6 else 1},
            "Sundays bring 41% more clicks than an average day",
        ),
        (
            {"runs": lambda day: day.weekday() < 5},
            "Your ads are off on Saturdays and Sundays",
        ),
        # Four months cannot tell a season from a change that lasts.
        (
            {"clicks": between("2025-11-01", "2027", 2)},
            "Clicks rose by 98%, from 860 a day (1 September to 31 October 2025) "
            "to 1,700 a day (since 1 November 2025)",
        ),
    ],
)
def test_the_headline_is_the_largest_thing_in_the_demand(calendar, headline):
    assert report(shop(**calendar)).headline == headline


def test_the_table_marks_no_weekday_of_a_flat_account_that_is_off_at_weekends():
    page = report(shop(n=8, runs=lambda day: day.weekday() < 5, swing=0.1))
    table = re.search("(?s)<th>Weekday</th>.*?</table>", page.html)[0]
    assert (table.count("ads off"), table.count("clear")) == (2, 0)


def test_peaks_without_a_name_are_told_and_drawn():
    demand = factors(150, (40, 3, 4), (100, 2, 2))
    page = report(account(n=4, p=150, demand=demand, restless=0.3).csv())
    assert re.fullmatch(r"10 to 12 February 2024: [45].* of the surrounding weeks", page.headline)
    assert "Another peak: 10 to 11 April 2024." in page.visible_text
    assert re.search("<svg.*?</svg>", page.html)[0].count(">Peak<") == 2


def test_a_lasting_cut_is_the_headline_and_is_not_said_to_be_left_out():
    page = report(account(n=4, p=150, demand=factors(150, (110, 40, -0.98)), restless=0.3).csv())
    assert re.fullmatch(r"Clicks fell by 98%, .* \(since 20 April 2024\)", page.headline)
    assert "assumes that clicks stay as low as in the ongoing pause" in page.visible_text
    assert "left out of the findings" not in page.text


def test_the_months_within_a_lasting_rise_are_no_quiet_season(real_report):
    page = report(real_report("charity").read_bytes(), country="US")
    assert "Clicks rose 14-fold" in page.visible_text
    assert "quiet season" not in page.visible_text


@pytest.mark.parametrize(("days", "trickle"), [(182, 0), (178, 0), (182, 0.05)])
def test_a_monthly_budget_that_runs_out_is_told_and_is_no_fall(days, trickle):
    demand = monthly_budget(0, days, 8, 14, trickle)
    page = report(account(n=4, p=days, demand=demand, restless=0.3).csv())
    told = re.search(r"off for the last (\d+) days .* monthly budget runs out", page.visible_text)
    assert 8 <= int(told[1]) <= 14
    assert "Clicks fell" not in page.text


@pytest.mark.parametrize(("days", "fewest", "most"), [(91, 8, 14), (121, 14, 20), (152, 12, 12)])
def test_the_last_days_of_a_spent_budget_are_no_lasting_change(days, fewest, most):
    drawn = account(n=4, p=days, demand=monthly_budget(0, days, fewest, most), restless=0.3)
    assert demand_of(drawn)[0].changes == ()


def test_ads_that_stay_off_after_a_spent_budget_are_a_fall():
    demand = monthly_budget(0, 240, 3, 6) * factors(240, (210, 30, -1))
    (fall,) = demand_of(account(n=4, p=240, demand=demand, restless=0.3))[0].changes
    assert fall.lift == pytest.approx(-1, abs=0.001)


def test_days_off_every_week_are_no_spent_budget():
    page = report(shop(n=4, p=300, runs=lambda day: day.weekday() < 3))
    assert "budget runs out" not in page.text


def test_unusual_last_days_are_no_all_clear():
    fit, model, inputs = fitted(shop(n=4, p=42), method="daily")
    assert "No pause was found" in Report(fit, model, inputs).text
    warning = FitWarning(code="unusual_last_days", detail="The last two days are odd.")
    page = Report(fit.model_copy(update={"warnings": [warning]}), model, inputs)
    assert "Is anything broken? The last two days are odd." in page.visible_text
    assert "No pause was found" not in page.text


def test_a_fit_of_version_1_1_keeps_its_page(deploy):
    service = deploy()
    record = restore(service, STORED / "0002", "embedded")
    client, key = service.start().client, {"Authorization": f"Bearer {record['keys']['first']}"}
    fits = (fit for fit in record["answers"].values() if "options" in fit)
    (daily,) = (fit for fit in fits if fit["options"]["method"] == "daily")
    page = client.get(f"/fits/{daily['id']}/report", headers=key).text
    headline = re.search("<h1>(.*)</h1>", page)[1]
    assert headline == (  # The campaign was drawn with a lift of 100% on that day.
        "Martin Luther King Jr. Day, 15 January 2024: the same impressions brought 109% more clicks"
    )
    assert "An earlier version made this fit" in page
    assert "Adjustments for Google Ads" in page
    assert headline in client.get("/", headers=key).text


# The plain daily totals give −27% for the Saturdays, +45% for the last four weeks, and −82%. They
# give 2.41 times the clicks for the shop's Black Fridays, which the forecast shrinks to 2.08.
@pytest.mark.parametrize(
    ("name", "headline", "phrases"),
    [
        (
            "shop",
            "November and December are your peak season: 2.8 times the clicks of an average day",
            [
                "Black Friday brings 2.4 times the clicks of the surrounding weeks",
                "Black Friday, 26 to 30 November 2026: expect 2.1 times the clicks",
            ],
        ),
        (
            "mats",
            "The last four weeks had 45% more clicks than the first four weeks",
            [
                "Twice the impressions went with 48% more clicks",
                "Conversions per click: too little data to tell",
            ],
        ),
        (
            "accounts",
            "Saturdays bring 27% fewer clicks than an average day",
            [" 11 accounts,", "Twice the impressions too little data to tell"],
        ),
        (
            "display",
            "Clicks fell by 82%, from 55,000 a day (1 to 30 April 2020) "
            "to 9,700 a day (since 1 June 2020)",
            [" 244 ad groups,", "From 1 June 2020: the same impressions brought 28% fewer clicks"],
        ),
    ],
)
def test_real_campaigns(name, headline, phrases):
    if not (path := real_report(name)):
        pytest.skip(NO_REAL_CAMPAIGN)
    options = {"country": "US"} if name == "shop" else {}
    page = report(path.read_bytes(), **options)
    assert page.headline == headline
    assert [phrase for phrase in phrases if phrase not in page.text] == []
    assert len(page.visible_text.split()) <= 700


def test_the_report_offers_exclusions_for_search_and_for_the_whole_account(example):
    for name, channels, campaign_types in (
        ("exclusions", ["SEARCH"], ",Search,"),
        (
            "exclusions-all-channels",
            ["SEARCH", "SHOPPING", "DISPLAY"],
            "Search,Shopping,Audience,PerformanceMax",
        ),
    ):
        (exclusion,) = json.loads(example.downloads[f"google-{name}.json"])["operations"]
        assert exclusion["create"]["advertisingChannelTypes"] == channels
        assert campaign_types in example.downloads[f"microsoft-{name}.csv"]
    for name in ("adjustments", "exclusions", "exclusions-all-channels"):
        assert_one_byte_order_mark(example.downloads[f"microsoft-{name}.csv"].encode())
