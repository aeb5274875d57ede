"""Real campaigns, from the upload to the forecast: what their plain totals show must come out."""

import csv
import gzip
from collections import Counter
from datetime import date
from functools import cache

import numpy as np
import pytest

from estimator.campaign import TOTALS
from estimator.periods import Period

COUNTRIES = {"shop": {"country": "US"}, "visitors": {"country": "US"}, "garden": {"country": "CZ"}}
SHOP_INCIDENTS = [
    ("paused", Period.of(date(2024, 1, 12), date(2024, 1, 25))),
    ("conversions_missing", Period.of(date(2024, 5, 22), date(2024, 5, 30))),
    ("conversions_missing", Period.of(date(2025, 11, 1), date(2025, 11, 23))),
    ("paused", Period.of(date(2026, 1, 24), date(2026, 2, 2))),
]


@pytest.fixture(scope="module")
def fitted(real_report):
    @cache
    def fit(service, name):
        content = real_report(name).read_bytes()
        return service.fit(content, method="daily", **COUNTRIES.get(name, {}))

    return fit


@pytest.fixture
def shop(fitted, embedded):
    return fitted(embedded, "shop")["result"]


def period_of(found):
    return Period.of(*(date.fromisoformat(found[end]) for end in ("start_date", "end_date")))


def plain_clicks(path):
    """By day, without the product's reader."""
    clicks = Counter()
    with gzip.open(path, "rt") as text:
        for row in csv.DictReader(text):
            clicks[row["date"]] += int(row["clicks"])
    return {date.fromisoformat(day): total for day, total in clicks.items()}


def test_the_shop_goes_in_and_next_november_comes_out(service, fitted, real_report):
    address = f"/fits/{fitted(service, 'shop')['id']}/forecast"
    (november,) = service.client.get(address, params={"month": "November"}).json()["periods"]
    assert (november["period"], november["days"]) == ("2026-11", 30)
    assert "Black Friday" in november["occasions"]
    assert all(0 < november[m]["lower"] < november[m]["upper"] for m in TOTALS)
    clicks = plain_clicks(real_report("shop"))
    last = sum(total for day, total in clicks.items() if (day.year, day.month) == (2025, 11))
    assert last < november["clicks"]["expected"] < 2.5 * last  # it has grown since

    days = service.client.get(address, params={"by": "day"}).json()["periods"]
    peak = max(days, key=lambda day: day["clicks"]["expected"])
    assert "2026-11-26" <= peak["period"] <= "2026-12-01"


def test_the_shops_next_july_converts_as_its_past_months_did(embedded, fitted):
    address = f"/fits/{fitted(embedded, 'shop')['id']}/forecast"
    (july,) = embedded.client.get(address, params={"month": "2026-07"}).json()["periods"]
    assert 0.016 < july["conversions"]["expected"] / july["clicks"]["expected"] < 0.03


@pytest.mark.parametrize(("name", "last_day"), [("garden", "2026-08-13"), ("bing", "2024-09-21")])
def test_a_lasting_cut_is_forecast_to_go_on(embedded, real_report, name, last_day):
    content, options = real_report(name).read_bytes(), COUNTRIES.get(name, {})
    fit = embedded.fit(content, method="daily", end_date=last_day, **options)
    forecast = embedded.client.get(f"/fits/{fit['id']}/forecast", params={"by": "day"}).json()
    assert "assumes_new_level" in [warning["code"] for warning in forecast["warnings"]]

    clicks, end = plain_clicks(real_report(name)), date.fromisoformat(last_day)
    last_three_weeks = sum(n for day, n in clicks.items() if 0 <= (end - day).days < 21)
    next_three_weeks = sum(day["clicks"]["expected"] for day in forecast["periods"][:21])
    assert last_three_weeks / 2 < next_three_weeks < 2 * last_three_weeks


def test_in_february_the_shop_is_not_paused_since_christmas(embedded, real_report):
    content = real_report("shop").read_bytes()
    fit = embedded.fit(content, method="daily", country="US", end_date="2026-02-16")
    last = fit["result"]["incidents"][-1]
    assert (last["kind"], period_of(last), last["ongoing"]) == (*SHOP_INCIDENTS[-1], False)


