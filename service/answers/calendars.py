"""The daily model's calendar and outlook, averaged by month, week or day.

Both describe a rate, such as clicks per impression or conversions per click, as a lift: a relative
change, where 0.2 means 20% higher. The calendar covers the fitted days, and the outlook covers the
days after them.
"""

import datetime
from collections.abc import Callable, Iterable

from pydantic import Field

from estimator import MeasureFit
from estimator.campaign import Measure
from estimator.daily import lifts
from estimator.periods import Period
from service.answers.questions import REFIT_ADVICE, CalendarQuery, OutlookQuery
from service.errors import ConflictError
from worker.daily_results import Event
from worker.models import DailyModel, Model
from worker.schema import Lift, Schema


class PeriodLift(Lift):
    """The change in a rate, averaged over the days of one period."""

    period: str = Field(examples=["2012-08"])
    start_date: datetime.date = Field(examples=["2012-08-01"])
    end_date: datetime.date = Field(examples=["2012-08-31"])


class Calendar(Schema):
    """How a rate differed from its average over the fitted days. Each lift combines the season,
    the weekdays, events and lasting changes."""

    periods: list[PeriodLift]
    too_little_data: bool
    """True if the data has too little of this measure. Do not act on the lifts then."""


class ComingEvent(Event):
    """A holiday or own event on its next dates, with its rate relative to the surrounding days."""

    years_seen: int = Field(examples=[2])
    """The number of years in which the data shows this holiday, or the number of times that it
    shows this own event. If that is 0, `lift` is 0 and only the interval is informative."""


class Outlook(Calendar):
    """How a rate is expected to differ from its level at the end of the data. Each period's
    `lower` and `upper` are a 95% prediction interval for the rate that will be observed."""

    events: list[ComingEvent]
    """The holidays and own events that overlap the selected days."""


def calendar(model: Model, query: CalendarQuery | None = None) -> Calendar:
    """Return the lift of the requested measure in each requested period of the fitted window."""
    query = query or CalendarQuery()
    measure_fit = get_measure_fit(model, query.measure)
    return Calendar(
        periods=_period_lifts(measure_fit.calendar.lift, query.periods(model.window)),
        too_little_data=measure_fit.too_little_data,
    )


def outlook(model: Model, query: OutlookQuery | None = None) -> Outlook:
    """Return the expected lift in each requested future period, and the events in those periods."""
    query = query or OutlookQuery()
    measure_fit = get_measure_fit(model, query.measure)
    periods = query.periods(measure_fit.outlook.window)
    events = [
        ComingEvent(**vars(event))
        for event in measure_fit.outlook.events
        if any(map(event.period.touches, periods))
    ]
    return Outlook(
        periods=_period_lifts(measure_fit.outlook.lift, periods),
        too_little_data=measure_fit.too_little_data,
        events=events,
    )


def get_measure_fit(model: Model, measure: Measure) -> MeasureFit:
    """Return the daily model's fit of one measure.

    Raises `ConflictError` if the model is not a daily one, or if the upload lacked the measure.
    """
    if not isinstance(model, DailyModel):
        raise ConflictError(f"Only method=daily gives a calendar. {REFIT_ADVICE}")
    if measure not in model.measures:
        raise ConflictError(
            f"The fit has no {measure}, only {' and '.join(model.measures)}. Its warnings say if a "
            f"column was dropped. Upload a report with {measure}, or name it with {measure}_column."
        )
    return model.measures[measure]


def _period_lifts(
    lift_of: Callable[[Period], lifts.Lift], periods: Iterable[Period]
) -> list[PeriodLift]:
    return [
        PeriodLift(
            period=period.name,
            start_date=period.start,
            end_date=period.end,
            **vars(lift_of(period)),
        )
        for period in periods
    ]
