"""The JSON schemas of `result.daily`: the daily model's findings about rates.

They are stored and served as they are, and their class names are OpenAPI's schema names, so nothing
here may be renamed. They are kept apart from the estimator's classes so that those can be.
"""

import datetime

from pydantic import Field

from worker.schema import DateRange, Lift, Schema


class WeekdayLift(Lift):
    """A weekday against the week's average."""

    weekday: str = Field(examples=["Monday"])


class Event(DateRange, Lift):
    """A run of 1 to 14 days that stands out from the season and the weekdays, or an own event."""

    name: str | None = Field(examples=["Black Friday"])
    """The holiday or shopping day that it belongs to. That needs the option `country`. Or else the
    name that it has in the option `events`."""
    known: bool
    """It was given in `known_dates` or `events`, not found."""
    own: bool = False
    """It was given in `events`."""


class Step(Lift):
    """A lasting change of level, against the days before."""

    date: datetime.date = Field(examples=["2020-06-01"])
    """The first day at the new level."""


class Returns(Schema):
    """η: 1 if further impressions are as good as the earlier ones, and less if they wear out."""

    coefficient: float = Field(examples=[0.998])
    std_error: float = Field(examples=[0.034])
    lower: float = Field(examples=[0.93])
    """The 95% limit."""
    upper: float = Field(examples=[1.06])
    """The 95% limit."""


class MeasureResult(Schema):
    """The returns and the calendar of one measure."""

    returns: Returns
    weekdays: list[WeekdayLift]
    """From Monday to Sunday."""
    events: list[Event]
    """In date order."""
    steps: list[Step]
    held_out_gain: float | None = Field(examples=[0.04])
    """The share of deviance that the calendar removes on keywords that it was not fitted to. At
    or below 0 it does not carry over. Null for a single keyword, or too little data."""
    too_little_data: bool
    """No events or steps were looked for, and the rest should not be acted on."""
    incomplete_from: datetime.date | None
    """From this day on, conversions seem to be still arriving, so the days were left out."""


class DailyResult(Schema):
    """Clicks for each impression, and the others for each click. Null where the data has none."""

    clicks: MeasureResult
    conversions: MeasureResult | None = None
    value: MeasureResult | None = None
    cost: MeasureResult | None = None
