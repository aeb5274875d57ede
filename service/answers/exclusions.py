"""Data exclusions: past days on which conversion tracking was broken.

A data exclusion tells an ad platform's automatic bidding not to learn from certain days. This
module derives them from the incidents that the daily model found, which here are runs of days with
missing or inflated conversions. Each exclusion is a `Record`, a named range of dates, which
platforms.py formats for Google Ads or Microsoft Advertising.
"""

import datetime
import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

from pydantic import Field

from estimator.daily.incidents import Incident
from estimator.daily.incidents.wording import exclusion_description
from service.answers.calendars import get_measure_fit
from service.answers.platforms import (
    MAX_RECORD_DAYS,
    GoogleRecord,
    PlatformExport,
    PlatformQuery,
    Record,
)
from service.answers.questions import REFIT_ADVICE
from service.errors import ConflictError
from worker.models import DailyModel, Model
from worker.schema import Schema


class ExclusionQuery(PlatformQuery):
    start_date: datetime.date | None = None
    """Give no exclusions for the days before this date."""
    end_date: datetime.date | None = None
    """Give no exclusions for the days after this date."""
    conversion_delay: int = Field(0, ge=0, le=90)
    """Start each exclusion this many days earlier. The platforms exclude the days of the clicks,
    and advise covering the usual delay from a click to its conversion."""


class GoogleExclusion(GoogleRecord):
    """A `BiddingDataExclusion` of the Google Ads API, in the account's time zone."""

    name: str = Field(examples=["Conversions missing 2026-11-27"])


class GoogleExclusionOperation(Schema):
    """An operation that creates one data exclusion."""

    create: GoogleExclusion


class GoogleExclusions(Schema):
    """The body of a request to `customers/ID/biddingDataExclusions:mutate`."""

    operations: list[GoogleExclusionOperation]


def records(model: Model, query: ExclusionQuery) -> list[Record]:
    """Return exclusions that cover the conversion tracking incidents, in date order.

    Each exclusion starts `query.conversion_delay` days before its incident, but never overlaps the
    previous one or extends beyond the dates of the query. A long incident becomes several records.
    """
    incidents = _conversion_incidents(model)
    requested = model.window.between(query.start_date, query.end_date)
    delay = timedelta(days=query.conversion_delay)
    exclusions: list[Record] = []
    for incident in incidents:
        if exclusions:
            earliest = exclusions[-1].exclusive_end
        else:
            earliest = query.start_date or datetime.date.min
        # This is max(start - delay, earliest), in a form that cannot overflow near `date.min`.
        first = incident.start_date - min(delay, incident.start_date - earliest)
        last = min(incident.end_date, requested.end)
        title = incident.kind.replace("_", " ").capitalize()
        exclusions += _split(Record(title, exclusion_description(incident), first, last))
    return exclusions


def _conversion_incidents(model: Model) -> list[Incident]:
    """Return the incidents in conversion tracking, or raise if the fit did not look for any."""
    if not isinstance(model, DailyModel) or model.incidents is None:
        raise ConflictError(
            "Only a fit with method=daily, from version 1.2 on, looks for incidents. "
            + REFIT_ADVICE
        )
    # This call raises if the fit has no conversions. An empty export would wrongly suggest that
    # their tracking was checked and found intact.
    get_measure_fit(model, "conversions")
    return [incident for incident in model.incidents if incident.is_in_conversions]


def _split(record: Record) -> Iterator[Record]:
    """Split a record into the fewest near-equal parts that fit the platforms' maximum length.

    A record with no days, which results from an incident outside the query's dates, yields nothing.
    """
    days = (record.exclusive_end - record.first).days
    if days <= 0:
        return
    parts = math.ceil(days / MAX_RECORD_DAYS)
    boundaries = (record.first + timedelta(days * part // parts) for part in range(parts + 1))
    for first, exclusive_end in pairwise(boundaries):
        yield replace(record, first=first, last=exclusive_end - timedelta(days=1))


_EXPORT = PlatformExport(records, GoogleExclusions, "Data Exclusion")
for_google = _EXPORT.for_google
for_microsoft = _EXPORT.for_microsoft
