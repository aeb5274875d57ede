"""Defines the summary of an upload that the API returns as a fit's `data`, and its parts.

These models are stored as JSON and served unchanged, so fields may be added but never renamed.
Their docstrings are the descriptions in the OpenAPI document.
"""

from datetime import date
from typing import Literal

from pydantic import Field

from service.uploads.columns.keywords import Unit
from worker.schema import Schema

MIN_CLICKS_USED_SHARE = 0.5
"""If the keywords that a fit uses have less than this share of the clicks, the user is warned that
the fit does not represent the campaign. One half is a judgement call."""


class Dropped(Schema):
    """How many keywords were left out, by reason."""

    too_few_days: int
    no_clicks: int


class Skipped(Schema):
    """How many rows were not a keyword's figures in the window, by reason."""

    total: int = 0
    empty: int = 0
    note: int = 0
    repeated_header: int = 0
    no_keyword: int = 0
    outside_window: int = 0
    superseded: int = 0
    """Rows that a warehouse loaded again later."""


class FileRead(Schema):
    """A file, a member of an archive, or a sheet."""

    name: str = Field(examples=["report.csv"])
    rows_read: int
    columns: dict[str, str]
    """The header that was used for each role."""


class Covariate(Schema):
    """How a covariate was read."""

    name: str
    categories: list[str] | None
    """Null for a number. The first is the one that the others are compared with."""


class Totals(Schema):
    """Sums to hold against the platform's own row of totals. A measure not read is null."""

    impressions: int = Field(examples=[112066])
    clicks: int = Field(examples=[8664])
    conversions: float | None = Field(None, examples=[715])
    value: float | None = Field(None, examples=[67875.57])
    cost: float | None = Field(None, examples=[20495.3])


class DataSummary(Schema):
    """What was read and what is used."""

    start_date: date = Field(examples=["2012-04-01"])
    end_date: date = Field(examples=["2013-03-31"])
    days: int = Field(examples=[365])
    unit: Unit = "keyword"
    """What counts as a keyword: the finest that the data has, or what `group_by` asks for."""
    keywords_received: int = Field(examples=[903])
    keywords_used: int = Field(examples=[903])
    clicks_used_share: float | None = Field(None, examples=[0.97])
    """The share of the window's clicks that the keywords used have. Null in fits of version 1.0."""
    totals: Totals | None = None
    """Of the window and the chosen campaigns, dropped keywords included. Null in fits of versions
    1.0 and 1.1."""
    dropped: Dropped
    rows_read: int = Field(examples=[318250])
    """Below the header, skipped rows included and blank lines not."""
    rows_skipped: int
    skipped: Skipped
    columns: dict[str, str] = Field(examples=[{"date": "Day", "impressions": "Impr."}])
    """The header that was used for each role, in the first file."""
    files: list[FileRead]
    covariates: list[Covariate]


class NamedKeyword(Schema):
    keyword: str = Field(examples=["rain jacket"])
    """Its text, or its id if the data has no text."""
    match_type: str | None
    ad_group: str | None
    """Its name, or its id."""
    campaign: str | None
    """Its name, or its id."""


class DroppedKeyword(NamedKeyword):
    """A keyword that the fit left out."""

    reason: Literal["too_few_days", "no_clicks"]
    active_days: int
    """Days with impressions."""
    clicks: int
