"""Coming events as the ad platforms' seasonality adjustments. Nothing is sent anywhere."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import ConfigDict, Field
from pydantic.alias_generators import to_camel

from service.answers.calendars import measure_of
from service.answers.questions import Question
from service.answers.spreadsheets import as_csv
from worker.models import Model
from worker.schema import Schema

_LOWEST, _HIGHEST = 0.1, 10.0  # of the conversion rate's factor
_NAME_LENGTH = 100
_CAMPAIGN_TYPES = {"search": "Search", "shopping": "Shopping", "display": "Audience"}
_BULK_COLUMNS = (
    *("Type", "Status", "Name", "Id", "Seasonality Adjustment", "Description", "Start Date"),
    *("End Date", "Adjustment Value", "Campaign Type", "Device Type"),
)


class AdjustmentQuery(Question):
    platform: Literal["google", "microsoft"] = "google"
    """`google` gives JSON operations, and `microsoft` a bulk file in CSV."""
    start_date: datetime.date | None = None
    """Leave out the days before it. By default the day after the window."""
    end_date: datetime.date | None = None
    """Leave out the days after it. By default 400 days after the window."""
    min_lift: float = Field(0.3, ge=0)
    """The least change of conversion rate, up or down."""
    channel: Literal["search", "shopping", "display"] = "search"
    """The kind of campaigns that the adjustments apply to."""
    time_zone: ZoneInfo = Field(ZoneInfo("UTC"), examples=["America/New_York"])
    """The account's. Microsoft's bulk file has its times in UTC, so they are converted."""


class GoogleAdjustment(Schema):
    """A `BiddingSeasonalityAdjustment` of the Google Ads API, in the account's time zone."""

    model_config = ConfigDict(
        alias_generator=to_camel, validate_by_name=True, serialize_by_alias=True
    )

    name: str = Field(examples=["Black Friday 2026-11-27"])
    description: str
    scope: str = "CHANNEL"
    advertising_channel_types: list[str] = Field(examples=[["SEARCH"]])
    start_date_time: str = Field(examples=["2026-11-27 00:00:00"])
    """Inclusive."""
    end_date_time: str = Field(examples=["2026-12-01 00:00:00"])
    """Exclusive."""
    conversion_rate_modifier: float = Field(examples=[1.8])


class GoogleOperation(Schema):
    """One change to make."""

    create: GoogleAdjustment


class GoogleAdjustments(Schema):
    """The body of a request to `customers/ID/biddingSeasonalityAdjustments:mutate`."""

    operations: list[GoogleOperation]


@dataclass(frozen=True)
class _Adjustment:
    name: str
    description: str
    start: datetime.datetime
    stop: datetime.datetime  # the midnight after its last day
    factor: float


def for_google(model: Model, query: AdjustmentQuery) -> GoogleAdjustments:
    created = (
        GoogleAdjustment(
            name=found.name,
            description=found.description,
            advertising_channel_types=[query.channel.upper()],
            start_date_time=f"{found.start:%Y-%m-%d %H:%M:%S}",
            end_date_time=f"{found.stop:%Y-%m-%d %H:%M:%S}",
            conversion_rate_modifier=found.factor,
        )
        for found in _adjustments(model, query)
    )
    return GoogleAdjustments(operations=[GoogleOperation(create=each) for each in created])


def for_microsoft(model: Model, query: AdjustmentQuery) -> str:
    def in_utc(moment: datetime.datetime) -> str:
        return f"{moment.astimezone(UTC):%m/%d/%Y %H:%M:%S}"

    records = (
        (
            *("Seasonality Adjustment", "Active", "", "", found.name, found.description),
            in_utc(found.start),
            # The night when clocks go back would make the longest event an hour too long.
            in_utc(min(found.stop, found.start.astimezone(UTC) + timedelta(14))),
            round(100 * (found.factor - 1)),
            *(_CAMPAIGN_TYPES[query.channel], "Computers,Smartphones,Tablets"),
        )
        for found in _adjustments(model, query)
    )
    version = ("Format Version", "", "6.0", *[""] * (len(_BULK_COLUMNS) - 3))
    return as_csv(_BULK_COLUMNS, [version, *records])


def _adjustments(model: Model, query: AdjustmentQuery) -> Iterator[_Adjustment]:
    """No event is longer than the platforms' 14 days, and the outlook holds only clear ones."""
    outlook = measure_of(model, "conversions").outlook
    asked = outlook.window.between(query.start_date, query.end_date)
    for event in outlook.events:
        if abs(event.lift) < query.min_lift or not event.period.touches(asked):
            continue
        first = max(event.start_date, asked.start)
        last = min(event.end_date, query.end_date or event.end_date)
        years = "1 year" if event.years_seen == 1 else f"{event.years_seen} years"
        yield _Adjustment(
            name=f"{(event.name or '')[: _NAME_LENGTH - 11]} {first}",
            description=f"Conversion rate {event.lift:+.0%} (95% limits {event.lower:+.0%} to "
            f"{event.upper:+.0%}), seen in {years}. From peses.",
            start=datetime.datetime.combine(first, time(), query.time_zone),
            stop=datetime.datetime.combine(last + timedelta(1), time(), query.time_zone),
            factor=round(min(max(1 + event.lift, _LOWEST), _HIGHEST), 2),
        )
