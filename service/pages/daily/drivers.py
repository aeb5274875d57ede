"""Findings about what drives the total clicks. The most important one is the report's headline.

Everything here uses only the fit's JSON result, never its model, so that the list of fits can show
headlines without loading any model.

A finding's `importance` is its size in the curve: the sum, over its days in a year, of the squared
change in units of an average day. A tall peak thus outweighs a slight weekly ripple that adds up to
as many clicks. To add a kind of finding, write a function that yields it, and list it in
`_DETECTORS`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from statistics import fmean

from estimator.daily.contrasts.contrast import Contrast, stands_out
from estimator.daily.contrasts.demand import compare, running_weekdays, seasons
from estimator.daily.lifts import Lift
from estimator.daily.spans import YEAR
from estimator.periods import MONTH_NAMES, Window
from service.pages import wording
from service.pages.daily.terms import TERMS
from service.pages.findings import NOTICEABLE_LIFT, Finding
from worker.daily_results import Event, MeasureResult, Step
from worker.demand_results import Demand, DemandChange, DemandLevel, DemandLift, DemandOccasion
from worker.results import Result
from worker.schema import DateRange

_DAYS_PER_MONTH = 30
_WEEKS_PER_YEAR = 52
_TREND_DAYS = 28  # The trend is about the last four weeks.

# Advertisers plan by their peak, so a quiet season counts for less. The value is a judgement call.
_QUIET_SEASON_WEIGHT = 0.7
# Any two months of an account often differ by about 30%, so only the part of a trend or a change
# beyond that counts. The value is a judgement call.
_ORDINARY_RATIO = 1.3
_LONGEST_CHANGE_DAYS = 91  # A change counts for a quarter at most, or it would outweigh all else.
# Nearly every curve has some rise and some fall, so one under this share of the headline's
# importance is not told. The value is a judgement call.
_MINOR_CHANGE_SHARE = 0.25
_MAX_OTHER_PEAKS = 3  # The chart marks all of them.
_LOWEST_LIFT = -0.99  # It keeps the logarithm finite when the clicks fall to nothing.


def headline(result: Result) -> str:
    """Return the headline of a daily fit's report."""
    assert result.daily is not None
    drivers = find_drivers(result.demand) if result.demand else []
    if drivers:
        return drivers[0].sentence
    if result.daily.clicks.too_little_data:
        return "Too little data to tell what drives your clicks"
    if result.demand:
        return "No weekday, season or holiday stands out in your clicks"
    return _headline_without_demand(result.daily.clicks)


def find_drivers(demand: Demand) -> list[Finding]:
    """Return the most important finding of each kind, in order of importance."""
    drivers: list[Finding] = []
    for detect in _DETECTORS:
        if candidates := list(detect(demand)):
            drivers.append(max(candidates, key=lambda finding: finding.importance))
    drivers.sort(key=lambda finding: -finding.importance)
    return [
        finding
        for finding in drivers
        if finding.label != "Change"
        or finding.importance >= _MINOR_CHANGE_SHARE * drivers[0].importance
    ]


def other_peaks(demand: Demand) -> str:
    """Return a sentence that dates the largest peaks which no driver tells of, if there are any."""
    findings = sorted(_peaks(demand), key=lambda finding: -finding.importance)
    others = [finding.subject for finding in findings[1:]]
    if not others:
        return ""
    listed = "; ".join(others[:_MAX_OTHER_PEAKS])
    unlisted = len(others) - _MAX_OTHER_PEAKS
    ending = f"; and {unlisted} more." if unlisted > 0 else "."
    return f"{'Another peak' if len(others) == 1 else 'Other peaks'}: {listed}{ending}"


def weekday_contrasts(demand: Demand) -> list[Contrast]:
    """Return each weekday against the average day with ads. Only a noticeable lift stands out."""
    weekdays = compare("weekday", {day.weekday: _lift(day) for day in demand.weekdays})
    running = {
        day.name: replace(day, stands_out=day.stands_out and abs(day.lift.lift) >= NOTICEABLE_LIFT)
        for day in running_weekdays(weekdays)
    }
    return [running.get(day.name, day) for day in weekdays]


def month_contrasts(demand: Demand) -> list[Contrast]:
    """Return each month against the average day. Only the months of a season stand out."""
    unseen = [month.month for month in demand.months if not month.years_seen]
    months = compare("month", {month.month: _lift(month) for month in demand.months}, unseen)
    in_season = [
        month
        for season in seasons(months)
        if abs(_season_lift(demand, season)) >= NOTICEABLE_LIFT
        and not _is_part_of_a_change(demand, season)
        for month in season
    ]
    return [replace(month, stands_out=month in in_season) for month in months]


