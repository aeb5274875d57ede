"""The daily model's calendar and its outlook, by period."""

import datetime
from collections.abc import Callable, Iterable

from pydantic import Field

from estimator import MeasureFit
from estimator.campaign import Measure
from estimator.daily import lifts
from estimator.periods import Period
from service.answers.questions import CalendarQuery, OutlookQuery
from service.errors import ConflictError
from worker.daily_results import Event, Lift
from worker.models import DailyModel, Model
from worker.schema import Schema


class PeriodLift(Lift):
    """The average of a period's days."""

    period: str = Field(examples=["2012-08"])
    start_date: datetime.date = Field(examples=["2012-08-01"])
    end_date: datetime.date = Field(examples=["2012-08-31"])


class Calendar(Schema):
    """Season, weekdays, events and steps together, against the window's average."""

    periods: list[PeriodLift]
    too_little_data: bool
    """The measure is too rare to tell anything, so do not act on it."""


class ComingEvent(Event):
    """A named event on its next dates, against the days around it."""

    years_seen: int = Field(examples=[2])
    """In how many years of the window it was found."""


class Outlook(Calendar):
    """Against the window's last level. The limits are for what the days will show."""

    events: list[ComingEvent]
    """Those that touch the days asked for."""


def calendar(model: Model, query: CalendarQuery | None = None) -> Calendar:
    query = query or CalendarQuery()
    fit = measure_of(model, query.measure)
    periods = _lifts(fit.calendar.lift, query.periods(model.window))
    return Calendar(periods=periods, too_little_data=fit.too_little_data)


def outlook(model: Model, query: OutlookQuery | None = None) -> Outlook:
    query = query or OutlookQuery()
    fit = measure_of(model, query.measure)
    periods = query.periods(fit.outlook.window)
    events = (e for e in fit.outlook.events if any(map(e.period.touches, periods)))
    return Outlook(
        periods=_lifts(fit.outlook.lift, periods),
        too_little_data=fit.too_little_data,
        events=[ComingEvent(**vars(event)) for event in events],
    )


def measure_of(model: Model, measure: Measure) -> MeasureFit:
    if not isinstance(model, DailyModel):
        raise ConflictError(
            "Only method=daily gives a calendar. POST /fits/{id}/refits with "
            '{"method": "daily"} fits the same upload that way.'
        )
    if measure not in model.measures:
        raise ConflictError(
            f"The fit has no {measure}, only {' and '.join(model.measures)}. Its warnings say if a "
            f"column was dropped. Upload a report with {measure}, or name it with {measure}_column."
        )
    return model.measures[measure]


def _lifts(lift: Callable[[Period], lifts.Lift], periods: Iterable[Period]) -> list[PeriodLift]:
    return [
        PeriodLift(period=p.name, start_date=p.start, end_date=p.end, **vars(lift(p)))
        for p in periods
    ]
