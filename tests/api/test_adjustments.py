"""Adjustments, as the platforms' own packages read them. Nothing here goes online."""

import csv
import io
from dataclasses import replace
from datetime import date, datetime

import pytest

from service.answers import adjustments, calendars, spreadsheets
from service.answers.adjustments import AdjustmentQuery
from tests.support.accounts import account
from tests.support.daily import black_fridays, factors
from tests.support.deployment import problem
from tests.support.platforms import assert_one_byte_order_mark, read_by_google, read_by_microsoft
from worker.models import DailyModel

CAMPAIGN = black_fridays()


@pytest.fixture(scope="module")
def fit():
    return CAMPAIGN.fit(country="US")


@pytest.fixture(scope="module")
def ask(embedded):
    fit_id = embedded.fit(CAMPAIGN.csv(), method="daily", country="US")["id"]
    return lambda route, **query: embedded.client.get(f"/fits/{fit_id}/{route}", params=query)


def test_two_black_fridays_give_google_one_adjustment_for_the_next(ask):
    (created,) = read_by_google(ask("adjustments", platform="google").text)
    assert created.name == "Black Friday 2026-11-27"
    assert created.start_date_time == "2026-11-27 00:00:00"
    assert created.end_date_time == "2026-12-01 00:00:00"
    assert created.conversion_rate_modifier == pytest.approx(1.8, abs=0.2)
    assert (created.scope.name, [c.name for c in created.advertising_channel_types]) == (
        "CHANNEL",
        ["SEARCH"],
    )


def test_and_microsoft_the_same_in_the_accounts_own_time(ask, tmp_path):
    bulk = ask("adjustments", platform="microsoft")
    assert bulk.text == ask("adjustments.csv").text
    (created,) = read_by_microsoft(bulk.text, tmp_path)
    (google,) = ask("adjustments").json()["operations"]
    assert created.Name == "Black Friday 2026-11-27"
    assert (created.StartDate, created.EndDate) == (datetime(2026, 11, 27), datetime(2026, 12, 1))
    assert 1 + created.AdjustmentPercentage / 100 == pytest.approx(
        google["create"]["conversionRateModifier"]
    )
    assert created.CampaignTypeFilter == ["Search"]
    assert created.DeviceTypeFilter == ["Computers", "Smartphones", "Tablets"]

    bulk = ask("adjustments.csv", time_zone="Australia/Sydney", channel="shopping")
    (created,) = read_by_microsoft(bulk.text, tmp_path)
    assert (created.StartDate, created.CampaignTypeFilter) == (
        datetime(2026, 11, 27),
        ["Shopping"],
    )


@pytest.mark.parametrize(
    "route", ["adjustments", "adjustments.csv", "exclusions", "exclusions.csv"]
)
def test_microsofts_files_start_with_one_byte_order_mark(ask, route):
    assert_one_byte_order_mark(ask(route, platform="microsoft").content)


@pytest.mark.parametrize(
    "channel", ["search,shopping", "shopping, search,search", ["shopping", "search"]]
)
def test_several_channels_are_separated_by_commas_or_repeated(ask, channel):
    (operation,) = ask("adjustments", channel=channel).json()["operations"]
    assert operation["create"]["advertisingChannelTypes"] == ["SEARCH", "SHOPPING"]
    assert "campaigns" not in operation["create"]


def test_performance_max_is_a_type_for_microsoft_and_a_list_of_ids_for_google(ask, tmp_path):
    bulk = ask("adjustments.csv", channel="performance_max")
    (microsoft,) = read_by_microsoft(bulk.text, tmp_path)
    assert microsoft.CampaignTypeFilter == ["PerformanceMax"]

    campaigns = {"campaign_ids": ["11", "22"], "customer_id": "123-456-7890"}
    (google,) = read_by_google(ask("adjustments", channel="performance_max", **campaigns).text)
    assert (google.scope.name, google.advertising_channel_types) == ("CAMPAIGN", [])
    assert google.campaigns == [f"customers/1234567890/campaigns/{id_}" for id_ in (11, 22)]
    assert google.conversion_rate_modifier == pytest.approx(1.8, abs=0.2)


def test_the_longest_list_of_campaigns_fits_in_an_address(ask):
    ids = ",".join(str(2**63 - n) for n in range(1, 2001))
    (google,) = read_by_google(ask("adjustments", campaign_ids=ids, customer_id="1234567890").text)
    assert len(google.campaigns) == 2000


@pytest.mark.parametrize("route", ["adjustments", "exclusions"])
def test_a_choice_of_campaigns_that_the_platform_cannot_take_is_refused(ask, route):
    for query, phrase in (
        ({"channel": "search,performance_max"}, "Performance Max campaigns only by their ids"),
        ({"channel": "search,video"}, "any of search, shopping, display, performance_max"),
        ({"channel": ""}, "channel"),
        ({"campaign_ids": "11"}, "both campaign_ids and customer_id"),
        ({"customer_id": "1234567890"}, "both campaign_ids and customer_id"),
        ({"campaign_ids": "11", "customer_id": "12/34"}, "ten digits"),
        ({"campaign_ids": "11,Brand"}, "numeric id"),
        ({"campaign_ids": 2**63}, "numeric id"),
        ({"campaign_ids": ",".join(map(str, range(1, 2002)))}, "at most 2,000"),
        ({"platform": "microsoft", "customer_id": "1234567890"}, "Google Ads only"),
    ):
        problem(ask(route, **query), 422, phrase)