def occasion_contrasts(demand: Demand) -> list[Contrast]:
    lifts = {occasion.name: _lift(occasion) for occasion in demand.occasions}
    unseen = [occasion.name for occasion in demand.occasions if not occasion.years_seen]
    return compare("occasion", lifts, unseen)


def _seasons(demand: Demand) -> Iterator[Finding]:
    years_seen = {month.month: month.years_seen for month in demand.months}
    for season in seasons(month_contrasts(demand)):
        lift = _season_lift(demand, season)
        months = [month.name for month in season]
        has_recurred = all(years_seen[month] > 1 for month in months)
        importance = _DAYS_PER_MONTH * len(months) * lift**2
        yield Finding(
            label="Season",
            subject=_season_subject(months, has_recurred, is_peak=lift > 0),
            lead_in="",
            change=wording.clicks_against("an average day", lift),
            importance=importance if lift > 0 else importance * _QUIET_SEASON_WEIGHT,
        )


def _season_lift(demand: Demand, season: Sequence[Contrast]) -> float:
    """Return the lift of all the season's days, so a month counts once for each of its years."""
    years_seen = {month.month: month.years_seen for month in demand.months}
    return fmean([month.lift.lift for month in season], [years_seen[m.name] for m in season])


def _is_part_of_a_change(demand: Demand, season: Sequence[Contrast]) -> bool:
    """Return whether the season was seen only once, in the middle of a lasting rise or fall."""
    names = {month.name for month in season}
    if any(month.years_seen > 1 for month in demand.months if month.month in names):
        return False
    for change in demand.changes:
        start, end = change.before.end_date, change.after.start_date
        days_between = Window(start, (end - start).days).dates
        if names <= {MONTH_NAMES[day.month - 1] for day in days_between}:
            return True
    return False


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
    """Yield the occasions that matter, except one that was seen once and is told as a peak."""
    peak_names = {peak.name for peak in demand.peaks}
    for occasion in demand.occasions:
        has_recurred = occasion.years_seen > 1
        if _matters(occasion) and (has_recurred or occasion.name not in peak_names):
            yield Finding(
                label="Occasion",
                subject=occasion.name,
                separator="",
                lead_in="brings" if has_recurred else "brought",
                change=wording.clicks_against("the surrounding weeks", occasion.lift),
                importance=_times_a_year(demand, occasion) * _days_in(occasion) * occasion.lift**2,
            )


def _matters(occasion: DemandOccasion) -> bool:
    """Return whether it changes the clicks. A holiday is listed only if it does."""
    return not occasion.own or (_lift(occasion).is_clear and abs(occasion.lift) >= NOTICEABLE_LIFT)


def _times_a_year(demand: Demand, occasion: DemandOccasion) -> float:
    if not occasion.own or demand.average is None:
        return 1
    return max(occasion.years_seen * YEAR / max(_days_in(demand.average), YEAR), 1)


def _peaks(demand: Demand) -> Iterator[Finding]:
    """Yield every peak, except those of an occasion that recurs, which is told as a whole."""
    recurring = {each.name for each in demand.occasions if each.years_seen > 1 and _matters(each)}
    for peak in demand.peaks:
        if peak.name not in recurring:
            extra_clicks = peak.clicks_per_day * peak.lift / (1 + peak.lift)
            yield Finding(
                label="Peak",
                subject=wording.named_days(peak.name, peak.start_date, peak.end_date),
                lead_in="",
                change=wording.clicks_against("the surrounding weeks", peak.lift),
                importance=_one_off_importance(demand, extra_clicks, _days_in(peak), peak.end_date),
            )


def _rises(demand: Demand) -> Iterator[Finding]:
    return (_change_finding(demand, change) for change in demand.changes if change.lift > 0)


def _falls(demand: Demand) -> Iterator[Finding]:
    return (_change_finding(demand, change) for change in demand.changes if change.lift < 0)


def _change_finding(demand: Demand, change: DemandChange) -> Finding:
    before, after = change.before, change.after
    low, high = sorted((before.clicks_per_day, after.clicks_per_day))
    days = min(_days_in(before), _days_in(after), _LONGEST_CHANGE_DAYS)
    difference = max(high - _ORDINARY_RATIO * low, 0)
    return Finding(
        label="Change",
        subject=f"Clicks {wording.rose_or_fell(change.lift)}",
        separator=",",
        lead_in="",
        change=f"from {_level(demand, before)} to {_level(demand, after)}",
        importance=_one_off_importance(demand, difference, days, after.end_date),
    )


