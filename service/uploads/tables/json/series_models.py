"""What the API's own JSON body may hold."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from estimator.campaign import AMOUNTS, Amount
from estimator.types import Floats
from service.errors import InvalidUploadError, describe, quoted
from service.options import FitOptions
from service.uploads.columns.counts import MAX_COUNT
from service.uploads.columns.layout import COUNTS
from service.uploads.columns.parsed import AmountColumn
from service.uploads.formats.lazy_json import is_object, opened
from service.uploads.formats.source import Source
from service.uploads.tables.json.batches import dotted

Count = Annotated[int, Field(ge=0, le=MAX_COUNT)]
Quantity = Annotated[float, Field(ge=0, le=1e18, allow_inf_nan=False)]
Label = Annotated[
    str, Field(max_length=500), BeforeValidator(lambda v: str(v) if type(v) is int else v)
]

_CONFIG = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)
_Amount = Annotated[float, Field(ge=-1e-6, le=1e18, allow_inf_nan=False)]  # floats leave dust of 0
_AMOUNTS = TypeAdapter(list[_Amount | None])


class KeywordSeries(BaseModel):
    """One keyword's figures."""

    model_config = _CONFIG

    keyword: Label = Field(examples=["rain jacket"])
    """Its text or id. With `match_type`, `ad_group` and `campaign` it must be unique."""
    impressions: list[Count | None] = Field(min_length=1, examples=[[12, 0, 31]])
    """One for each day from `start_date`. Null is a day without impressions."""
    clicks: Count | list[Count | None] | None = Field(None, examples=[4])
    """A total, or one for each day. Predictions do not need it."""
    conversions: list[Quantity | None] | None = Field(None, examples=[[0, 0, 1.5]])
    """One for each day, for `method=daily`. If a keyword lacks the list or it is damaged, the
    measure is left out with a warning. So are `value` and `cost`."""
    value: list[Quantity | None] | None = Field(None, examples=[[0, 0, 89.9]])
    """What each day's conversions were worth."""
    cost: list[Quantity | None] | None = Field(None, examples=[[0.42, 0, 1.1]])
    """What each day's clicks cost."""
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


def checked(item: Any, where: str, needs_clicks: bool) -> KeywordSeries:
    """Its amounts are as they came: see `SeriesAmounts`."""
    if not is_object(item):
        raise InvalidUploadError(f"{where}: {quoted(item)} stands where a keyword's object should.")
    members = dict(opened(item))
    amounts: dict[str, Any] = {n: opened(members.pop(n)) for n in AMOUNTS if n in members}
    row = {name: opened(value) for name, value in dotted(members)}
    prefix = "covariates."
    fields: dict[str, Any] = {name: v for name, v in row.items() if not name.startswith(prefix)}
    covariates = {name.removeprefix(prefix): v for name, v in row.items() if name not in fields}
    if fields.get("covariates") is None:
        fields["covariates"] = covariates
    try:
        series = KeywordSeries.model_validate(fields)
    except ValidationError as error:
        raise InvalidUploadError(describe(error.errors(), where)) from None
    for name in COUNTS:  # Pydantic takes `12.0` and `"12"` for 12, but also true for 1
        if bool in map(type, value if isinstance(value := fields.get(name), list) else [value]):
            raise InvalidUploadError(f"{where}: {name} must be whole numbers, not true or false.")
    if not series.keyword.strip():
        raise InvalidUploadError(f"{where}: keyword is empty. Give its text or id.")
    if needs_clicks and series.clicks is None:
        raise InvalidUploadError(f"{where}: clicks is missing. Give a total or a daily list.")
    vars(series).update(amounts)
    return series


class SeriesAmounts:
    """One measure of every keyword. A fault in it costs only that measure."""

    def __init__(self, name: Amount, source: Source) -> None:
        self._name, self._column = name, AmountColumn(name, source.at(column=name), kind=name)
        self._lists: list[Floats] = []
        self.is_given = False

    def add(self, series: KeywordSeries, where: str) -> None:
        name, column = self._name, self._column
        values, days = getattr(series, name), len(series.impressions)
        self.is_given |= values is not None
        if column.fault:
            return
        if values is None:
            column.fault = f"{where}: {name} is missing. Give it for every keyword."
        elif not isinstance(values, list) or len(values) != days:
            column.fault = f"{where}: {name} must be a list for {days} days. Correct it."
        else:
            try:
                self._lists.append(np.array(_AMOUNTS.validate_python(values, strict=True), float))
            except ValidationError as error:
                found = [{**each, "loc": (name, *each["loc"])} for each in error.errors()]
                column.fault = describe(found, where)

    def column(self) -> AmountColumn:
        return replace(self._column, values=np.concatenate([[], *self._lists]))
