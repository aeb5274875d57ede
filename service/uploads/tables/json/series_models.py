"""The Pydantic models of this API's own JSON body, and the validation of one keyword in it.

The docstrings of the models and their fields are published in the OpenAPI document.
"""

from dataclasses import replace
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from estimator.campaign import AMOUNTS, Amount
from estimator.types import Floats
from service.errors import InvalidUploadError, describe_validation_errors, quoted
from service.options import FitOptions
from service.uploads.columns.counts import MAX_COUNT
from service.uploads.columns.layout import COUNTS
from service.uploads.columns.parsed import AmountColumn
from service.uploads.formats.lazy_json import is_object, materialize
from service.uploads.formats.source import Source
from service.uploads.tables.json.batches import flatten

# Generous bounds, chosen by judgement, that only a damaged value exceeds.
_MAX_AMOUNT = 1e18
_MAX_LABEL_LENGTH = 500
# Floating-point arithmetic can leave a tiny negative number where 0 is meant.
_ROUNDING_TOLERANCE = 1e-6
_COVARIATE_PREFIX = "covariates."


def _integer_as_text(value: Any) -> Any:
    """Let a label, such as a keyword's ID, be given as a JSON number."""
    return str(value) if type(value) is int else value


Count = Annotated[int, Field(ge=0, le=MAX_COUNT)]
Quantity = Annotated[float, Field(ge=0, le=_MAX_AMOUNT, allow_inf_nan=False)]
Label = Annotated[str, Field(max_length=_MAX_LABEL_LENGTH), BeforeValidator(_integer_as_text)]

_CONFIG = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)
# `Quantity` documents an amount in the schema. `AmountCollector` validates it with this type.
_Amount = Annotated[float, Field(ge=-_ROUNDING_TOLERANCE, le=_MAX_AMOUNT, allow_inf_nan=False)]
_DAILY_AMOUNTS = TypeAdapter(list[_Amount | None])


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


def validate_keyword(item: Any, place: str, needs_clicks: bool) -> KeywordSeries:
    """Validate one item of `keywords`. `place` names the item in error messages.

    The amounts (conversions, value and cost) are passed through unvalidated, because a fault in
    them must not reject the upload. `AmountCollector` validates them.
    """
    if not is_object(item):
        raise InvalidUploadError(
            f"{place}: {quoted(item)} is not an object. Give each keyword as an object with "
            "keyword, impressions and clicks."
        )
    members = dict(materialize(item))
    amounts: dict[str, Any] = {
        name: materialize(members.pop(name)) for name in AMOUNTS if name in members
    }
    fields = _model_fields(members)
    try:
        series = KeywordSeries.model_validate(fields)
    except ValidationError as error:
        raise InvalidUploadError(describe_validation_errors(error.errors(), place)) from None

    # Pydantic's lax mode accepts `12.0` and `"12"` for 12, as intended, but also `true` for 1.
    for name in COUNTS:
        given = fields.get(name)
        counts = given if isinstance(given, list) else [given]
        if bool in map(type, counts):
            raise InvalidUploadError(f"{place}: {name} must be whole numbers, not true or false.")
    if not series.keyword.strip():
        raise InvalidUploadError(f"{place}: keyword is empty. Give its text or id.")
    if needs_clicks and series.clicks is None:
        raise InvalidUploadError(f"{place}: clicks is missing. Give a total or a daily list.")
    vars(series).update(amounts)
    return series


def _model_fields(members: dict[str, Any]) -> dict[str, Any]:
    """Return a keyword's members as input for `KeywordSeries`.

    Covariates may be nested, `{"covariates": {"a": 1}}`, or flat, `{"covariates.a": 1}`.
    """
    fields: dict[str, Any] = {}
    covariates = {}
    for name, value in flatten(members):
        if name.startswith(_COVARIATE_PREFIX):
            covariates[name.removeprefix(_COVARIATE_PREFIX)] = materialize(value)
        else:
            fields[name] = materialize(value)
    if fields.get("covariates") is None:
        fields["covariates"] = covariates
    return fields


class AmountCollector:
    """Collects one amount (conversions, value or cost) from every keyword.

    The first fault is recorded in the column instead of being raised, so that only this amount is
    left out of the fit. `is_given` says whether any keyword has the amount.
    """

    def __init__(self, name: Amount, source: Source) -> None:
        self._name = name
        self._column = AmountColumn(name, source.location(column=name), kind=name)
        self._daily_values: list[Floats] = []
        self.is_given = False

    def add(self, series: KeywordSeries, place: str) -> None:
        name, column = self._name, self._column
        values = getattr(series, name)
        if values is not None:
            self.is_given = True
        if column.error:
            return
        days = len(series.impressions)
        if values is None:
            column.error = f"{place}: {name} is missing. Give it for every keyword."
        elif not isinstance(values, list) or len(values) != days:
            column.error = (
                f"{place}: {name} must be a list with one number for each of the {days} days."
            )
        else:
            try:
                validated = _DAILY_AMOUNTS.validate_python(values, strict=True)
            except ValidationError as error:
                errors = [{**each, "loc": (name, *each["loc"])} for each in error.errors()]
                column.error = describe_validation_errors(errors, place)
            else:
                self._daily_values.append(np.array(validated, float))

    def column(self) -> AmountColumn:
        """Return the column with all values so far, keyword by keyword. A null is NaN."""
        return replace(self._column, values=np.concatenate([[], *self._daily_values]))
