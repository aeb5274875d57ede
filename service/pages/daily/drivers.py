"""What drives the clicks, the largest first. It needs only a fit's result, so lists can show it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean

from service.pages import wording
from service.pages.daily.terms import TERMS
from worker.daily_results import Event, MeasureResult, Step
from worker.demand_results import Demand, DemandLift, DemandMonth
from worker.results import Result

_NOTICEABLE = 0.05
_LONGEST_SEASON = 5  # months. What lasts longer is the rest of the year
_FEWEST_MONTHS = 10  # seen. In fewer, a season cannot be told from a change that lasts
_USUAL_CHANGE = math.log(1.3)  # between any two months of an account


@dataclass(frozen=True)
class Driver:
    sentence: str
    days: float
    """How many average days' clicks it adds or takes in a year."""


def headline(result: Result) -> str:
    assert result.daily is not None
    if result.demand and (found := drivers(result.demand)):
        return found[0].sentence
    if result.daily.clicks.too_little_data:
        return "Too little data to tell"
    if result.demand:
        return "No weekday, season or holiday stands out in your clicks"
    return _largest_change(result.daily.clicks)


def drivers(demand: Demand) -> list[Driver]:
    """At most one of each kind."""
    kinds = _seasons, _occasions, _weekdays, _trend
    largest = (max(kind(demand), key=_days, default=None) for kind in kinds)
    return sorted(filter(None, largest), key=_days, reverse=True)


def stands_out(lift: DemandLift) -> bool:
    """With a margin, since one of twelve ordinary months often has limits that exclude zero."""
    margin = 0.4 * (lift.lift - lift.lower if lift.lift > 0 else lift.upper - lift.lift)
    return abs(lift.lift) >= _NOTICEABLE and (lift.lower > margin or lift.upper < -margin)


def _days(driver: Driver) -> float:
    return driver.days


def _seasons(demand: Demand) -> Iterator[Driver]:
    def side(month: DemandMonth) -> int:
        return int(math.copysign(1, month.lift)) if month.years_seen and stands_out(month) else 0

    months = demand.months
    if sum(month.years_seen > 0 for month in months) < _FEWEST_MONTHS:
        return
    # From where a season begins, so that the new year parts none.
    first = next((i for i, month in enumerate(months) if side(month) != side(months[i - 1])), 0)
    for sign, group in groupby(months[first:] + months[:first], side):
        if sign and len(season := list(group)) <= _LONGEST_SEASON:
            lift = fmean(month.lift for month in season)
            verbs = ("is", "are") if min(m.years_seen for m in season) > 1 else ("was", "were")
            are = verbs[len(season) == 2]
            what = f"{_named(season)} {are} your {'peak' if sign > 0 else 'quiet'} season"
            weight = 1 if sign > 0 else 0.7  # a peak is what one plans by
            days = 30 * len(season) * abs(lift) * weight
            yield Driver(f"{what}: {wording.clicks_against('an average day', lift)}", days)


def _named(season: Sequence[DemandMonth]) -> str:
    ends = dict.fromkeys((season[0].month, season[-1].month))
    return (" and " if len(season) == 2 else " to ").join(ends)


def _occasions(demand: Demand) -> Iterator[Driver]:
    for occasion in demand.occasions:
        days = (occasion.end_date - occasion.start_date).days + 1
        against = wording.clicks_against("the weeks around", occasion.lift)
        yield Driver(f"{occasion.name} brings {against}", days * abs(occasion.lift))


def _weekdays(demand: Demand) -> Iterator[Driver]:
    """Against the days on which the ads run: their owner knows that the others have no clicks."""
    running = [day for day in demand.weekdays if day.lift > -1]
    for day in running:
        lift, lower, upper = (
            (1 + x) * len(running) / 7 - 1 for x in (day.lift, day.lower, day.upper)
        )
        if stands_out(DemandLift(lift=lift, lower=lower, upper=upper)):
            against = wording.clicks_against("an average day", lift)
            yield Driver(f"{day.weekday}s bring {against}", 52 * abs(lift))


def _trend(demand: Demand) -> Iterator[Driver]:
    if (trend := demand.trend) and stands_out(trend):
        beyond = abs(math.log1p(max(trend.lift, -0.99))) - _USUAL_CHANGE
        then = "a year before" if trend.weeks_apart == 52 else "the first four"
        if beyond > 0:
            against = wording.clicks_against(then, trend.lift)
            yield Driver(f"The last four weeks had {against}", 28 * beyond)


def _largest_change(clicks: MeasureResult) -> str:
    """For fits of version 1.1, which have only rates."""
    holds = clicks.held_out_gain is None or clicks.held_out_gain > 0
    changes: list[Event | Step] = [*clicks.events, *clicks.steps]
    clear = [c for c in changes if holds and c.lower * c.upper > 0]
    if not (change := max(clear, key=lambda c: abs(math.log1p(c.lift)), default=None)):
        return "No event or lasting step stands out in the clicks"
    if isinstance(change, Step):
        when = f"From {wording.day(change.date)}"
    else:
        when = wording.named_days(change.name, change.start_date, change.end_date)
    return f"{when}: {' '.join(TERMS['clicks'].clause(change.lift))}"
