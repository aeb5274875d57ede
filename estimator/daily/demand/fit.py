"""Fits the demand model to each of a campaign's daily totals, for its calendar and its forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimator.campaign import AMOUNTS, Total
from estimator.daily.demand.backtest import Accuracy, backtest
from estimator.daily.demand.calendar import (
    DaysOfMonth,
    DemandCalendar,
    MonthLift,
    OccasionLift,
    Trend,
)
from estimator.daily.demand.changes import Change, find_changes
from estimator.daily.demand.forecast import Forecast, Projection
from estimator.daily.demand.history import ClickHistory, Level
from estimator.daily.demand.peaks import Peak, find_peaks
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.schedule import Schedule
from estimator.daily.demand.series import Series
from estimator.daily.last_day import calendar_share, unfinished_share
from estimator.daily.lifts import Weekday
from estimator.daily.occasions import Occasion
from estimator.daily.spans import DAYS_AHEAD, YEAR
from estimator.periods import Window
from estimator.types import Floats, Mask

_SAME_TIME_OF_YEAR = np.arange(-3, 4)  # days. A week, so that weekdays without ads leave no gaps


@dataclass(frozen=True, eq=False)
class Demand:
    """What drives the campaign's total clicks, and the daily totals that show it."""

    weekdays: tuple[Weekday, ...]  # from Monday
    months: tuple[MonthLift, ...]  # from January
    occasions: tuple[OccasionLift, ...]  # the next occurrence of each, in date order
    occurrences: tuple[OccasionLift, ...]  # all past and coming occurrences of those occasions
    trend: Trend | None
    accuracy: tuple[Accuracy, ...]
    last_day_unfinished: bool
    totals: Mapping[Total, Floats]  # (p,) each
    peaks: tuple[Peak, ...] = ()  # in date order. Release 1.2 stored none of these last fields
    changes: tuple[Change, ...] = ()  # in date order
    average: Level | None = None  # of all days
    days_of_month: DaysOfMonth | None = None


def fit_demand(
    window: Window,
    totals: Mapping[Total, Floats],
    left_out: Mapping[Total, Mask],
    occasions: Sequence[Occasion],
    returns: float,
) -> tuple[Demand, Forecast]:
    """Return the demand and the forecast.

    Args:
        totals: (p,) each measure's total by day.
        left_out: (p,) for each measure, the days that incidents or late conversions spoil.
        returns: η, the elasticity of clicks to impressions, which the rates model estimates.
    """
    schedule = Schedule.of(window, totals["impressions"], left_out["clicks"], occasions)
    usable = schedule.ran & ~left_out["clicks"]
    normal_share = calendar_share(window, totals["impressions"], usable, occasions)
    short_share = unfinished_share(totals["impressions"], totals["clicks"], usable, normal_share)
    is_unfinished = short_share is not None
    if is_unfinished:
        usable[-1] = False
    counted = {measure: usable & ~left_out[measure] for measure in totals}
    units = _count_units({measure: totals[measure] * counted[measure] for measure in totals})
    series = {m: Series(totals[m] / units[m], counted[m]) for m in totals}

    regressors = Regressors.of(window, occasions)
    regressors = regressors.adapted_to((s.counts, s.counted) for s in series.values())
    fitted = [m for m in totals if series[m].highest or m not in AMOUNTS]
    posteriors = {measure: series[measure].fit(regressors) for measure in fitted}
    projections = {
        m: Projection.of(posteriors[m], series[m].highest, units[m], schedule.ahead) for m in fitted
    }
    impressions = np.maximum(projections["impressions"].expected, projections["clicks"].expected)
    projections["impressions"] = replace(projections["impressions"], expected=impressions)

    clicks = series["clicks"]
    fitted_days = clicks.counted & (np.arange(window.days) >= clicks.first)
    kept = usable | (~schedule.ran & ~left_out["clicks"])
    history = ClickHistory.of(window, totals["clicks"], kept, schedule)
    design = clicks.design(regressors)
    calendar = DemandCalendar(history, regressors, design, posteriors["clicks"], schedule)
    occurrences = sorted(calendar.occasions(occasions), key=lambda occasion: occasion.start_date)
    days_of_month = calendar.days_of_month()
    all_peaks = find_peaks(history, occasions, occurrences)
    peaks = tuple(peak for peak in all_peaks if not peak.is_explained_by(days_of_month))
    coming = tuple(occasion for occasion in occurrences if occasion.end_date > window.end)
    next_by_name: dict[str, OccasionLift] = {}
    for occasion in coming:
        next_by_name.setdefault(occasion.name, occasion)

    demand = Demand(
        weekdays=tuple(calendar.weekdays()),
        months=tuple(calendar.months()),
        occasions=tuple(next_by_name.values()),
        occurrences=tuple(occurrences),
        trend=calendar.trend(),
        accuracy=tuple(backtest(clicks, regressors)),
        last_day_unfinished=is_unfinished,
        totals=totals,
        days_of_month=days_of_month,
        peaks=peaks,
        changes=tuple(find_changes(history, peaks)),
        average=history.level(history.days),
    )
    days_ahead = Window(window.date_at(window.days), DAYS_AHEAD)
    return demand, Forecast(days_ahead, projections, coming, returns, _unseen_days(fitted_days))


def _count_units(totals: Mapping[Total, Floats]) -> dict[Total, float]:
    """Return the amount of each measure that varies like one Poisson count.

    For cost that is the mean cost of a click, and for value the mean value of a conversion.
    """
    units = dict.fromkeys(totals, 1.0)
    if "cost" in totals and totals["cost"].any():
        units["cost"] = float(totals["cost"].sum() / max(totals["clicks"].sum(), 1))
    if "value" in totals and totals["value"].any():
        conversions = totals["conversions"].sum() if "conversions" in totals else 0
        days_with_value = np.count_nonzero(totals["value"])  # each had at least one conversion
        units["value"] = float(totals["value"].sum() / max(conversions, days_with_value))
    return units


def _unseen_days(counted: Mask) -> Mask:
    """(h,) the days ahead whose time of year none of the counted days is close to."""
    seen = (np.flatnonzero(counted)[:, None] + _SAME_TIME_OF_YEAR) % YEAR
    return ~np.isin((len(counted) + np.arange(DAYS_AHEAD)) % YEAR, seen)
