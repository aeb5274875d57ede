"""Incidents in conversions as the ad platforms' data exclusions."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

from pydantic import Field

from estimator.daily.incidents import Incident
from service.answers.calendars import measure_of
from service.answers.platforms import (
    LONGEST_RECORD,
    Channel,
    GoogleRecord,
    PlatformQuery,
    Record,
    bulk_file,
)
from service.errors import ConflictError
from worker.models import DailyModel, Model
from worker.schema import Schema


class ExclusionQuery(PlatformQuery):
    start_date: datetime.date | None = None
    """Leave out the days before it."""
    end_date: datetime.date | None = None
    """Leave out the days after it."""
    channel: Channel = "search"
    """The kind of campaigns that the exclusions apply to."""
    conversion_delay: int = Field(0, ge=0, le=90)
    """Start each exclusion this many days earlier. The platforms exclude the days of the clicks,
    and advise covering the usual delay from a click to its conversion."""


class GoogleExclusion(GoogleRecord):
    """A `BiddingDataExclusion` of the Google Ads API, in the account's time zone."""

    name: str = Field(examples=["Conversions missing 2026-11-27"])


class GoogleExclusionOperation(Schema):
    """One change to make."""

    create: GoogleExclusion


class GoogleExclusions(Schema):
    """The body of a request to `customers/ID/biddingDataExclusions:mutate`."""

    operations: list[GoogleExclusionOperation]


def for_google(model: Model, query: ExclusionQuery) -> GoogleExclusions:
    created = (GoogleExclusion.of(record, query.channel) for record in records(model, query))
    return GoogleExclusions(operations=[GoogleExclusionOperation(create=each) for each in created])


def for_microsoft(model: Model, query: ExclusionQuery) -> str:
    return bulk_file("Data Exclusion", records(model, query), query.channel)


def records(model: Model, query: ExclusionQuery) -> list[Record]:
    """In date order, and no day is in two."""
    incidents = _incidents_in_conversions(model)
    asked = model.window.between(query.start_date, query.end_date)
    found: list[Record] = []
    for incident in incidents:
        earliest = found[-1].stop if found else query.start_date or datetime.date.min
        delay = min(timedelta(query.conversion_delay), incident.start_date - earliest)
        first, last = incident.start_date - delay, min(incident.end_date, asked.end)
        title = incident.kind.replace("_", " ").capitalize()
        found += _split(Record(title, _description(incident), first, last))
    return found


def _incidents_in_conversions(model: Model) -> list[Incident]:
    if not isinstance(model, DailyModel) or model.incidents is None:
        raise ConflictError(
            "Only a fit with method=daily, from version 1.2 on, looks for incidents. "
            'POST /fits/{id}/refits with {"method": "daily"} fits the same upload that way.'
        )
    measure_of(model, "conversions")  # or an empty file would say that all is well with them
    return [incident for incident in model.incidents if incident.is_in_conversions]


def _description(incident: Incident) -> str:
    seen = "" if incident.share is None else f": {incident.share:.0%} of those expected were seen"
    ongoing = " It had not ended by then, so later days may need excluding too."
    return (
        f"Conversion tracking looks broken from {incident.start_date} to {incident.end_date}{seen}."
        f"{ongoing if incident.ongoing else ''} From peses."
    )


def _split(record: Record) -> Iterator[Record]:
    """Into as few equal parts as the platforms' longest allows. None, if it has no days."""
    days = (record.stop - record.first).days
    if days > 0:
        parts = math.ceil(days / LONGEST_RECORD)
        cuts = (record.first + timedelta(days * part // parts) for part in range(parts + 1))
        for first, stop in pairwise(cuts):
            yield replace(record, first=first, last=stop - timedelta(1))
