"""Demand and incidents. They are stored as JSON and served as they are: never rename."""

import datetime

from pydantic import Field

from worker.schema import Schema


class DemandLift(Schema):
    lift: float = Field(examples=[0.18])
    """0.18 is 18% more clicks. It is -1 where the ads are off."""
    lower: float = Field(examples=[0.14])
    """The 95% limit."""
    upper: float = Field(examples=[0.22])
    """The 95% limit."""


class DemandWeekday(DemandLift):
    """A weekday's clicks against the week's average."""

    weekday: str = Field(examples=["Sunday"])


class DemandMonth(DemandLift):
    """A day's clicks in that month against the year's average day."""

    month: str = Field(examples=["November"])
    years_seen: int = Field(examples=[2])
    """How often the data holds that month. At 0 the lift is no finding."""


class DemandOccasion(DemandLift):
    """A holiday or shopping day on its next dates, against the same weekdays around it."""

    name: str = Field(examples=["Black Friday"])
    start_date: datetime.date = Field(examples=["2026-11-27"])
    end_date: datetime.date = Field(examples=["2026-11-30"])
    """Inclusive."""
    years_seen: int = Field(examples=[2])


class DemandTrend(DemandLift):
    """The last four weeks' clicks against the same weeks a year earlier, or else the first four."""

    weeks_apart: int = Field(examples=[52])


class Accuracy(Schema):
    """How far off forecasts of the clicks have been, when made from earlier days of this data."""

    days: int = Field(examples=[28])
    """The forecasts were of the total over this many days."""
    error: float = Field(examples=[0.25])
    """The sum of their absolute errors, over the clicks that came."""
    plain_error: float = Field(examples=[0.53])
    """The same for repeating the last four weeks."""
    origins: int = Field(examples=[12])
    """How many forecasts there were."""


class Demand(Schema):
    """The calendar of the clicks themselves, with the impressions left to vary."""

    weekdays: list[DemandWeekday]
    """From Monday to Sunday."""
    months: list[DemandMonth]
    """From January to December."""
    occasions: list[DemandOccasion]
    """Only those that clearly matter, in date order."""
    trend: DemandTrend | None
    """Null with under eight weeks of data."""
    accuracy: list[Accuracy]
    """Over 28 and 91 days, where the data is four weeks longer than that."""
    last_day_unfinished: bool
    """The last day falls short, as in a report drawn during it, so demand leaves it out."""


class Incident(Schema):
    """Days that were left out of rates and demand. The data cannot prove their cause."""

    kind: str = Field(examples=["paused"])
    """`paused` and `ignored` leave out every measure; `conversions_missing` and
    `conversions_inflated`, conversions and value. More kinds may come."""
    start_date: datetime.date = Field(examples=["2026-01-24"])
    end_date: datetime.date = Field(examples=["2026-02-02"])
    """Inclusive."""
    ongoing: bool
    """It reaches the last day."""
    share: float | None = Field(examples=[0.26])
    """What was seen over what was expected: of the clicks, or of the conversions. Null for
    `ignored`."""
