"""Files for the ad platforms' automatic bidding. Nothing is sent anywhere.

Both platforms take whole days in the account's own time zone, so no time is converted.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field
from pydantic.alias_generators import to_camel

from service.answers.questions import Question
from service.answers.spreadsheets import as_csv
from worker.schema import Schema

LONGEST_RECORD = 14  # days

Channel = Literal["search", "shopping", "display"]
BulkKind = Literal["Seasonality Adjustment", "Data Exclusion"]

_NAME_LENGTH = 100
_CAMPAIGN_TYPES = {"search": "Search", "shopping": "Shopping", "display": "Audience"}


class PlatformQuery(Question):
    platform: Literal["google", "microsoft"] = "google"
    """`google` gives JSON operations, and `microsoft` a bulk file in CSV."""


@dataclass(frozen=True)
class Record:
    """Days that bidding should treat differently."""

    title: str
    description: str
    first: date
    last: date
    factor: float | None = None  # of the conversion rate, in an adjustment

    @property
    def name(self) -> str:
        dated = f" {self.first}"
        return self.title[: _NAME_LENGTH - len(dated)] + dated

    @property
    def stop(self) -> date:
        return self.last + timedelta(1)


class GoogleRecord(Schema):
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

    @classmethod
    def of(cls, record: Record, channel: Channel, **more: Any) -> Self:
        return cls(
            name=record.name,
            description=record.description,
            advertising_channel_types=[channel.upper()],
            start_date_time=f"{record.first} 00:00:00",
            end_date_time=f"{record.stop} 00:00:00",
            **more,
        )


def bulk_file(kind: BulkKind, records: Iterable[Record], channel: Channel) -> str:
    """Microsoft's format 6.0, in which a record's name stands in a column named after its kind."""
    value = ["Adjustment Value"] if kind == "Seasonality Adjustment" else []
    header = ["Type", "Status", "Name", "Id", kind, "Description", "Start Date", "End Date"]
    header += [*value, "Campaign Type", "Device Type"]

    def cells(record: Record) -> dict[str, object]:
        return {
            "Type": kind,
            "Status": "Active",
            kind: record.name,
            "Description": record.description,
            "Start Date": f"{record.first:%m/%d/%Y} 00:00:00",
            "End Date": f"{record.stop:%m/%d/%Y} 00:00:00",
            "Adjustment Value": record.factor and round(100 * (record.factor - 1)),
            "Campaign Type": _CAMPAIGN_TYPES[channel],
            "Device Type": "Computers,Smartphones,Tablets",
        }

    version: dict[str, object] = {"Type": "Format Version", "Name": "6.0"}
    rows = [version, *map(cells, records)]
    return as_csv(header, ([row.get(column, "") for column in header] for row in rows))
