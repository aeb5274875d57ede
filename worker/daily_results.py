"""The JSON schemas of `result.daily`: the daily model's findings about rates.

They are stored and served as they are, and their class names are OpenAPI's schema names, so nothing
here may be renamed. They are kept apart from the estimator's classes so that those can be.
"""

import datetime

from pydantic import Field

from worker.schema import DateRange, Lift, Schema


class WeekdayLift(Lift):
    """A weekday's rate, relative to the average of the week."""

    weekday: str = Field(examples=["Monday"])


class Event(DateRange, Lift):
    """A run of 1 to 14 days that stands out from the season and the weekdays, or an own event."""

    name: str | None = Field(examples=["Black Friday"])
    """Its name in the option `events`, or the holiday or shopping day that it falls on, which
    needs the option `country`. Null if it has neither."""
    known: bool
    """True if you gave these days in `known_dates` or `events`, and false if they were found."""
    own: bool = False
    """True if you gave this event in `events`."""


class Step(Lift):
    """A lasting change in a rate, relative to the days before it."""

    date: datetime.date = Field(examples=["2020-06-01"])
    """The first day at the new level."""


class Returns(Schema):
    """The elasticity η of clicks to impressions, or of another measure to clicks. At 1, twice the
    impressions go with twice the clicks. Below 1, extra impressions bring fewer clicks each."""

    coefficient: float = Field(examples=[0.998])
    std_error: float = Field(examples=[0.034])
    lower: float = Field(examples=[0.93])
    """The lower end of the 95% confidence interval."""
    upper: float = Field(examples=[1.06])
    """The upper end of the 95% confidence interval."""


class MeasureResult(Schema):
    """The results for one rate: its elasticity, weekdays, events and lasting changes."""

    returns: Returns
    weekdays: list[WeekdayLift]
    """From Monday to Sunday."""
    events: list[Event]
    """In date order."""
    steps: list[Step]
    held_out_gain: float | None = Field(examples=[0.04])
    """The share of deviance (daily variation) that these patterns explain in keywords that were
    held out of the fit. At or below 0, the keywords do not share the patterns, so do not act on
    them. Null if there is only one keyword, or too little data."""
    too_little_data: bool
    """True if the data has too little of this measure to search for events and steps. Do not act
    on the other figures then."""
    incomplete_from: datetime.date | None
    """From this day on, conversions seem to be still arriving, so the days were left out."""


class DailyResult(Schema):
    """The results for each rate: clicks per impression, and conversions, value and cost per
    click. A measure is null if the upload does not have it."""

    clicks: MeasureResult
    conversions: MeasureResult | None = None
    value: MeasureResult | None = None
    cost: MeasureResult | None = None
