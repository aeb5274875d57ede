"""Fits the demand model to each of a campaign's daily totals, for its calendar and its forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from estimator.campaign import Amount, Measure, Total
from estimator.daily.demand.backtest import Accuracy, backtest
from estimator.daily.demand.budget import SpendElasticity
from estimator.daily.demand.calendar import (
    DaysOfMonth,
    DemandCalendar,
    MonthLift,
    OccasionLift,
    Trend,
)
from estimator.daily.demand.changes import Change, find_changes
from estimator.daily.demand.forecast import Forecast
from estimator.daily.demand.history import ClickHistory, Level
from estimator.daily.demand.measures import MeasureModels
from estimator.daily.demand.peaks import Peak, find_peaks
from estimator.daily.demand.ratios import Ratio, RatioEvents
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.unusual_days import UnusualDays
from estimator.daily.demand.usable_days import UsableDays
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
    unusual_last_days: tuple[UnusualDays, ...] = ()
    new_level_since: date | None = None  # the start of a pause that the forecast takes to last
    spend_elasticity: Mapping[Total, SpendElasticity] | None = None  # None without cost


class DemandFit(NamedTuple):
    demand: Demand
    forecast: Forecast
    per_click: Mapping[Amount, Ratio]  # the ratios behind the forecast, which the outlook restates


def fit_demand(
    window: Window,
    totals: Mapping[Total, Floats],
    days: UsableDays,
    occasions: Sequence[Occasion],
    returns: float,
    events: Mapping[Measure, RatioEvents],
    drop_contradicted_clicks: bool = True,
) -> DemandFit:
    """Fit the models of the totals, and describe what they show.

    Args:
        totals: (p,) each measure's total by day.
        returns: η, the elasticity of clicks to impressions, which the rates model estimates.
        events: the recurring events that the rates model found in each measure per click.
        drop_contradicted_clicks: leave out a last jump in clicks that brought no conversions.
    """
    all_regressors = Regressors.of(window, occasions)
    models = MeasureModels(window, totals, days, all_regressors, events, drop_contradicted_clicks)
    regressors, clicks = models.regressors, models.series["clicks"]
    spend_response = models.spend_response()
    cost = models.series["cost"] if spend_response else None

    history = ClickHistory.of(window, totals["clicks"], days.complete, days.schedule)
    design = clicks.design(regressors)
    calendar = DemandCalendar(history, regressors, design, models.clicks, days.schedule)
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
        accuracy=tuple(backtest(clicks, regressors, cost)),
        last_day_unfinished=days.last_day_unfinished,
        totals=totals,
        days_of_month=days_of_month,
        peaks=peaks,
        changes=tuple(find_changes(history, peaks)),
        average=history.level(history.days),
        unusual_last_days=tuple(models.unusual_days),
        new_level_since=window.date_at(min(days.level_shifts)) if days.level_shifts else None,
        spend_elasticity=spend_response.elasticities if spend_response else None,
    )
    forecast = Forecast(
        window=Window(window.date_at(window.days), DAYS_AHEAD),
        projections=models.projections,
        occasions=coming,
        returns=returns,
        unseen=_unseen_days(clicks.counted & (np.arange(window.days) >= clicks.first)),
        spend_response=spend_response,
    )
    return DemandFit(demand, forecast, models.per_click)


def _unseen_days(counted: Mask) -> Mask:
    """(h,) the days ahead whose time of year none of the counted days is close to."""
    seen = (np.flatnonzero(counted)[:, None] + _SAME_TIME_OF_YEAR) % YEAR
    return ~np.isin((len(counted) + np.arange(DAYS_AHEAD)) % YEAR, seen)
