"""What the daily report says of rates is in the data, and nothing else is."""

import json
import math
import re
from dataclasses import replace
from datetime import date

import pytest

from estimator.daily.lifts import Weekday, lift_with_interval
from service.pages import wording
from service.pages.daily.ranking import top_findings
from service.pages.daily.rate_findings import rate_reports
from tests.support.reports import Report, fitted
from tests.support.shops import BLACK_FRIDAY_CSV, between, shop


def report(content, **options):
    return Report(*fitted(content, method="daily", **options))


def percent(text):
    """Return the first change that the text names: 30 for "30% more", −30 for "30% fewer"."""
    size, direction = re.search(r"([\d.]+)% (more|fewer|less)", text).groups()
    return float(size) if direction == "more" else -float(size)


def with_clicks(model, **changes):
    """Return the model with these fields of its fit of the clicks replaced."""
    return replace(model, measures={"clicks": replace(model.clicks, **changes)})


@pytest.fixture(scope="module")
def flat():
    return fitted(shop(p=70), method="daily")


def test_from_findings_to_downloads():
    page = report(BLACK_FRIDAY_CSV, country="US")
    (october,) = (
        s for s in page.top_findings if s.startswith("6 to 10 October 2025: the same impr")
    )
    assert percent(october) == pytest.approx(30, abs=5)
    assert percent(page.card("More volume Twice the impressions")) == pytest.approx(62, abs=3)
    black_friday = page.card("Event Black Friday, 28 November to 1 December 2025 the same clicks")
    assert percent(black_friday) == pytest.approx(80, abs=20)
    assert "Cost per click: no clear pattern or change" in page.text
    assert re.search(r"Black Friday, 27 to 30 November 2026 Conversions per .* 1 year", page.text)
    for phrase in (
        "1 to 7 days",
        "time zone",
        "Nothing is sent",
        "not the outcome of an experiment",
    ):
        assert phrase in page.text
    is_late = date.today() >= date(2026, 11, 27)
    assert ("Already past or under way: Black Friday 2026-11-27" in page.text) == is_late

    (operation,) = json.loads(page.downloads["google-adjustments.json"])["operations"]
    assert operation["create"]["startDateTime"] == "2026-11-27 00:00:00"
    assert "11/27/2026 00:00:00" in page.downloads["microsoft-adjustments.csv"]
    assert page.downloads["outlook-conversions.csv"].count("Black Friday") == 4
    assert "<form" not in page.html  # saved from the command line, it has no service to ask


def test_a_flat_calendar_has_only_its_returns(flat):
    page = Report(*flat)
    assert page.headline == "No weekday, season or holiday stands out in your clicks"
    assert [card[:43] for card in page.cards] == ["More volume Twice the impressions went with"]
    assert page.top_findings == []
    assert len(page.visible_text.split()) < 300
    for phrase in (
        "No event or lasting change",
        "No weekday stands",
        "fit again with your country",
    ):
        assert phrase in page.text
    assert "they need conversions" in page.text
    assert not [name for name in page.downloads if "adjustments" in name]


def test_a_step_a_pause_and_closed_sundays_in_ad_groups():
    page = report(
        shop(
            p=150,
            unit="ad group",
            clicks=between("2025-12-10", "2027", 0.7),
            runs=lambda day: day.month != 10 and day.weekday() != 6,
        )
    )
    assert page.top_findings[0].startswith("From 10 December 2025: the same impressions brought")
    assert percent(page.top_findings[0]) == pytest.approx(-30, abs=4)
    for phrase in ("40 ad groups", "October 2025 no data", "Sundays no data", "Gaps are days"):
        assert phrase in page.text
    assert "ad groups share these patterns? Yes" in page.text


