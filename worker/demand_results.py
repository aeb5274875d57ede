"""The JSON schemas of `result.demand` and `result.incidents`.

They are stored and served as they are, and their class names are OpenAPI's schema names, so nothing
here may be renamed. They are kept apart from the estimator's classes so that those can be.
"""

from pydantic import Field

from worker.schema import DateRange, Lift, Schema


class DemandLift(Lift):
    """A change in the total clicks. It is -1 where the ads are off."""


class DemandWeekday(DemandLift):
    """A weekday's mean clicks against the mean of the seven weekdays, from the plain totals."""

    weekday: str = Field(examples=["Sunday"])


class DemandMonth(DemandLift):
    """That month's mean daily clicks against the mean of all days, from the plain totals."""

    month: str = Field(examples=["November"])
    years_seen: int = Field(examples=[2])
    """How often the data holds that month. At 0 the lift is no finding."""


class DemandOccasion(DateRange, DemandLift):
    """A holiday, shopping day or own event on its next dates. `lift` is what it brought in the
    past: its plain totals against the same weekdays in the three weeks on either side."""

    name: str = Field(examples=["Black Friday"])
    years_seen: int = Field(examples=[2])
    """For an own event, how many times it is in the data. At 0 the lift is no finding."""
    own: bool = False
    """It was given in `events`."""
    forecast_lift: float | None = Field(None, examples=[0.15])
    """The lift that the forecast expects on these dates. It is usually nearer to 0, since part of
    the past lift may have been chance. Null in fits of release 1.2, whose `lift` is this one."""


class DemandDaysOfMonth(DemandLift):
    """The mean clicks on these days of each month against its other days, from the plain totals."""

    first_day: int = Field(examples=[1])
    last_day: int = Field(examples=[5])


class DemandLevel(DateRange):
    """The clicks of a period."""

    clicks_per_day: float = Field(examples=[3100])
    """The mean over the days on which the ads ran, without those that were left out."""


class DemandPeak(DemandLevel):
    """Up to a month whose clicks stood far above those before and after them."""

    lift: float = Field(examples=[2.5])
    """Their plain totals against the same weekdays in the three weeks on either side: 2.5 means
    3.5 times as many clicks."""
    name: str | None = Field(examples=["Black Friday"])
    """Of the own event, holiday or shopping day on its days. Null if there is none, or if the
    holiday's other years had no such peak."""


class DemandChange(Schema):
    """A rise or a fall of the clicks that lasted, and did not also happen a year apart."""

    before: DemandLevel
    after: DemandLevel
    """If the change was gradual, it took the time between the two periods."""
    lift: float = Field(examples=[-0.85])
    """The clicks per day of `after` against those of `before`."""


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
    error_given_spend: float | None = Field(None, examples=[0.14])
    """`error` for forecasts that were told the total spend of those days, as by `budget`. Null
    without cost, and in fits of release 1.2."""


class SpendElasticity(Schema):
    """The percentage change in a measure that goes with 1% more spend. It is no experiment."""

    coefficient: float = Field(examples=[0.7])
    std_error: float = Field(examples=[0.05])
    lower: float = Field(examples=[0.6])
    """The lower end of the 95% confidence interval."""
    upper: float = Field(examples=[0.8])
    """The upper end of the 95% confidence interval."""


class SpendElasticities(Schema):
    """How each measure follows the spend. A measure is null if it has no forecast."""

    impressions: SpendElasticity
    clicks: SpendElasticity
    conversions: SpendElasticity | None = None
    value: SpendElasticity | None = None


class UnusualDays(DateRange):
    """Last days that are far from what the days before them predict."""

    measure: str = Field(examples=["cost"])
    """`impressions` or `clicks`; `cost` or `conversions`, per click; or `value`, per conversion."""
    ratio: float = Field(examples=[3.2])
    """What was seen over what was expected."""
    treatment: str = Field(examples=["fades"])
    """What the forecast does: with `left_out` it skips the days, with `fades` it keeps a part of
    the change, and with `lasts` all of it. More values may come."""


class Demand(Schema):
    """The calendar of the clicks themselves, with the impressions left to vary."""

    weekdays: list[DemandWeekday]
    """From Monday to Sunday."""
    months: list[DemandMonth]
    """From January to December."""
    occasions: list[DemandOccasion]
    """The holidays that clearly matter and the own events that are to come, in date order."""
    trend: DemandTrend | None
    """Null with under eight weeks of data."""
    accuracy: list[Accuracy]
    """Over 28 and 91 days, where the data is four weeks longer than that."""
    last_day_unfinished: bool
    """The last day falls short, as in a report drawn during it, so demand leaves it out."""
    peaks: list[DemandPeak] = Field(default_factory=list)
    """In date order. Empty in fits of release 1.2."""
    changes: list[DemandChange] = Field(default_factory=list)
    """In date order. Empty in fits of release 1.2."""
    average: DemandLevel | None = None
    """The whole data. Null in fits of release 1.2."""
    days_of_month: DemandDaysOfMonth | None = None
    """The days that stand out most. Null unless the data shows a pattern within the month."""
    spend_elasticity: SpendElasticities | None = None
    """What a forecast for a `budget` rests on. Null without cost, and in fits of release 1.2."""
    unusual_last_days: list[UnusualDays] = Field(default_factory=list)
    """One for each warning of that name. Empty in fits of release 1.2."""


class Incident(DateRange):
    """Days that were left out of rates and demand. The data cannot prove their cause."""

    kind: str = Field(examples=["paused"])
    """`paused` and `ignored` leave out every measure; `conversions_missing` and
    `conversions_inflated`, conversions and value. More kinds may come."""
    ongoing: bool
    """It reaches the last day."""
    share: float | None = Field(examples=[0.26])
    """What was seen over what was expected: of the clicks, or of the conversions. Null for
    `ignored`."""
