"""The options of a fit that the worker acts on."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from estimator import Method
from estimator.daily.fit import MOST_TERMS
from estimator.daily.occasions import country_code
from estimator.daily.own_events import checked_event, distinct_events, format_event, parse_event
from estimator.functional.specification import default_max_points
from estimator.periods import Period, Window, parse_period

FitMethod = Literal[Method, "daily"]


class EventDates(BaseModel):
    """One of the advertiser's own events. Responses write it as text: `NAME:FIRST/LAST`."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    name: str = Field(examples=["Summer sale"])
    start_date: date = Field(examples=["2026-07-08"])
    end_date: date | None = Field(None, examples=["2026-07-14"])
    """The last day, inclusive. By default the first."""


def _event_text(given: object) -> str:
    """Return an event, given as text or as an object, as text in its one standard form."""
    if isinstance(given, str):
        return format_event(parse_event(given))
    if not isinstance(given, dict | EventDates):
        raise ValueError("write NAME:FIRST/LAST, or an object with name, start_date and end_date")
    event = EventDates.model_validate(given)
    last_day = event.end_date or event.start_date
    return format_event(checked_event(Period(event.name, event.start_date, last_day)))


EventText = Annotated[str, BeforeValidator(_event_text, json_schema_input_type=str | EventDates)]


class ModelOptions(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

    method: FitMethod = "pes-es"
    """`daily` finds seasons, holidays and tracking faults, and gives a forecast. Use it to plan
    budgets and bids. The other methods compare keywords with each other, and `pes-es` is the
    paper's estimator."""
    max_points: int | None = Field(None, ge=0, le=50)
    """The most dates that the search may find. The default is 8, or 10 for `kps`. For `daily` it
    counts events and lasting changes, and the default is 50."""
    known_dates: list[date] = Field([], max_length=100)
    """Dates to measure even if they do not stand out, such as Black Friday."""
    rho: float | None = Field(None, ge=1e-12, le=1e12)
    """The smoothing parameter of the seasonal curve. By default it is estimated from the data."""
    standardize: bool = True
    """`false` gives the paper's unstandardised variant."""
    resamples: int = Field(0, ge=0, le=2000)
    """Refit on this many bootstrap resamples of the keywords, to get confidence intervals and to
    see how often each date is found again. 200 is plenty."""
    seed: int = Field(0, ge=0, le=2**53 - 1)
    """The same seed gives the same resamples."""
    country: str | None = Field(None, examples=["US"])
    """For `daily`: the two-letter code of the country whose holidays and shopping days to use."""
    ignore_dates: list[str] = Field(
        [], max_length=100, examples=[["2024-05-22/2024-05-30", "2025-01-07"]]
    )
    """For `daily`: days and ranges of days to leave out of the results and the forecast."""
    events: list[EventText] = Field([], examples=[["Summer sale:2026-07-08/2026-07-14"]])
    """For `daily`: up to 500 periods of your own, past and future, each `NAME:FIRST/LAST` or
    `NAME:DAY`. Events with the same name share one effect, so past sales predict the next."""
    find_incidents: bool = True
    """For `daily`: find days with paused ads or broken tracking, and leave them out. With `false`,
    those days are kept."""

    @field_validator("ignore_dates")
    @classmethod
    def _normalize_ranges(cls, ranges: list[str]) -> list[str]:
        return sorted({parse_period(text).name for text in ranges})

    @field_validator("events")
    @classmethod
    def _normalize_events(cls, events: list[str]) -> list[str]:
        return [format_event(event) for event in distinct_events(map(parse_event, events))]

    @field_validator("country")
    @classmethod
    def _normalize_country(cls, country: str | None) -> str | None:
        return country if country is None else country_code(country)

    @model_validator(mode="after")
    def _check_and_fill_defaults(self) -> Self:
        """Refuse options that the method does not have, and fill in its default `max_points`."""
        if self.method == "kps" and self.rho is not None:
            raise ValueError("kps has no rho, so leave one of them out")
        if self.method == "daily" and (self.rho is not None or not self.standardize):
            name = "standardize" if self.rho is None else "rho"
            raise ValueError(f"{name} belongs to the paper's methods, not to daily. Leave it out")
        if self.method != "daily" and self.country:
            raise ValueError("country names the events of method=daily. Add that, or leave it out")
        if self.method != "daily" and (self.ignore_dates or not self.find_incidents):
            name = "ignore_dates" if self.ignore_dates else "find_incidents"
            raise ValueError(f"{name} belongs to method=daily. Add that, or leave it out")
        if self.method != "daily" and self.events:
            raise ValueError("events belongs to method=daily. Add that, or leave it out")
        if self.max_points is None:
            self.max_points = (
                MOST_TERMS if self.method == "daily" else default_max_points(self.method)
            )
        self.known_dates = sorted(set(self.known_dates))
        return self

    def ignored_periods(self) -> list[Period]:
        return [parse_period(text) for text in self.ignore_dates]

    def own_events(self) -> list[Period]:
        return [parse_event(text) for text in self.events]

    def estimator_arguments(self, window: Window) -> dict[str, Any]:
        """Return the keyword arguments of `estimator.fit`, for one of the paper's methods."""
        return {
            "method": self.method,
            "max_points": self.max_points,
            "known_points": [window.index_of(day) for day in self.known_dates],
            "rho": self.rho,
            "standardize": self.standardize,
        }
