"""Seasonality adjustments: upcoming events that are expected to change the conversion rate.

A seasonality adjustment tells an ad platform's automatic bidding to expect a different conversion
rate on certain days. This module selects them from the daily model's outlook, and platforms.py
formats them for Google Ads or Microsoft Advertising.
"""

import datetime
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from zoneinfo import ZoneInfo

from pydantic import Field

from estimator.daily.incidents.suspect_events import rests_on_incident
from estimator.daily.rates.recurrence import RecurringEvent
from estimator.periods import Window
from service.answers.calendars import get_measure_fit
from service.answers.platforms import (
    MAX_RECORD_DAYS,
    GoogleRecord,
    PlatformExport,
    PlatformQuery,
    Record,
)
from worker.models import DailyModel, Model
from worker.schema import Schema

# The range of conversion rate modifiers that Google Ads accepts.
_MIN_MODIFIER = 0.1
_MAX_MODIFIER = 10.0


class AdjustmentQuery(PlatformQuery):
    start_date: datetime.date | None = None
    """The first day to adjust. The default is the day after the fitted data ends, even if that is
    in the past."""
    end_date: datetime.date | None = None
    """The last day to adjust. The default is 400 days after the fitted data ends."""
    min_lift: float = Field(0.3, ge=0)
    """The smallest change in conversion rate, up or down, that gets an adjustment. 0.3 is 30%."""
    time_zone: ZoneInfo = Field(ZoneInfo("UTC"), examples=["America/New_York"])
    """This has no effect, because both platforms read times in the account's own time zone."""


class GoogleAdjustment(GoogleRecord):
    """A `BiddingSeasonalityAdjustment` of the Google Ads API, in the account's time zone."""

    conversion_rate_modifier: float = Field(examples=[1.8])


class GoogleOperation(Schema):
    """An operation that creates one seasonality adjustment."""

    create: GoogleAdjustment


class GoogleAdjustments(Schema):
    """The body of a request to `customers/ID/biddingSeasonalityAdjustments:mutate`."""

    operations: list[GoogleOperation]


def records(model: Model, query: AdjustmentQuery) -> list[Record]:
    """Return an adjustment for each upcoming event with a lift of at least `query.min_lift`.

    Events are clipped to the dates of the query, and to their first 14 days, which is the
    platforms' limit. Days that several events share get one adjustment, for all of them together.
    """
    outlook = get_measure_fit(model, "conversions").outlook
    requested = outlook.window.between(query.start_date, query.end_date)
    events_by_day = defaultdict[datetime.date, list[RecurringEvent]](list)
    for event in _trusted_events(model):
        if abs(event.lift) >= query.min_lift and event.period.touches(requested):
            for day in Window(event.start_date, min(event.period.days, MAX_RECORD_DAYS)).dates:
                # Only an explicit end date cuts an event short. The end of the outlook does not.
                if requested.start <= day <= (query.end_date or day):
                    events_by_day[day].append(event)
    runs = groupby(sorted(events_by_day), events_by_day.__getitem__)
    return [_record(events, list(days)) for events, days in runs]


def _record(events: Sequence[RecurringEvent], days: Sequence[datetime.date]) -> Record:
    """Return the adjustment for consecutive days on which all of these events take place."""
    event, *others = events
    factor = math.prod(1 + each.lift for each in events)
    evidence = f"from {len(events)} events together"
    if not others:
        limits = f"95% limits {event.lower:+.0%} to {event.upper:+.0%}"
        evidence = f"({limits}), seen {times_seen(event)}"
    description = f"Conversion rate {factor - 1:+.0%} {evidence}."
    if any(each.period.days > MAX_RECORD_DAYS for each in events):
        description += f" Only an event's first {MAX_RECORD_DAYS} days are adjusted."
    title = " and ".join(each.name or "" for each in events)
    modifier = min(max(factor, _MIN_MODIFIER), _MAX_MODIFIER)
    return Record(title, f"{description} From peses.", days[0], days[-1], round(modifier, 2))


def times_seen(event: RecurringEvent) -> str:
    """Return how often an event was seen: "in 2 years" for a holiday, or "8 times" for an own."""
    plural = "" if event.years_seen == 1 else "s"
    if event.own:
        return f"{event.years_seen} time{plural}"
    return f"in {event.years_seen} year{plural}"


def _trusted_events(model: Model) -> list[RecurringEvent]:
    """Return the clear upcoming events, except those learned from days that look like an incident.

    An adjustment for such an event would make the platform bid on a measurement error.
    """
    conversions = get_measure_fit(model, "conversions")
    assert isinstance(model, DailyModel)
    incidents, totals = model.incidents or (), model.demand.totals if model.demand else None
    return [
        event
        for event in conversions.outlook.events
        if event.is_clear and not conversions.too_little_data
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