def test_the_query_narrows_them(ask):
    for query in ({"min_lift": 1.5}, {"end_date": "2026-11-26"}, {"start_date": "2026-12-01"}):
        assert ask("adjustments", **query).json() == {"operations": []}
    (rest,) = ask("adjustments", start_date="2026-11-29").json()["operations"]
    assert rest["create"]["startDateTime"] == "2026-11-29 00:00:00"
    for name, value in (
        ("platform", "yahoo"),
        ("time_zone", "../x"),
        ("time_zone", "Europe"),
        ("min_lift", -1),
    ):
        problem(ask("adjustments", **{name: value}), 422, name)


def test_the_outlook_names_the_event(ask):
    (event,) = ask("outlook", measure="conversions", month="November").json()["events"]
    assert (event["name"], event["years_seen"]) == ("Black Friday", 2)
    assert ask("outlook", measure="conversions", month="October").json()["events"] == []
    rows = csv.DictReader(io.StringIO(ask("outlook.csv", measure="conversions").text))
    assert [row["period"][5:] for row in rows if row["events"]] == [
        "11-27",
        "11-28",
        "11-29",
        "11-30",
    ]


@pytest.mark.parametrize(("lift", "modifier"), [(25, 10), (-0.97, 0.1)])
def test_an_extreme_event_keeps_to_the_limits_and_its_name_stays_text(
    fit, lift, modifier, tmp_path
):
    conversions = fit.measures["conversions"]
    days = {"start_date": date(2026, 10, 25), "end_date": date(2026, 11, 7)}
    event = replace(conversions.outlook.events[0], name="=1+1," + "x" * 300, lift=lift, **days)
    conversions = replace(conversions, outlook=replace(conversions.outlook, events=(event,)))
    model = DailyModel(
        **vars(fit) | {"measures": {"clicks": conversions, "conversions": conversions}}
    )

    query = AdjustmentQuery(time_zone="America/New_York")
    (google,) = read_by_google(adjustments.for_google(model, query).model_dump_json())
    (microsoft,) = read_by_microsoft(adjustments.for_microsoft(model, query), tmp_path)
    assert google.conversion_rate_modifier == modifier
    assert microsoft.AdjustmentPercentage == round(100 * modifier - 100)
    assert len(google.name) <= 255
    assert (microsoft.EndDate - microsoft.StartDate).total_seconds() == 14 * 86400
    assert microsoft.Name.startswith("'=1+1,")
    assert "\"'=1+1," in spreadsheets.outlook_csv(calendars.outlook(model))


def test_an_adjustment_is_late_from_its_first_day_on(fit):
    model = DailyModel(**vars(fit))
    records = adjustments.records(model, AdjustmentQuery())
    assert adjustments.already_started_warning(records, date(2026, 11, 26)) == ""
    assert "Black Friday 2026-11-27" in adjustments.already_started_warning(
        records, date(2026, 11, 27)
    )


CHRISTMAS_2024, CHRISTMAS_2025 = (date(2024, 12, 24), 3), (date(2025, 12, 24), 3)


def adjusted_names(fit):
    return [
        record.name for record in adjustments.records(DailyModel(**vars(fit)), AdjustmentQuery())
    ]


def christmas_fit(factor, *runs, p=400, cause="tracking", **options):
    by_day = factors(p, *((*run, factor - 1) for run in runs))
    return account(p=p, conversions=100, **{cause: by_day}).fit(country="US", **options)


def test_an_outage_at_christmas_is_an_incident_and_no_adjustment():
    fit = christmas_fit(0, CHRISTMAS_2024)
    assert [incident.kind for incident in fit.incidents] == ["conversions_missing"]
    assert adjusted_names(fit) == []


@pytest.mark.parametrize(
    ("factor", "runs", "options"),
    [
        (0, [CHRISTMAS_2024], {"find_incidents": False}),
        (10, [CHRISTMAS_2024], {"find_incidents": False}),
        (0.05, [CHRISTMAS_2024, CHRISTMAS_2025], {"p": 750}),
    ],
    ids=["lost, without the search", "inflated, without the search", "lost every year"],
)
def test_no_adjustment_rests_on_days_that_look_like_an_incident(factor, runs, options):
    fit = christmas_fit(factor, *runs, **options)
    assert fit.incidents == ()
    assert fit.measures["conversions"].outlook.events
    assert adjusted_names(fit) == []
    as_release_1_1_stored_it = replace(fit, incidents=None, demand=None, forecast=None)
    assert adjusted_names(as_release_1_1_stored_it) == []


def test_a_moderate_dip_at_christmas_is_still_an_adjustment():
    fit = christmas_fit(0.45, CHRISTMAS_2024, CHRISTMAS_2025, p=750)
    assert len(adjusted_names(fit)) == 1
