"""The options of a fit: one model, whether they come as a query, a form, JSON or flags."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from service.errors import InvalidRequestError, describe, quoted
from worker.model_options import ModelOptions

Text = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]

Names = Annotated[str, Field(min_length=1, max_length=5000, pattern=r"^[^\x00-\x1f\x7f]*$")]
GroupBy = Literal["keyword", "ad_group", "campaign"]

_LISTS = ("known_dates", "ignore_dates", "covariates")
_NOT_FOR_DAILY = {
    "min_active_share": "takes every keyword, however few days it ran",
    "covariates": "gives each keyword a level of its own",
}


class FitOptions(ModelOptions):
    """How to read the data and what to fit. Every option has a default."""

    model_config = ConfigDict(extra="forbid")

    name: Text | None = Field(None, examples=["Outdoor 2025"])
    """A label, to find the fit by."""
    start_date: date | None = None
    """The first day of the window. By default the data's."""
    end_date: date | None = None
    """The last day of the window, inclusive. By default the data's."""
    min_active_share: float = Field(320 / 365, ge=0, le=1)
    """The share of days on which a keyword needs impressions."""
    covariates: list[Text] = Field([], max_length=50)
    """Columns with one value for each keyword, to control for. Text becomes dummies."""
    group_by: GroupBy | None = None
    """Add keywords up first. `keyword` joins equal texts, across campaigns and match types."""
    campaigns: list[Names] = Field([], max_length=100)
    """Only these campaigns, by name or id. Commas part them, unless they belong to a name."""
    date_format: Text | None = Field(None, examples=["DD/MM/YYYY", "%m/%d/%y"])
    """Needed only where day and month could be either way round."""
    date_column: Text | None = None
    """The header of the dates, if it is not recognised."""
    keyword_column: Text | None = None
    """The header of the keywords, if it is not recognised."""
    impressions_column: Text | None = None
    """The header of the impressions, if it is not recognised."""
    clicks_column: Text | None = None
    """The header of the clicks, if it is not recognised."""
    match_type_column: Text | None = None
    """The header of the match types, if it is not recognised."""
    ad_group_column: Text | None = None
    """The header of the ad groups, if it is not recognised."""
    campaign_column: Text | None = None
    """The header of the campaigns, if it is not recognised."""
    conversions_column: Text | None = None
    """The header of the conversions, if it is not recognised or there are several."""
    value_column: Text | None = None
    """The header of the conversions' value, if it is not recognised or there are several."""
    cost_column: Text | None = None
    """The header of the cost, if it is not recognised or there are several."""
    encoding: Text | None = Field(None, examples=["cp1250"])
    """The code page of lines that are not Unicode. By default the headers tell."""

    @field_validator("encoding")
    @classmethod
    def _extends_ascii(cls, encoding: str | None) -> str | None:
        probe = rb"az09,;+-\x41 .xn--a"
        try:
            if encoding is None or probe.decode(encoding, "replace") == probe.decode():
                return encoding
        except (LookupError, ValueError):
            pass
        raise ValueError("name a code page such as cp1250. Unicode needs no option")

    @field_validator("date_format")
    @classmethod
    def _names_day_and_month(cls, form: str | None) -> str | None:
        if form is not None and not ("d" in form.lower() and set(form.lower()) & set("mb")):
            raise ValueError("write it like DD/MM/YYYY or %m/%d/%y")
        return form

    @model_validator(mode="after")
    def _window_in_order(self) -> Self:
        if self.start_date and self.end_date and self.start_date > self.end_date:
            raise ValueError(f"start_date {self.start_date} is after end_date {self.end_date}")
        self.covariates = list(dict.fromkeys(self.covariates))
        return self

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        for name, reason in _NOT_FOR_DAILY.items():
            default = FitOptions.model_fields[name].default
            if self.method == "daily" and getattr(self, name) != default:
                raise ValueError(f"method=daily {reason}, so leave out {name}")
        return self


Given = list[tuple[str, Any]]
"""Options as they were given, by name. A name may come more than once."""

READING_OPTIONS = tuple(
    name
    for name in FitOptions.model_fields
    if name in ("date_format", "encoding") or name.endswith("_column")
)
"""Those that say how to read a file's bytes."""


def from_fields(fields: Iterable[tuple[str, str]]) -> Given:
    """From a query or a form. A list is repeated or has commas, and `options` holds JSON."""
    given: Given = []
    lists: dict[str, list[str]] = defaultdict(list)
    for name, value in fields:
        if not value and name in FitOptions.model_fields:
            continue  # a form's empty box
        if name == "options":
            given += _from_json(name, value, dict).items()
        elif name == "campaigns":
            lists[name] += _campaign_names(value)
        elif name in _LISTS and value.startswith("["):
            lists[name] += _from_json(name, value, list)
        elif name in _LISTS:
            lists[name] += (item.strip() for item in value.split(",") if item.strip())
        else:
            given.append((name, value))
    return [*given, *lists.items()]


def settle(given: Given) -> FitOptions:
    values: dict[str, Any] = {}
    for name, value in given:
        if name not in FitOptions.model_fields:
            known = ", ".join(sorted(FitOptions.model_fields))
            raise InvalidRequestError(f"{quoted(name)} is not an option. The options are {known}.")
        if value is None:
            continue
        if name in values and _meaning(name, values[name]) != _meaning(name, value):
            raise InvalidRequestError(
                f"The option {name} is given twice, as {quoted(values[name])} and "
                f"{quoted(value)}. Give it once."
            )
        values[name] = value
    try:
        return FitOptions.model_validate(values)
    except ValidationError as error:
        raise InvalidRequestError(describe(error.errors(), "Option")) from None


def from_json(body: bytes) -> Given:
    text = body.decode("utf-8-sig", errors="replace").strip()
    return list(_from_json("The body", text, dict).items()) if text else []


def _campaign_names(text: str) -> list[Any]:
    """A name may have commas, which only the data can tell, or start like JSON: `[Brand] US`."""
    try:
        return list(_from_json("campaigns", text, list))
    except InvalidRequestError:
        return [text]


def _meaning(name: str, value: Any) -> Any:
    """So that `8` and `"8"` count as the same."""
    kind: Any = FitOptions.model_fields[name].annotation
    try:
        parsed = TypeAdapter[Any](kind).validate_python(value)
    except ValidationError:
        return value
    return set(parsed) if isinstance(parsed, list) else parsed


def _from_json(name: str, text: str, kind: type[Mapping[str, Any]] | type[list[Any]]) -> Any:
    try:
        if isinstance(value := json.loads(text), kind):
            return value
    except (ValueError, RecursionError):
        pass
    wanted = "an object" if kind is dict else "a list"
    raise InvalidRequestError(f"{name} must be {wanted} in JSON, not {quoted(text)}.")