def test_the_shops_season_is_november_and_december(shop):
    demand = shop["demand"]
    assert [m["month"] for m in demand["months"] if m["lower"] > 0] == ["November", "December"]
    (occasion,) = (o for o in demand["occasions"] if o["name"] == "Black Friday")
    assert occasion["start_date"] <= "2026-11-27" <= occasion["end_date"]
    assert (occasion["lower"] > 0, occasion["years_seen"]) == (True, 2)
    assert demand["last_day_unfinished"]
    assert [a["error"] < a["plain_error"] / 2 for a in demand["accuracy"]] == [True, True]


def test_the_shops_four_incidents_are_found_and_are_no_events(shop):
    assert len(shop["incidents"]) == len(SHOP_INCIDENTS)
    for kind, known in SHOP_INCIDENTS:
        (found,) = (i for i in shop["incidents"] if period_of(i).touches(known))
        assert (found["kind"], found["ongoing"]) == (kind, False)
        assert found["share"] < 0.3
        # In November the conversions came back over some days.
        slack = 3 if known.start.month == 11 else 1
        assert abs(period_of(found).start - known.start).days <= 1
        assert abs(period_of(found).end - known.end).days <= slack
        for measure in ("clicks", "conversions"):
            assert not any(period_of(e).touches(known) for e in shop["daily"][measure]["events"])


@pytest.mark.parametrize(("name", "clearest"), [("adwords", "Sunday"), ("accounts", "Saturday")])
def test_the_weekdays_are_those_of_the_plain_totals(embedded, fitted, real_report, name, clearest):
    clicks = plain_clicks(real_report(name))
    means = [np.mean([n for day, n in clicks.items() if day.weekday() == w]) for w in range(7)]
    weekdays = fitted(embedded, name)["result"]["demand"]["weekdays"]
    assert [w["lift"] for w in weekdays] == pytest.approx(means / np.mean(means) - 1, abs=0.02)
    found = max(weekdays, key=lambda weekday: abs(weekday["lift"]))
    assert found["weekday"] == clearest
    assert found["lower"] * found["upper"] > 0


def test_three_sales_are_peaks_at_their_plain_size(embedded, fitted, real_report):
    demand = fitted(embedded, "sales")["result"]["demand"]
    clicks = plain_clicks(real_report("sales"))
    median_day = np.median([*clicks.values()])
    sales = {(9, 7, 11): None, (10, 8, 10): None, (11, 24, 29): "Black Friday"}
    for (month, first, last), name in sales.items():
        sale = Period.of(date(2020, month, first), date(2020, month, last))
        (peak,) = (peak for peak in demand["peaks"] if period_of(peak).touches(sale))
        found = period_of(peak)
        assert max(abs(found.start - sale.start), abs(found.end - sale.end)).days <= 1
        mean = np.mean([n for day, n in clicks.items() if found.start <= day <= found.end])
        assert (peak["name"], peak["clicks_per_day"]) == (name, pytest.approx(mean))
        assert 1 + peak["lift"] == pytest.approx(mean / median_day, rel=0.2)
    (black_friday,) = demand["occasions"]
    assert black_friday["forecast_lift"] < 2.5 < black_friday["lift"]


@pytest.mark.parametrize(("name", "lift"), [("garden", -0.99), ("bing", -0.9), ("charity", -0.95)])
def test_the_largest_fall_is_that_of_the_plain_totals(embedded, fitted, real_report, name, lift):
    changes = fitted(embedded, name)["result"]["demand"]["changes"]
    fall = min(changes, key=lambda change: change["lift"])
    clicks = plain_clicks(real_report(name))
    before, after = (
        np.mean([n for day, n in clicks.items() if period.start <= day <= period.end])
        for period in (period_of(fall["before"]), period_of(fall["after"]))
    )
    assert fall["lift"] == pytest.approx(after / before - 1, abs=0.005)
    assert fall["lift"] == pytest.approx(lift, abs=0.02)


@pytest.mark.parametrize("name", ["adwords", "visitors"])
def test_steady_campaigns_have_no_incident(embedded, fitted, name):
    assert fitted(embedded, name)["result"]["incidents"] == []


def test_a_websites_visitors_stay_away_on_holidays(embedded, fitted):
    occasions = fitted(embedded, "visitors")["result"]["demand"]["occasions"]
    dips = {occasion["name"] for occasion in occasions if occasion["upper"] < 0}
    assert dips >= {"Thanksgiving Day", "Christmas Day", "Independence Day", "Labor Day"}
