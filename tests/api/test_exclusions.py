"""Data exclusions, as the platforms' own packages read them."""

from dataclasses import replace
from datetime import date, datetime

import pytest

from estimator.daily.incidents import Incident
from service.answers import exclusions
from service.answers.exclusions import ExclusionQuery
from service.errors import ConflictError
from tests.support.daily import draw
from tests.support.platforms import read_by_google, read_by_microsoft
from worker.models import DailyModel

INCIDENTS = (
    Incident("paused", date(2024, 1, 10), date(2024, 1, 14), False, 0.1),
    Incident("conversions_missing", date(2024, 2, 1), date(2024, 2, 29), False, 0.08),
    Incident("conversions_inflated", date(2024, 3, 4), date(2024, 3, 17), False, 9),
    Incident("ignored", date(2024, 4, 1), date(2024, 4, 2), False, None),
    Incident("conversions_missing", date(2024, 6, 26), date(2024, 6, 28), True, 0),
)


@pytest.fixture(scope="module")
def model():
    return DailyModel(**vars(draw(n=10, conversions=1).fit()) | {"incidents": INCIDENTS})


def days(model, **query):
    records = exclusions.records(model, ExclusionQuery(**query))
    return [f"{record.first:%m-%d}/{record.last:%m-%d}" for record in records]


def test_only_incidents_in_conversions_are_excluded_in_parts_of_at_most_14_days(model):
    assert days(model) == [
        "02-01/02-09",
        "02-10/02-19",
        "02-20/02-29",
        "03-04/03-17",
        "06-26/06-28",
    ]


def test_a_delay_starts_them_earlier_and_puts_no_day_in_two(model):
    assert days(model, conversion_delay=5) == [
        *("01-27/02-06", "02-07/02-17", "02-18/02-29"),
        *("03-01/03-08", "03-09/03-17", "06-21/06-28"),
    ]
    assert days(model, conversion_delay=40)[0].startswith("12-23")


def test_dates_narrow_them(model):
    assert days(model, start_date="2024-02-25", end_date="2024-03-04") == [
        "02-25/02-29",
        "03-04/03-04",
    ]
    assert days(model, start_date="2024-06-24", conversion_delay=5) == ["06-24/06-28"]
    assert days(model, end_date="2024-01-31") == []


def test_both_platforms_read_the_same_exclusions(model, tmp_path):
    query = ExclusionQuery(channel="shopping", start_date="2024-03-01")
    body = exclusions.for_google(model, query).model_dump_json()
    google = read_by_google(body, "BiddingDataExclusions")
    bulk = exclusions.for_microsoft(model, query)
    microsoft = read_by_microsoft(bulk, tmp_path, "data_exclusion")

    assert [(g.name, g.start_date_time, g.end_date_time) for g in google] == [
        ("Conversions inflated 2024-03-04", "2024-03-04 00:00:00", "2024-03-18 00:00:00"),
        ("Conversions missing 2024-06-26", "2024-06-26 00:00:00", "2024-06-29 00:00:00"),
    ]
    assert ["had not ended" in g.description for g in google] == [False, True]
    for g, m in zip(google, microsoft, strict=True):
        assert (m.Name, m.Description) == (g.name, g.description)
        assert m.StartDate == datetime.fromisoformat(g.start_date_time)
        assert m.EndDate == datetime.fromisoformat(g.end_date_time)
        assert (g.scope.name, g.advertising_channel_types[0].name) == ("CHANNEL", "SHOPPING")
        assert m.CampaignTypeFilter == ["Shopping"]
        assert m.DeviceTypeFilter == ["Computers", "Smartphones", "Tablets"]


def in_both_formats(model, folder, **query):
    """Return the last incident's exclusions as Google's and as Microsoft's package read them."""
    query |= {"start_date": "2024-06-01"}
    account = {"customer_id": "1234567890"} if "campaign_ids" in query else {}
    body = exclusions.for_google(model, ExclusionQuery(**query, **account)).model_dump_json()
    bulk = exclusions.for_microsoft(model, ExclusionQuery(**query))
    google = read_by_google(body, "BiddingDataExclusions")
    return google, read_by_microsoft(bulk, folder, "data_exclusion")


@pytest.mark.parametrize(
    ("query", "channels", "campaign_types"),
    [
        ({}, "SEARCH", "Search"),
        ({"channel": "display,search"}, "SEARCH DISPLAY", "Search Audience"),
        ({"channel": "all"}, "SEARCH SHOPPING DISPLAY", "Search Shopping Audience PerformanceMax"),
    ],
)
def test_one_record_covers_all_the_channels(model, tmp_path, query, channels, campaign_types):
    (google,), (microsoft,) = in_both_formats(model, tmp_path, **query)
    assert [channel.name for channel in google.advertising_channel_types] == channels.split()
    assert microsoft.CampaignTypeFilter == campaign_types.split()


def test_campaign_ids_get_a_record_of_their_own(model, tmp_path):
    google, microsoft = in_both_formats(model, tmp_path, channel="all", campaign_ids="11,22,11")
    assert [(g.scope.name, len(g.advertising_channel_types), g.campaigns) for g in google] == [
        ("CHANNEL", 3, []),
        ("CAMPAIGN", 0, ["customers/1234567890/campaigns/11", "customers/1234567890/campaigns/22"]),
    ]
    assert google[0].name != google[1].name
    assert google[0].start_date_time == google[1].start_date_time
    by_type, by_id = microsoft
    assert [campaign.CampaignId for campaign in by_id.CampaignAssociations] == [11, 22]
    assert "Search" not in str(by_id.CampaignTypeFilter)
    assert "CampaignId" not in str(by_type.CampaignAssociations)

    assert in_both_formats(model, tmp_path, campaign_ids="11,22")[0] == google[1:]


def test_a_fit_from_before_incidents_is_told_to_refit(model):
    with pytest.raises(ConflictError, match="refits"):
        days(replace(model, incidents=None))
