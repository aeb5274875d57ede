"""The options of a fit, and their parsing from a query string, a form, JSON or command-line flags.

Parsing has two steps. `from_fields` and `from_json` collect raw name and value pairs from each
source, and `validate_options` merges those pairs and validates them as one `FitOptions`.

The docstrings in `FitOptions` are published in the OpenAPI document.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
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

from service.errors import InvalidRequestError, describe_validation_errors, quoted
from worker.model_options import ModelOptions

_NO_CONTROL_CHARACTERS = r"^[^\x00-\x1f\x7f]*$"

Text = Annotated[str, Field(min_length=1, max_length=200, pattern=_NO_CONTROL_CHARACTERS)]
# One value may hold many comma-separated campaign names, so it may be longer than other text.
CampaignNames = Annotated[str, Field(min_length=1, max_length=5000, pattern=_NO_CONTROL_CHARACTERS)]
GroupBy = Literal["keyword", "ad_group", "campaign"]

_COMMA_SEPARATED_OPTIONS = ("known_dates", "ignore_dates", "covariates")
# The options that method=daily rejects, each with the reason that its error message gives.
_NOT_FOR_DAILY = {
    "min_active_share": "takes every keyword, however few days it ran",
    "covariates": "gives each keyword a level of its own",
}


class FitOptions(ModelOptions):
    """How to read the data and what to fit. Every option has a default."""

    model_config = ConfigDict(extra="forbid")

    name: Text | None = Field(None, examples=["Outdoor 2025"])
    """A name for the fit, shown in its report and in the list of fits."""
    start_date: date | None = None
    """The first day of data to use. The default is the first day in the upload."""
    end_date: date | None = None
    """The last day of data to use, inclusive. The default is the last day in the upload."""
    min_active_share: float = Field(320 / 365, ge=0, le=1)
    """For the paper's methods: drop keywords with impressions on less than this share of days."""
    covariates: list[Text] = Field([], max_length=50)
    """For the paper's methods: columns to control for, each with one value per keyword. A text
    column is treated as categories."""
    group_by: GroupBy | None = None
    """Combine rows before fitting. `keyword` combines keywords with the same text, across
    campaigns and match types."""
    campaigns: list[CampaignNames] = Field([], max_length=100)
    """Use only these campaigns, given by name or id and separated by commas. A comma within a
    campaign's name is recognised."""
    date_format: Text | None = Field(None, examples=["DD/MM/YYYY", "%m/%d/%y"])
    """How the dates are written. It is needed only if the order of day and month is ambiguous."""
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
    """The code page of a file that is not Unicode. By default it is inferred from the headers."""

    @field_validator("encoding")
    @classmethod
    def _check_encoding_extends_ascii(cls, encoding: str | None) -> str | None:
        """Accept only a codec that decodes ASCII bytes as themselves, as code pages do."""
        # The probe includes sequences that UTF-7, the escape codecs and IDNA would transform.
        probe = rb"az09,;+-\x41 .xn--a"
        try:
            if encoding is None or probe.decode(encoding, "replace") == probe.decode():
                return encoding
        except (LookupError, ValueError):
            pass
        raise ValueError("name a code page such as cp1250. Unicode needs no option")

    @field_validator("date_format")
    @classmethod
    def _check_format_has_day_and_month(cls, date_format: str | None) -> str | None:
        if date_format is None:
            return None
        letters = date_format.lower()
        has_month = "m" in letters or "b" in letters  # %b is a month's name
        if "d" not in letters or not has_month:
            raise ValueError("write it like DD/MM/YYYY or %m/%d/%y")
        return date_format

    @model_validator(mode="after")
    def _check_window_order(self) -> Self:
        if self.start_date and self.end_date and self.start_date > self.end_date:
            raise ValueError(f"start_date {self.start_date} is after end_date {self.end_date}")
        return self

    @model_validator(mode="after")
    def _drop_repeated_covariates(self) -> Self:
        self.covariates = list(dict.fromkeys(self.covariates))
        return self

    @model_validator(mode="after")
    def _check_options_suit_method(self) -> Self:
        for name, reason in _NOT_FOR_DAILY.items():
            default = FitOptions.model_fields[name].default
            if self.method == "daily" and getattr(self, name) != default:
                raise ValueError(f"method=daily {reason}, so leave out {name}")
        return self


