"""From a campaign's totals to its demand and its forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimator.campaign import AMOUNTS, Total
from estimator.daily.demand.backtest import Accuracy, backtest
from estimator.daily.demand.calendar import DemandCalendar, MonthLift, OccasionLift, Trend
from estimator.daily.demand.forecast import Forecast, Projection
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.schedule import Schedule, is_unfinished
from estimator.daily.demand.series import Series
from estimator.daily.lifts import Weekday
from estimator.daily.occasions import Occasion
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import Window
from estimator.types import Floats, Mask

_YEAR = 365


@dataclass(frozen=True, eq=False)
class Demand:
    """The calendar of the clicks themselves, and the totals that it was drawn from."""

    weekdays: tuple[Weekday, ...]  # from Monday
    months: tuple[MonthLift, ...]  # from January
    occasions: tuple[OccasionLift, ...]  # by their next dates
    occurrences: tuple[OccasionLift, ...]  # of those occasions, past and to come
    trend: Trend | None
    accuracy: tuple[Accuracy, ...]
    last_day_unfinished: bool
    totals: Mapping[Total, Floats]  # (p,) each


def fit_demand(
    window: Window,
    totals: Mapping[Total, Floats],
    left_out: Mapping[Total, Mask],
    occasions: Sequence[Occasion],
    returns: float,
) -> tuple[Demand, Forecast]:
    schedule = Schedule.of(window, totals["impressions"], left_out["clicks"])
    usual = schedule.ran & ~left_out["clicks"]
    unfinished = all(is_unfinished(totals[m], usual) for m in ("impressions", "clicks"))
    usual[-1] &= not unfinished
    regressors = Regressors.of(window, occasions)
    units = _units({m: total * (usual & ~left_out[m]) for m, total in totals.items()})
    series = {m: Series(totals[m] / units[m], usual & ~left_out[m]) for m in totals}
    posteriors = {
        m: own.fit(regressors) for m, own in series.items() if own.highest or m not in AMOUNTS
    }
    projections = {
        m: Projection.of(posterior, series[m].highest, units[m], schedule.ahead)
        for m, posterior in posteriors.items()
    }
    at_least_clicks = np.maximum(*(projections[m].expected for m in ("impressions", "clicks")))
    projections["impressions"] = replace(projections["impressions"], expected=at_least_clicks)

    clicks = series["clicks"]
    counted = clicks.counted & (np.arange(window.days) >= clicks.first)
    calendar = DemandCalendar(
        window, regressors, clicks.design(regressors), posteriors["clicks"], counted, schedule
    )
    occurrences = sorted(calendar.occasions(occasions), key=lambda occasion: occasion.start_date)
    coming = [occasion for occasion in occurrences if occasion.end_date > window.end]
    names = [occasion.name for occasion in coming]
    demand = Demand(
        weekdays=tuple(calendar.weekdays()),
        months=tuple(calendar.months()),
        occasions=tuple(coming[names.index(name)] for name in dict.fromkeys(names)),
        occurrences=tuple(occurrences),
        trend=calendar.trend(totals["clicks"]),
        accuracy=tuple(backtest(clicks, regressors)),
        last_day_unfinished=unfinished,
        totals=totals,
    )
    ahead = Window(window.date_at(window.days), DAYS_AHEAD)
    return demand, Forecast(ahead, projections, tuple(coming), returns, _unseen(counted))


def _units(totals: Mapping[Total, Floats]) -> dict[Total, float]:
    """What one count is worth: money comes with each conversion, or with each click."""

    def for_each(amount: Total, counts: float) -> float:
        return float(totals[amount].sum() / max(counts, 1)) if totals[amount].any() else 1.0

    units = dict.fromkeys(totals, 1.0)
    if "cost" in totals:
        units["cost"] = for_each("cost", totals["clicks"].sum())
    if "value" in totals:
        orders = totals["conversions"].sum() if "conversions" in totals else 0
        units["value"] = for_each("value", max(orders, (totals["value"] > 0).sum()))
    return units


def _unseen(counted: Mask) -> Mask:
    """(h,) the days ahead with no data within three days of their date, in any year."""
    near = (np.flatnonzero(counted)[:, None] + np.arange(-3, 4)) % _YEAR
    return ~np.isin((len(counted) + np.arange(DAYS_AHEAD)) % _YEAR, near)
