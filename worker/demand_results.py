"""The JSON schemas of `result.demand` and `result.incidents`.

They are stored and served as they are, and their class names are OpenAPI's schema names, so nothing
here may be renamed. They are kept apart from the estimator's classes so that those can be.
"""

from pydantic import Field

from worker.schema import DateRange, Lift, Schema


class DemandLift(Lift):
    """A relative change in the total clicks. `lift` is -1 for days on which the ads are off."""


class DemandWeekday(DemandLift):
    """A weekday's observed mean clicks, relative to the mean of all seven weekdays."""

    weekday: str = Field(examples=["Sunday"])


class DemandMonth(DemandLift):
    """A calendar month's observed mean daily clicks, relative to the mean of all days."""

    month: str = Field(examples=["November"])
    years_seen: int = Field(examples=[2])
    """The number of years in which the data covers this month. If it is 0, ignore `lift`."""


class DemandOccasion(DateRange, DemandLift):
    """A holiday, shopping day or own event on its next dates. `lift` is what it brought in the
    past: its observed clicks, relative to the same weekdays in the three weeks on either side."""

    name: str = Field(examples=["Black Friday"])
    years_seen: int = Field(examples=[2])
    """The number of years in which the data shows this holiday, or the number of times that it
    shows this own event. If it is 0, ignore `lift`."""
    own: bool = False
    """True if you gave this event in `events`."""
    forecast_lift: float | None = Field(None, examples=[0.15])
    """The lift that the forecast expects on these dates. It is usually nearer to 0, since part of
    the past lift may have been chance. Null in fits of release 1.2, whose `lift` is this one."""


class DemandDaysOfMonth(DemandLift):
    """The observed mean clicks on these days of each month, relative to the other days."""

    first_day: int = Field(examples=[1])
    last_day: int = Field(examples=[5])


class DemandLevel(DateRange):
    """The mean daily clicks of a period."""

    clicks_per_day: float = Field(examples=[3100])
    """The mean over the days on which the ads ran, without those that were left out."""


class DemandPeak(DemandLevel):
    """A run of 1 to 31 days with far more clicks than the weeks before and after it."""

    lift: float = Field(examples=[2.5])
    """The observed clicks, relative to the same weekdays in the three weeks on either side: 2.5
    means 3.5 times as many clicks."""
    name: str | None = Field(examples=["Black Friday"])
    """The own event, holiday or shopping day on these days. Null if there is none, or if the
    holiday had no such peak in other years. To name a peak, give its dates in `events`."""


class DemandChange(Schema):
    """A lasting rise or fall in clicks. One that repeats a year apart is a season instead."""

    before: DemandLevel
    after: DemandLevel
    """If the change was gradual, it took the time between the two periods."""
    lift: float = Field(examples=[-0.85])
    """The relative change in clicks per day from `before` to `after`: -0.85 means 85% fewer."""


class DemandTrend(DemandLift):
    """The clicks of the last four weeks, relative to the same weeks a year earlier. With too
    little data for that, they are relative to the first four weeks."""

    weeks_apart: int = Field(examples=[52])


class Accuracy(Schema):
    """A backtest: how far off forecasts of the clicks were, when made from earlier parts of the
    data."""

    days: int = Field(examples=[28])
    """The forecasts were of the total over this many days."""
    error: float = Field(examples=[0.25])
    """The sum of the forecasts' absolute errors, divided by the actual clicks: 0.25 means 25%."""
    plain_error: float = Field(examples=[0.53])
    """The same error for a baseline that simply repeats the previous four weeks."""
    origins: int = Field(examples=[12])
    """The number of forecasts that were tested."""
    error_given_spend: float | None = Field(None, examples=[0.14])
    """`error` for forecasts that were told the total spend of those days, as by `budget`. Null
    without cost, and in fits of release 1.2."""


class SpendElasticity(Schema):
    """The percentage change in a measure that goes with 1% more spend. It is an association in
    past data, not the result of an experiment."""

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
    """The last days of the data, if they are far from what the earlier days predict."""

    measure: str = Field(examples=["cost"])
    """`impressions` or `clicks`; `cost` or `conversions`, per click; or `value`, per conversion."""
    ratio: float = Field(examples=[3.2])
    """The observed figure divided by the expected one."""
    treatment: str = Field(examples=["fades"])
    """What the forecast does: with `left_out` it skips the days, with `fades` it keeps a part of
    the change, and with `lasts` all of it. More values may come."""


class Demand(Schema):
    """What drives the total clicks: weekdays, months, holidays, peaks and lasting changes."""

    weekdays: list[DemandWeekday]
    """From Monday to Sunday."""
    months: list[DemandMonth]
    """From January to December."""
    occasions: list[DemandOccasion]
    """The holidays that clearly matter and the own events that are to come, in date order."""
    trend: DemandTrend | None
    """Null with under eight weeks of data."""
    accuracy: list[Accuracy]
    """Backtests of 28-day and 91-day forecasts. Each needs four more weeks of data than that."""
    last_day_unfinished: bool
    """True if the last day is so low that the report was probably exported during it. The day is
    then left out of these figures and of the forecast."""
    peaks: list[DemandPeak] = Field(default_factory=list)
    """In date order. Empty in fits of release 1.2."""
    changes: list[DemandChange] = Field(default_factory=list)
    """In date order. Empty in fits of release 1.2."""
    average: DemandLevel | None = None
    """The mean daily clicks of all the data. Null in fits of release 1.2."""
    days_of_month: DemandDaysOfMonth | None = None
    """The days that stand out most. Null unless the data shows a pattern within the month."""
    spend_elasticity: SpendElasticities | None = None
    """The elasticities that a forecast for a `budget` uses. Null if the upload has no cost, and
    in fits of release 1.2."""
    unusual_last_days: list[UnusualDays] = Field(default_factory=list)
    """One item for each `unusual_last_days` warning. Empty in fits of release 1.2."""


class Incident(DateRange):
    """Days that look like paused ads or faulty tracking, or that you gave in `ignore_dates`. They
    are left out of the results. The data cannot prove their cause."""

    kind: str = Field(examples=["paused"])
    """`paused` and `ignored` leave out every measure; `conversions_missing` and
    `conversions_inflated`, conversions and value. More kinds may come."""
    ongoing: bool
    """True if it continues to the last day of the data."""
    share: float | None = Field(examples=[0.26])
    """The observed clicks (for a pause) or conversions, divided by the expected ones. Null for
    `ignored`."""
