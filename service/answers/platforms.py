"""Exporting date ranges in the formats of Google Ads and Microsoft Advertising.

Two kinds of export steer a platform's automatic bidding: seasonality adjustments (adjustments.py)
and data exclusions (exclusions.py). Each of those modules selects a list of `Record`s, and
`PlatformExport` formats that list for either platform, for the campaigns that the query chooses
(campaign_scopes.py). The user uploads the result: the service sends nothing to a platform.

Both platforms take whole days in the account's own time zone, so no time is converted.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Generic, Literal, TypeVar

from pydantic import ConfigDict, Field
from pydantic.alias_generators import to_camel

from service.answers.campaign_scopes import Platform, Scope, ScopeQuery
from service.answers.spreadsheets import as_csv
from worker.models import Model
from worker.schema import Schema

# The longest adjustment or exclusion that the platforms accept.
MAX_RECORD_DAYS = 14

MicrosoftRecordType = Literal["Seasonality Adjustment", "Data Exclusion"]

# Names are truncated to this length, which is well within Google's limit of 255 characters.
_MAX_NAME_LENGTH = 100
_MICROSOFT_CAMPAIGN_TYPES = {
    "search": "Search",
    "shopping": "Shopping",
    "display": "Audience",
    "performance_max": "PerformanceMax",
}
# Microsoft's bulk upload requires it. It is part of the text, so every way of saving a file has it.
_BYTE_ORDER_MARK = "\ufeff"


class PlatformQuery(ScopeQuery):
    """The base of the queries for adjustments and for exclusions."""

    platform: Platform = "google"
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
    """`CHANNEL`, or `CAMPAIGN` for the record of the query's `campaign_ids`."""
    advertising_channel_types: list[str] = Field(examples=[["SEARCH"]])
    """Empty if the scope is `CAMPAIGN`."""
    campaigns: list[str] = Field(
        default_factory=list,
        exclude_if=lambda campaigns: not campaigns,
        examples=[["customers/1234567890/campaigns/111"]],
    )
    """Present only if the scope is `CAMPAIGN`."""
    start_date_time: str = Field(examples=["2026-11-27 00:00:00"])
    """When the period starts. This moment is included."""
    end_date_time: str = Field(examples=["2026-12-01 00:00:00"])
    """When the period ends. This moment is not included."""


QueryT = TypeVar("QueryT", bound=PlatformQuery)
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
            {"create": _google_fields(record, scope, query.customer_id)}
            for record, scope in self._scoped_records(model, query, "google")
        ]
        return self.google_body.model_validate({"operations": operations})

    def for_microsoft(self, model: Model, query: QueryT) -> str:
        """Return the records as a Microsoft Advertising bulk file: CSV in format version 6.0."""
        header = _microsoft_header(self.microsoft_type)
        if query.campaign_ids:
            header.append("Campaign Associations")
        rows: list[dict[str, object]] = [{"Type": "Format Version", "Name": "6.0"}]
        for record, scope in self._scoped_records(model, query, "microsoft"):
            rows.append(_microsoft_row(record, self.microsoft_type, scope))
        cells = ([row.get(column, "") for column in header] for row in rows)
        return _BYTE_ORDER_MARK + as_csv(header, cells)

    def _scoped_records(
        self, model: Model, query: QueryT, platform: Platform
    ) -> Iterator[tuple[Record, Scope]]:
        """Yield each record once for each of the query's scopes."""
        scopes = query.scopes(platform)
        for record in self.select_records(model, query):
            for scope in scopes:
                # The title tells a period's two records apart in the platform's list.
                prefix = "Selected campaigns: " if scope.campaign_ids else ""
                yield replace(record, title=prefix + record.title), scope


def _google_fields(record: Record, scope: Scope, customer_id: str | None) -> dict[str, object]:
    fields: dict[str, object] = {
        "name": record.name,
        "description": record.description,
        "scope": "CAMPAIGN" if scope.campaign_ids else "CHANNEL",
        "advertising_channel_types": [channel.upper() for channel in scope.channels],
        "campaigns": [f"customers/{customer_id}/campaigns/{id_}" for id_ in scope.campaign_ids],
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
    record: Record, record_type: MicrosoftRecordType, scope: Scope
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
        "Campaign Type": ",".join(_MICROSOFT_CAMPAIGN_TYPES[name] for name in scope.channels),
        "Campaign Associations": ";".join(scope.campaign_ids),
        "Device Type": "Computers,Smartphones,Tablets",
    }
    if record.conversion_rate_modifier is not None:
        # Microsoft takes a percentage change where Google takes a multiplier.
        row["Adjustment Value"] = round(100 * (record.conversion_rate_modifier - 1))
    return row
