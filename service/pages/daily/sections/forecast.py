"""What is coming, in a manager's words: the next months, their occasions, and how sure that is."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Self

from estimator import Forecast
from estimator.campaign import Total
from estimator.periods import Period
from service.answers import forecasts
from service.answers.forecasts import ForecastPeriod, Range
from service.pages import wording
from service.schemas import Fit
from worker.demand_results import Demand
from worker.models import DailyModel

_MONTHS, _MONTHS_UNSEEN = 6, 3
_FEWEST_DAYS = 7  # of a month that is worth a row
_MOST_OCCASIONS = 5
_COLUMNS: tuple[Total, ...] = ("clicks", "conversions", "cost")


@dataclass(frozen=True)
class Row:
    name: str
    cells: list[tuple[str, str]]
    """What is expected, and its range."""


@dataclass(frozen=True)
class Coming:
    measures: list[Total]
    months: list[Row]
    later_months: list[Row]
    occasions: list[tuple[str, str]]
    """The name with its dates, and what to expect."""
    accuracy: str
    warnings: list[str]

    @classmethod
    def of(cls, fit: Fit, model: DailyModel) -> Self | None:
        """None for a fit of version 1.1."""
        if not (model.forecast and fit.result and (demand := fit.result.demand)):
            return None
        found = forecasts.forecast(model)
        measures = [measure for measure in _COLUMNS if measure in model.forecast.projections]
        periods = [period for period in found.periods if period.days >= _FEWEST_DAYS]
        rows = [Row(_name(p), [_cell(getattr(p, m)) for m in measures]) for p in periods]
        shown = _MONTHS if all(p.season_seen for p in periods[:_MONTHS]) else _MONTHS_UNSEEN
        shown += periods[0].start_date.day > 1
        warnings = [warning.detail for warning in found.warnings]
        if (date.today() - model.window.end).days > 31:
            warnings.append(f"It starts where the data ends, in {wording.month(model.window.end)}.")
        occasions = list(_occasions(demand, model.forecast))
        return cls(measures, rows[:shown], rows[shown:], occasions, _accuracy(demand), warnings)


def _name(period: ForecastPeriod) -> str:
    first, last = period.start_date, period.end_date
    is_whole = first.day == 1 and date.fromordinal(last.toordinal() + 1).day == 1
    month = wording.short_month(first)
    return f"{month} {first.year}" if is_whole else f"{first.day}–{last.day} {month}"


def _cell(total: Range) -> tuple[str, str]:
    return wording.rounded(total.expected, 3), wording.span(total.lower, total.upper)


def _occasions(demand: Demand, forecast: Forecast) -> Iterator[tuple[str, str]]:
    """The largest, in date order."""
    largest = sorted(demand.occasions, key=lambda occasion: -abs(occasion.lift))[:_MOST_OCCASIONS]
    for each in (occasion for occasion in demand.occasions if occasion in largest):
        first = max(each.start_date, forecast.window.start)
        ahead = Period(each.name, first, min(each.end_date, forecast.window.end))
        a_day = wording.rounded(forecast.total(ahead).expected / ahead.days, 2)
        against = wording.clicks_against("the weeks around", each.lift)
        when = wording.named_days(each.name, each.start_date, each.end_date)
        yield when, f"{against}, about {a_day}{' a day' if ahead.days > 1 else ''}"


def _accuracy(demand: Demand) -> str:
    if not demand.accuracy:
        return "The data is too short to try the forecast on its own past."
    tried = demand.accuracy[0]
    return (
        f"On your own past, the forecast of four weeks' clicks was off by {tried.error:.0%}, and "
        f"a repeat of the last four by {tried.plain_error:.0%}."
    )
