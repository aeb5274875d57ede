"""The API's own JSON body: a list of daily impressions for each keyword."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from estimator.campaign import compact
from estimator.periods import Window
from service.errors import InvalidUploadError, describe, quoted
from service.options import FitOptions, Given
from service.uploads.columns.counts import MAX_COUNT
from service.uploads.columns.dates import DateCell, certain
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.parsed import Figures, ParsedFile
from service.uploads.formats.cells import cell_text
from service.uploads.formats.json_document import JsonDocument, Row
from service.uploads.formats.limits import Budget

Count = Annotated[int, Field(ge=0, le=MAX_COUNT)]
Label = Annotated[
    str, Field(max_length=500), BeforeValidator(lambda v: str(v) if type(v) is int else v)
]

_CONFIG = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class KeywordSeries(BaseModel):
    """One keyword's figures."""

    model_config = _CONFIG

    keyword: Label = Field(examples=["rain jacket"])
    """Its text or id. With `match_type`, `ad_group` and `campaign` it must be unique."""
    impressions: list[Count | None] = Field(min_length=1, examples=[[12, 0, 31]])
    """One for each day from `start_date`. Null is a day without impressions."""
    clicks: Count | list[Count | None] | None = Field(None, examples=[4])
    """A total, or one for each day. Predictions do not need it."""
    covariates: dict[Label, float | Label] = Field({}, examples=[{"quality_score": 7}])
    """All are used, unless the option `covariates` names some."""
    match_type: Label | None = None
    ad_group: Label | None = None
    campaign: Label | None = None


class CampaignSeries(BaseModel):
    """A campaign as JSON."""

    model_config = _CONFIG

    start_date: date = Field(examples=["2025-01-01"])
    """The day of the first value in each list."""
    keywords: list[KeywordSeries]
    options: FitOptions | None = None


def read_series(
    document: JsonDocument, rows: Iterator[Row], needs_clicks: bool, budget: Budget
) -> tuple[ParsedFile, Given]:
    """Also returns the options in the body."""
    source = document.source
    roles = ("keyword", "match_type", "ad_group", "campaign")
    report = ParsedFile(source, {}, lists_every_day=True)
    positions: dict[tuple[str, ...], int] = {}
    days = 0
    for index, row in enumerate(rows):
        where = f"{source.name}, keywords[{index}]"
        series = _checked(row, where, needs_clicks)
        days = days or len(series.impressions)
        for name, values in (("impressions", series.impressions), ("clicks", series.clicks)):
            if isinstance(values, list) and len(values) != days:
                raise InvalidUploadError(
                    f"{where}: {quoted(series.keyword)} has {name} for {len(values)} days, not "
                    f"{days} like keywords[0].impressions. Fill days without any with 0 or null."
                )
        parts = {role: text for role in roles if (text := getattr(series, role)) is not None}
        keyword = Keyword.of(parts)
        if (earlier := positions.setdefault(keyword.identity(roles), index)) != index:
            raise InvalidUploadError(
                f"{where}: {quoted(series.keyword)} is keywords[{earlier}] too. Add them up, or "
                "tell them apart with match_type, ad_group or campaign."
            )
        budget.check("keywords", index + 1)
        budget.check("cells", (index + 1) * days)

        report.columns |= {role: role for role in (*parts, "impressions", "clicks")}
        report.keywords.append(keyword)
        report.covariates.append({name: cell_text(v) for name, v in series.covariates.items()})
        if isinstance(series.clicks, int):
            report.total_clicks[index] = series.clicks
        daily_clicks = series.clicks if isinstance(series.clicks, list) else [0] * days
        columns = [index] * days, range(days), series.impressions, daily_clicks
        arrays = (np.nan_to_num(np.array(column, dtype=float)) for column in columns)
        report.figures.append(Figures(*map(compact, arrays)))

    report.rows_read = len(report.keywords)
    start, options = _envelope(document)
    if days > (date.max - start).days:
        raise source.refusal(f"start_date {start} is too late for {days} days. Correct it.")
    for day in Window(start, days).dates:
        report.dates.append(DateCell(str(day), certain(day), source, None, "start_date"))
    return report, options


def _checked(row: Row, where: str, needs_clicks: bool) -> KeywordSeries:
    prefix = "covariates."
    fields: dict[str, Any] = {name: v for name, v in row.items() if not name.startswith(prefix)}
    covariates = {name.removeprefix(prefix): v for name, v in row.items() if name not in fields}
    if fields.get("covariates") is None:
        fields["covariates"] = covariates
    try:
        series = KeywordSeries.model_validate(fields)
    except ValidationError as error:
        raise InvalidUploadError(describe(error.errors(), where)) from None
    for name in ("impressions", "clicks"):
        # Pydantic would take true for 1.
        if bool in map(type, value if isinstance(value := row.get(name), list) else [value]):
            raise InvalidUploadError(f"{where}: {name} must be whole numbers, not true or false.")
    if not series.keyword.strip():
        raise InvalidUploadError(f"{where}: keyword is empty. Give its text or id.")
    if needs_clicks and series.clicks is None:
        raise InvalidUploadError(f"{where}: clicks is missing. Give a total or a daily list.")
    return series


def _envelope(document: JsonDocument) -> tuple[date, Given]:
    envelope = {"keywords": [], **document.envelope}
    # They are checked once those of the query have joined them.
    options = envelope.pop("options") if isinstance(envelope.get("options"), dict) else {}
    try:
        return CampaignSeries.model_validate(envelope).start_date, list(dict(options).items())
    except ValidationError as error:
        raise InvalidUploadError(describe(error.errors(), document.source.name)) from None
