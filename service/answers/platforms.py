"""Exporting date ranges in the formats of Google Ads and Microsoft Advertising.

Two kinds of export steer a platform's automatic bidding: seasonality adjustments (adjustments.py)
and data exclusions (exclusions.py). Each of those modules selects a list of `Record`s, and
`PlatformExport` formats that list for either platform. The user uploads the result: the service
sends nothing to a platform.

Both platforms take whole days in the account's own time zone, so no time is converted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Generic, Literal, Protocol, TypeVar

from pydantic import ConfigDict, Field
from pydantic.alias_generators import to_camel

from service.answers.questions import Question
from service.answers.spreadsheets import as_csv
from worker.models import Model
from worker.schema import Schema

# The longest adjustment or exclusion that the platforms accept.
MAX_RECORD_DAYS = 14

Channel = Literal["search", "shopping", "display"]
MicrosoftRecordType = Literal["Seasonality Adjustment", "Data Exclusion"]

# Names are truncated to this length, which is well within Google's limit of 255 characters.
_MAX_NAME_LENGTH = 100
_MICROSOFT_CAMPAIGN_TYPES = {"search": "Search", "shopping": "Shopping", "display": "Audience"}


class PlatformQuery(Question):
    """The base of the queries for adjustments and for exclusions."""

    platform: Literal["google", "microsoft"] = "google"
    """`google` gives JSON operations, and `microsoft` a bulk file in CSV."""


@dataclass(frozen=True)
class Record:
    """One seasonality adjustment or data exclusion, independent of any platform's format."""

    title: str
    description: str
    first: date
    last: date  # inclusive
    conversion_rate_modifier: float | None = None
    """The expected conversion rate as a multiple of the normal one. An exclusion has none."""

    @property
    def name(self) -> str:
        """The title and the first day. A long title is truncated so that the date still fits."""
        suffix = f" {self.first}"
        return self.title[: _MAX_NAME_LENGTH - len(suffix)] + suffix

    @property
    def exclusive_end(self) -> date:
        """The day after the last, which is how both platforms express the end of a range."""
        return self.last + timedelta(days=1)


class GoogleRecord(Schema):
    """The fields that Google's adjustments and exclusions share, serialised in camelCase."""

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


class _HasChannel(Protocol):
    channel: Channel


QueryT = TypeVar("QueryT", bound=_HasChannel)
GoogleBodyT = TypeVar("GoogleBodyT", bound=Schema)


@dataclass(frozen=True)
class PlatformExport(Generic[QueryT, GoogleBodyT]):
    """One kind of export: how its records are selected, and what each platform calls them."""

    select_records: Callable[[Model, QueryT], list[Record]]
    google_body: type[GoogleBodyT]
    """The model of the request body, shaped as `{"operations": [{"create": GoogleRecord}]}`."""
    microsoft_type: MicrosoftRecordType

    def for_google(self, model: Model, query: QueryT) -> GoogleBodyT:
        """Return the body of a Google Ads API `mutate` request that creates the records."""
        operations = [
            {"create": _google_fields(record, query.channel)}
            for record in self.select_records(model, query)
        ]
        return self.google_body.model_validate({"operations": operations})

    def for_microsoft(self, model: Model, query: QueryT) -> str:
        """Return the records as a Microsoft Advertising bulk file: CSV in format version 6.0."""
        header = _microsoft_header(self.microsoft_type)
        rows: list[dict[str, object]] = [{"Type": "Format Version", "Name": "6.0"}]
        for record in self.select_records(model, query):
            rows.append(_microsoft_row(record, self.microsoft_type, query.channel))
        return as_csv(header, ([row.get(column, "") for column in header] for row in rows))


def _google_fields(record: Record, channel: Channel) -> dict[str, object]:
    fields: dict[str, object] = {
        "name": record.name,
        "description": record.description,
        "advertising_channel_types": [channel.upper()],
        "start_date_time": f"{record.first} 00:00:00",
        "end_date_time": f"{record.exclusive_end} 00:00:00",
    }
    if record.conversion_rate_modifier is not None:
        fields["conversion_rate_modifier"] = record.conversion_rate_modifier
    return fields


def _microsoft_header(record_type: MicrosoftRecordType) -> list[str]:
    header = ["Type", "Status", "Name", "Id", record_type, "Description", "Start Date", "End Date"]
    if record_type == "Seasonality Adjustment":
        header.append("Adjustment Value")
    return [*header, "Campaign Type", "Device Type"]


def _microsoft_row(
    record: Record, record_type: MicrosoftRecordType, channel: Channel
) -> dict[str, object]:
    """Return the record's cells by column name."""
    row: dict[str, object] = {
        "Type": record_type,
        "Status": "Active",
        # The format expects the name in the column named after the record type, not in "Name".
        record_type: record.name,
        "Description": record.description,
        "Start Date": f"{record.first:%m/%d/%Y} 00:00:00",
        "End Date": f"{record.exclusive_end:%m/%d/%Y} 00:00:00",
        "Campaign Type": _MICROSOFT_CAMPAIGN_TYPES[channel],
        "Device Type": "Computers,Smartphones,Tablets",
    }
    if record.conversion_rate_modifier is not None:
        # Microsoft takes a percentage change where Google takes a multiplier.
        row["Adjustment Value"] = round(100 * (record.conversion_rate_modifier - 1))
    return row
