"""Findings about what drives the total clicks. The most important one is the report's headline.

Everything here uses only the fit's JSON result, never its model, so that the list of fits can show
headlines without loading any model.

A finding's `importance` is about how many average days' worth of clicks it adds or removes in a
year. To add a kind of finding, write a function that yields it, and list it in `_DETECTORS`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

from estimator.daily.contrasts.contrast import Contrast, stands_out
from estimator.daily.contrasts.demand import compare, running_weekdays, seasons
from estimator.daily.lifts import Lift
from service.pages import wording
from service.pages.daily.terms import TERMS
from service.pages.findings import NOTICEABLE_LIFT, Finding
from worker.daily_results import Event, MeasureResult, Step
from worker.demand_results import Demand, DemandLift
from worker.results import Result

_DAYS_PER_MONTH = 30
_WEEKS_PER_YEAR = 52
_TREND_DAYS = 28  # The trend is about the last four weeks.

# Advertisers plan by their peak, so a quiet season counts for less. The value is a judgement call.
_QUIET_SEASON_WEIGHT = 0.7
# Any two months of an account often differ by about 30%, so only the part of a trend beyond that
# counts. The value is a judgement call.
_ORDINARY_LOG_CHANGE = math.log(1.3)
_LOWEST_LIFT = -0.99  # It keeps the logarithm finite when the clicks fall to nothing.


def headline(result: Result) -> str:
    """Return the headline of a daily fit's report."""
    assert result.daily is not None
    drivers = find_drivers(result.demand) if result.demand else []
    if drivers:
        return drivers[0].sentence
    if result.daily.clicks.too_little_data:
        return "Too little data to tell"
    if result.demand:
        return "No weekday, season or holiday stands out in your clicks"
    return _headline_without_demand(result.daily.clicks)


def find_drivers(demand: Demand) -> list[Finding]:
    """Return the most important finding of each kind, in order of importance."""
    drivers: list[Finding] = []
    for detect in _DETECTORS:
        if candidates := list(detect(demand)):
            drivers.append(max(candidates, key=lambda finding: finding.importance))
    return sorted(drivers, key=lambda finding: -finding.importance)


def weekday_contrasts(demand: Demand) -> list[Contrast]:
    return compare("weekday", {day.weekday: _lift(day) for day in demand.weekdays})


def month_contrasts(demand: Demand) -> list[Contrast]:
    unseen = [month.month for month in demand.months if not month.years_seen]
    return compare("month", {month.month: _lift(month) for month in demand.months}, unseen)


def occasion_contrasts(demand: Demand) -> list[Contrast]:
    return compare("occasion", {occasion.name: _lift(occasion) for occasion in demand.occasions})


def _seasons(demand: Demand) -> Iterator[Finding]:
    years_seen = {month.month: month.years_seen for month in demand.months}
    for season in seasons(month_contrasts(demand)):
        lift = fmean(month.lift.lift for month in season)
        if abs(lift) < NOTICEABLE_LIFT:
            continue
        months = [month.name for month in season]
        has_recurred = all(years_seen[month] > 1 for month in months)
        importance = _DAYS_PER_MONTH * len(months) * abs(lift)
        yield Finding(
            label="Season",
            subject=_season_subject(months, has_recurred, is_peak=lift > 0),
            lead_in="",
            change=wording.clicks_against("an average day", lift),
            importance=importance if lift > 0 else importance * _QUIET_SEASON_WEIGHT,
        )


def _season_subject(months: Sequence[str], has_recurred: bool, is_peak: bool) -> str:
    """Return a clause such as "May to July is your peak season", with "was" if it was seen once."""
    if len(months) == 2:
        names = " and ".join(months)
        verb = "are" if has_recurred else "were"
    else:
        names = months[0] if len(months) == 1 else f"{months[0]} to {months[-1]}"
        verb = "is" if has_recurred else "was"
    return f"{names} {verb} your {'peak' if is_peak else 'quiet'} season"


def _occasions(demand: Demand) -> Iterator[Finding]:
    """Yield every occasion, since the result lists only those that the estimator found clear."""
    for occasion in demand.occasions:
        days = (occasion.end_date - occasion.start_date).days + 1
        yield Finding(
            label="Occasion",
            subject=occasion.name,
            separator="",
            lead_in="brings",
            change=wording.clicks_against("the weeks around", occasion.lift),
            importance=days * abs(occasion.lift),
        )


def _weekdays(demand: Demand) -> Iterator[Finding]:
    for weekday in running_weekdays(weekday_contrasts(demand)):
        lift = weekday.lift.lift
        if weekday.stands_out and abs(lift) >= NOTICEABLE_LIFT:
            yield Finding(
                label="Weekday",
                subject=f"{weekday.name}s",
                separator="",
                lead_in="bring",
                change=wording.clicks_against("an average day", lift),
                importance=_WEEKS_PER_YEAR * abs(lift),
            )


def _trend(demand: Demand) -> Iterator[Finding]:
    trend = demand.trend
    if trend is None or not stands_out(_lift(trend), comparisons=1):
        return
    log_change = abs(math.log1p(max(trend.lift, _LOWEST_LIFT)))
    if log_change > _ORDINARY_LOG_CHANGE:
        reference = "a year before" if trend.weeks_apart == _WEEKS_PER_YEAR else "the first four"
        yield Finding(
            label="Trend",
            subject="The last four weeks",
            separator="",
            lead_in="had",
            change=wording.clicks_against(reference, trend.lift),
            importance=_TREND_DAYS * (log_change - _ORDINARY_LOG_CHANGE),
        )


_DETECTORS: tuple[Callable[[Demand], Iterator[Finding]], ...] = (
    _seasons,
    _occasions,
    _weekdays,
    _trend,
)


def _lift(stored: DemandLift) -> Lift:
    return Lift(stored.lift, stored.lower, stored.upper)


def _headline_without_demand(clicks: MeasureResult) -> str:
    """Describe the largest clear event or step. Fits made by version 1.1 have only these rates."""
    changes: list[Event | Step] = [*clicks.events, *clicks.steps]
    clear = [change for change in changes if change.lower > 0 or change.upper < 0]
    failed_validation = clicks.held_out_gain is not None and clicks.held_out_gain <= 0
    if failed_validation or not clear:
        return "No event or lasting step stands out in the clicks"
    largest = max(clear, key=lambda change: abs(math.log1p(change.lift)))
    if isinstance(largest, Step):
        when = f"From {wording.day(largest.date)}"
    else:
        when = wording.named_days(largest.name, largest.start_date, largest.end_date)
    terms = TERMS["clicks"]
    return f"{when}: {terms.lead_in} {terms.change_after_lead_in(largest.lift)}"
