"""Coming events as the ad platforms' seasonality adjustments."""

import datetime
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from pydantic import Field

from service.answers.calendars import measure_of
from service.answers.platforms import Channel, GoogleRecord, PlatformQuery, Record, bulk_file
from worker.models import Model
from worker.schema import Schema

_LOWEST, _HIGHEST = 0.1, 10.0  # of the conversion rate's factor


class AdjustmentQuery(PlatformQuery):
    start_date: datetime.date | None = None
    """Leave out the days before it. By default the day after the window, even if that is past."""
    end_date: datetime.date | None = None
    """Leave out the days after it. By default 400 days after the window."""
    min_lift: float = Field(0.3, ge=0)
    """The least change of conversion rate, up or down."""
    channel: Channel = "search"
    """The kind of campaigns that the adjustments apply to."""
    time_zone: ZoneInfo = Field(ZoneInfo("UTC"), examples=["America/New_York"])
    """It changes nothing: both platforms read the times in the account's own zone."""


class GoogleAdjustment(GoogleRecord):
    """A `BiddingSeasonalityAdjustment` of the Google Ads API, in the account's time zone."""

    conversion_rate_modifier: float = Field(examples=[1.8])


class GoogleOperation(Schema):
    """One change to make."""

    create: GoogleAdjustment


class GoogleAdjustments(Schema):
    """The body of a request to `customers/ID/biddingSeasonalityAdjustments:mutate`."""

    operations: list[GoogleOperation]


def for_google(model: Model, query: AdjustmentQuery) -> GoogleAdjustments:
    created = (
        GoogleAdjustment.of(record, query.channel, conversion_rate_modifier=record.factor)
        for record in records(model, query)
    )
    return GoogleAdjustments(operations=[GoogleOperation(create=each) for each in created])


def for_microsoft(model: Model, query: AdjustmentQuery) -> str:
    return bulk_file("Seasonality Adjustment", records(model, query), query.channel)


def records(model: Model, query: AdjustmentQuery) -> list[Record]:
    """No event is longer than the platforms' 14 days, and the outlook holds only clear ones."""
    outlook = measure_of(model, "conversions").outlook
    asked = outlook.window.between(query.start_date, query.end_date)
    return [
        Record(
            title=event.name or "",
            description=f"Conversion rate {event.lift:+.0%} (95% limits {event.lower:+.0%} to "
            f"{event.upper:+.0%}), seen in {event.years_seen} year{'s' * (event.years_seen > 1)}. "
            "From peses.",
            first=max(event.start_date, asked.start),
            last=min(event.end_date, query.end_date or event.end_date),
            factor=round(min(max(1 + event.lift, _LOWEST), _HIGHEST), 2),
        )
        for event in outlook.events
        if abs(event.lift) >= query.min_lift and event.period.touches(asked)
    ]


def about_the_past(adjustments: Sequence[Record], today: datetime.date) -> str:
    """A warning if any comes too late. The platforms take only those that have yet to start."""
    if not (late := [each.name for each in adjustments if each.first <= today]):
        return ""
    return (
        f"Already past or under way: {', '.join(late)}. The platforms take only adjustments that "
        "start in the future, so plan from a recent report."
    )