RawOptions = list[tuple[str, Any]]
"""Unvalidated options as (name, value) pairs. The same name may occur more than once."""

READING_OPTIONS = tuple(
    name
    for name in FitOptions.model_fields
    if name in ("date_format", "encoding") or name.endswith("_column")
)
"""The options that control how a file is parsed. A refit cannot change them."""


def from_fields(fields: Iterable[tuple[str, str]]) -> RawOptions:
    """Collect options from the text fields of a query string, a form or the command line.

    A list can be given as a repeated field, as comma-separated text or as a JSON array. The field
    `options` holds a JSON object of further options. Events are separated by lines, not commas.
    """
    given: RawOptions = []
    lists: dict[str, list[str]] = defaultdict(list)
    for name, value in fields:
        if not value and name in FitOptions.model_fields:
            continue  # a form also sends the boxes that were left empty
        if name == "options":
            given += _parse_json(name, value, dict).items()
        elif name == "campaigns":
            lists[name] += _campaign_names(value)
        elif name == "events":
            lists[name] += _events(value)
        elif name in _COMMA_SEPARATED_OPTIONS and value.startswith("["):
            lists[name] += _parse_json(name, value, list)
        elif name in _COMMA_SEPARATED_OPTIONS:
            lists[name] += (item.strip() for item in value.split(",") if item.strip())
        else:
            given.append((name, value))
    return [*given, *lists.items()]


def from_json(body: bytes) -> RawOptions:
    """Collect options from a request body that is a JSON object, or is empty."""
    text = body.decode("utf-8-sig", errors="replace").strip()
    return list(_parse_json("The body", text, dict).items()) if text else []


def validate_options(given: RawOptions) -> FitOptions:
    """Merge the given options and validate them. A value of None counts as not given.

    Raises `InvalidRequestError` for an unknown name, an invalid value, or an option that is given
    twice with different values.
    """
    values: dict[str, Any] = {}
    for name, value in given:
        if name not in FitOptions.model_fields:
            known = ", ".join(sorted(FitOptions.model_fields))
            raise InvalidRequestError(f"{quoted(name)} is not an option. The options are {known}.")
        if value is None:
            continue
        if name in values and _normalised(name, values[name]) != _normalised(name, value):
            raise InvalidRequestError(
                f"The option {name} is given twice, as {quoted(values[name])} and "
                f"{quoted(value)}. Give it once."
            )
        values[name] = value
    try:
        return FitOptions.model_validate(values)
    except ValidationError as error:
        raise InvalidRequestError(describe_validation_errors(error.errors(), "Option")) from None


def _campaign_names(text: str) -> list[Any]:
    """Parse the text as a JSON array if it is one, and otherwise keep it as a single item.

    Invalid JSON is no error, because a name may start with a bracket, as in `[Brand] US`. The text
    is not split at commas here, because only the uploaded data shows whether a name contains one.
    """
    try:
        return list(_parse_json("campaigns", text, list))
    except InvalidRequestError:
        return [text]


def _events(text: str) -> list[Any]:
    """Parse the text as a JSON array or object if it is one, and otherwise as one event a line.

    Invalid JSON is no error, because a name may start with a bracket.
    """
    with suppress(ValueError, RecursionError):
        value = json.loads(text)
        if isinstance(value, list | dict):
            return value if isinstance(value, list) else [value]
    return [line for line in re.split(r"\r?\n", text) if line.strip()]


def _normalised(name: str, value: Any) -> Any:
    """Return an option's value in a form for comparison: `"8"` becomes 8, and a list a set."""
    field_type: Any = FitOptions.model_fields[name].annotation
    try:
        parsed = TypeAdapter[Any](field_type).validate_python(value)
    except ValidationError:
        return value
    return set(parsed) if isinstance(parsed, list) else parsed


def _parse_json(name: str, text: str, expected: type[Mapping[str, Any]] | type[list[Any]]) -> Any:
    """Parse JSON that must be of the `expected` type. `name` identifies it in the error message."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, expected):
        wanted = "an object" if expected is dict else "a list"
        raise InvalidRequestError(f"{name} must be {wanted} in JSON, not {quoted(text)}.")
    return value