def test_two_years_tell_a_season_from_a_trend():
    start = date(2023, 1, 1)

    def calendar(day):
        years = (day - start).days / 365
        return 1.3**years * (1 + 0.15 * math.exp(2 * math.cos(2 * math.pi * (years - 0.54)) - 2))

    fit, model, _ = fitted(shop(n=15, p=730, start=start, clicks=calendar), method="daily")
    season, trend = rate_reports(fit, model)[0].recurring
    assert season.subject == "July (average of 2 years)"
    assert percent(season.change) == pytest.approx(10, abs=4)
    assert percent(trend.change) == pytest.approx(30, abs=3)


def test_findings_are_ranked_by_what_is_at_stake():
    brief, long = between("2025-09-20", "2025-09-20", 2), between("2025-10-06", "2025-10-19", 1.25)
    page = report(shop(clicks=lambda day: brief(day) * long(day)))
    assert [s.split(":")[0] for s in page.top_findings[:2]] == [
        "6 to 19 October 2025",
        "20 September 2025",
    ]
    assert percent(page.top_findings[0]) < percent(page.top_findings[1])


def test_too_few_clicks_give_no_finding():
    page = report(shop(n=5, p=28, rate=0.005, conversions=lambda day: 1, order_rate=0.5))
    assert page.headline == "Too little data to tell what drives your clicks"
    assert page.cards == page.top_findings == []
    assert {*page.downloads} == {"forecast-by-month.csv", "forecast-by-day.csv"}
    assert "Conversions per click: too little data to tell" in page.text


def test_too_few_conversions_give_no_adjustment():
    content = shop(conversions=between("2025-11-28", "2025-12-01", 3), order_rate=0.0004)
    page = report(content, country="US")
    assert "Conversions per click: too little data to tell" in page.text
    assert "there are too few conversions" in page.text
    assert not [name for name in page.downloads if "conversions" in name or "adjust" in name]


@pytest.mark.parametrize("unsure", [{"shrinkage_weight": 0.4}, {"std_error": 0.25}])
def test_unsure_returns_are_not_told(flat, unsure):
    fit, model, _ = flat
    model = with_clicks(model, returns=replace(model.clicks.returns, **unsure))
    (clicks,) = rate_reports(fit, model)
    assert clicks.returns.sentence == "Twice the impressions: too little data to tell"
    assert clicks.returns.is_doubtful


@pytest.mark.parametrize(
    ("z", "gain", "doubtful"), [(2.3, 0.01, []), (3, 0.01, [False]), (3, -0.001, [True])]
)
def test_a_weekday_must_stand_out_among_seven_and_hold(flat, z, gain, doubtful):
    fit, model, _ = flat
    monday = Weekday(*lift_with_interval(0.1, (0.1 / z) ** 2), "Monday")
    assert monday.is_clear
    model = with_clicks(model, weekdays=(monday, *model.clicks.weekdays[1:]), held_out_gain=gain)
    (clicks,) = rate_reports(fit, model)
    assert [finding.is_doubtful for finding in clicks.recurring] == doubtful
    assert clicks.validation_answer.startswith("Yes" if gain > 0 else "No.")
    assert len(top_findings([clicks], model.demand.totals)) == doubtful.count(False)


def test_one_keyword_and_a_known_date_that_is_ordinary():
    page = report(shop(n=1, p=28, rate=1), known_dates=["2025-09-10"], resamples=2)
    assert "no clear change" in page.card("Your date 10 September 2025")
    assert "1 keyword, 1 to 28 September 2025" in page.text
    assert "too few keywords to check that" in page.text


@pytest.mark.parametrize(
    ("first", "text"),
    [
        ("2026-02-03", "3 February 2026"),
        ("2026-02-01", "1 to 3 February 2026"),
        ("2026-01-30", "30 January to 3 February 2026"),
        ("2025-02-01", "1 February 2025 to 3 February 2026"),
    ],
)
def test_days_say_what_they_share_once(first, text):
    assert wording.days(date.fromisoformat(first), date(2026, 2, 3)) == text