def _level(demand: Demand, level: DemandLevel) -> str:
    """Return "260 a day (14 May to 14 June 2026)", or "2 a day (since 14 July 2026)"."""
    is_latest = demand.average is not None and level.end_date >= demand.average.end_date
    since = f"since {wording.day(level.start_date)}"
    when = since if is_latest else wording.days(level.start_date, level.end_date)
    return f"{wording.rounded(level.clicks_per_day, 2, decimals=1)} a day ({when})"


def _one_off_importance(demand: Demand, daily_clicks: float, days: int, end: date) -> float:
    """Return the importance of a difference in daily clicks that happened once.

    The older it is, the less it says about the account today: a year ago, it counts half.
    """
    assert demand.average is not None  # It came with the peaks and the changes.
    years_ago = (demand.average.end_date - end).days / YEAR
    return days * (daily_clicks / demand.average.clicks_per_day) ** 2 / (1 + max(years_ago, 0))


def _weekdays(demand: Demand) -> Iterator[Finding]:
    """Yield the weekday that differs most, with the importance of the whole weekly pattern."""
    weekdays = weekday_contrasts(demand)
    running = [weekday for weekday in weekdays if weekday.lift.lift > -1]
    reference = "an average day" if len(running) == len(weekdays) else "an average day with ads"
    if clear := [weekday for weekday in running if weekday.stands_out]:
        largest = max(clear, key=lambda weekday: abs(weekday.lift.lift))
        yield Finding(
            label="Weekday",
            subject=f"{largest.name}s",
            separator="",
            lead_in="bring",
            change=wording.clicks_against(reference, largest.lift.lift),
            importance=_WEEKS_PER_YEAR * sum(weekday.lift.lift**2 for weekday in clear),
        )


def _days_of_month(demand: Demand) -> Iterator[Finding]:
    days = demand.days_of_month
    if days and stands_out(_lift(days), _DAYS_PER_MONTH) and abs(days.lift) >= NOTICEABLE_LIFT:
        count = days.last_day - days.first_day + 1
        first, last = days.first_day, days.last_day
        numbers = f"Days {first} to {last}" if count > 1 else f"Day {first}"
        yield Finding(
            label="Days of the month",
            subject=f"{numbers} of each month",
            lead_in="",
            change=wording.clicks_against("the other days", days.lift),
            importance=len(demand.months) * count * days.lift**2,
        )


def _schedule(demand: Demand) -> Iterator[Finding]:
    """Yield the weekdays without ads. The owner chose them, so every other finding comes first."""
    if days_off := [f"{day.weekday}s" for day in demand.weekdays if day.lift <= -1]:
        listed = " and ".join(filter(None, (", ".join(days_off[:-1]), days_off[-1])))
        yield Finding("Schedule", "Your ads", "are off on", listed, separator="")


def _trend(demand: Demand) -> Iterator[Finding]:
    trend = demand.trend
    if trend is None or not stands_out(_lift(trend), comparisons=1):
        return
    is_yearly = trend.weeks_apart == _WEEKS_PER_YEAR
    if not is_yearly and any(change.lift * trend.lift > 0 for change in demand.changes):
        return  # That change says the same, and says when.
    excess = abs(math.log1p(max(trend.lift, _LOWEST_LIFT))) - math.log(_ORDINARY_RATIO)
    if excess > 0:
        yield Finding(
            label="Trend",
            subject="The last four weeks",
            separator="",
            lead_in="had",
            change=wording.clicks_against(
                "a year earlier" if is_yearly else "the first four weeks", trend.lift
            ),
            importance=_TREND_DAYS * excess**2,
        )


_DETECTORS: tuple[Callable[[Demand], Iterator[Finding]], ...] = (
    _seasons,
    _occasions,
    _peaks,
    _rises,
    _falls,
    _weekdays,
    _days_of_month,
    _trend,
    _schedule,
)


def _days_in(dates: DateRange) -> int:
    return (dates.end_date - dates.start_date).days + 1


def _lift(stored: DemandLift) -> Lift:
    return Lift(stored.lift, stored.lower, stored.upper)


def _headline_without_demand(clicks: MeasureResult) -> str:
    """Describe the largest clear event or step. Fits made by version 1.1 have only these rates."""
    changes: list[Event | Step] = [*clicks.events, *clicks.steps]
    clear = [change for change in changes if change.lower > 0 or change.upper < 0]
    failed_validation = clicks.held_out_gain is not None and clicks.held_out_gain <= 0
    if failed_validation or not clear:
        return "No event or lasting change stands out in your clicks"
    largest = max(clear, key=lambda change: abs(math.log1p(change.lift)))
    if isinstance(largest, Step):
        when = f"From {wording.day(largest.date)}"
    else:
        when = wording.named_days(largest.name, largest.start_date, largest.end_date)
    terms = TERMS["clicks"]
    return f"{when}: {terms.lead_in} {terms.change_after_lead_in(largest.lift)}"
