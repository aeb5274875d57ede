"""Seasonality adjustments: upcoming events that are expected to change the conversion rate.

A seasonality adjustment tells an ad platform's automatic bidding to expect a different conversion
rate on certain days. This module selects them from the daily model's outlook, and platforms.py
formats them for Google Ads or Microsoft Advertising.
"""

import datetime
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from pydantic import Field

from estimator.daily.incidents.suspect_events import rests_on_incident
from estimator.daily.rates.recurrence import RecurringEvent
from service.answers.calendars import get_measure_fit
from service.answers.platforms import GoogleRecord, PlatformExport, PlatformQuery, Record
from worker.models import DailyModel, Model
from worker.schema import Schema

# The range of conversion rate modifiers that Google Ads accepts.
_MIN_MODIFIER = 0.1
_MAX_MODIFIER = 10.0


class AdjustmentQuery(PlatformQuery):
    start_date: datetime.date | None = None
    """Leave out the days before it. By default the day after the window, even if that is past."""
    end_date: datetime.date | None = None
    """Leave out the days after it. By default 400 days after the window."""
    min_lift: float = Field(0.3, ge=0)
    """The least change of conversion rate, up or down."""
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


def records(model: Model, query: AdjustmentQuery) -> list[Record]:
    """Return an adjustment for each upcoming event with a lift of at least `query.min_lift`.

    Events are clipped to the dates of the query. The outlook holds only statistically clear
    events, and none is longer than the platforms' limit of 14 days.
    """
    outlook = get_measure_fit(model, "conversions").outlook
    requested = outlook.window.between(query.start_date, query.end_date)
    adjustments = []
    for event in _trusted_events(model):
        if abs(event.lift) >= query.min_lift and event.period.touches(requested):
            years = "years" if event.years_seen > 1 else "year"
            description = (
                f"Conversion rate {event.lift:+.0%} (95% limits {event.lower:+.0%} to "
                f"{event.upper:+.0%}), seen in {event.years_seen} {years}. From peses."
            )
            first = max(event.start_date, requested.start)
            # Only an explicit end date cuts an event short. The end of the outlook does not.
            last = min(event.end_date, query.end_date or event.end_date)
            modifier = min(max(1 + event.lift, _MIN_MODIFIER), _MAX_MODIFIER)
            adjustments.append(
                Record(event.name or "", description, first, last, round(modifier, 2))
            )
    return adjustments


def _trusted_events(model: Model) -> list[RecurringEvent]:
    """Return the upcoming events, without those learned from days that look like an incident.

    An adjustment for such an event would make the platform bid on a measurement error.
    """
    conversions = get_measure_fit(model, "conversions")
    assert isinstance(model, DailyModel)
    incidents, totals = model.incidents or (), model.demand.totals if model.demand else None
    return [
        event
        for event in conversions.outlook.events
        if not rests_on_incident(event, conversions.events, incidents, model.window, totals)
    ]


def already_started_warning(adjustments: Sequence[Record], today: datetime.date) -> str:
    """Return a warning that names the adjustments that have already started, or "" if none has."""
    started = [adjustment.name for adjustment in adjustments if adjustment.first <= today]
    if not started:
        return ""
    return (
        f"Already past or under way: {', '.join(started)}. The platforms take only adjustments "
        "that start in the future, so plan from a recent report."
    )


_EXPORT = PlatformExport(records, GoogleAdjustments, "Seasonality Adjustment")
for_google = _EXPORT.for_google
for_microsoft = _EXPORT.for_microsoft
