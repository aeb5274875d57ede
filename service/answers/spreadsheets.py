"""The responses as CSV, escaped so that they are safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from estimator.campaign import TOTALS
from estimator.periods import Period
from service.answers.calendars import Calendar, Outlook, PeriodLift
from service.answers.effects import Beta, Elasticity, WithinElasticity
from service.answers.forecasts import Forecast, ForecastPeriod, Range

_LIFT_COLUMNS = ("period", "start_date", "end_date", "lift", "lower", "upper")
# A spreadsheet evaluates a cell that starts with one of these characters as a formula.
_FORMULA_PREFIXES = ("=", "+", "-", "@", "\t", "\r")


def elasticities_csv(elasticities: Sequence[Elasticity]) -> str:
    """Write one row per period, with a column for each field of `Elasticity`.

    The last field, `within_keyword`, takes three columns: the estimate and its two bounds.
    """

    def row(elasticity: Elasticity) -> list[object]:
        cells = elasticity.model_dump(exclude={"within_keyword"})
        cells["points_of_impact"] = " ".join(map(str, elasticity.points_of_impact))
        return [*cells.values(), *_estimate_cells(elasticity.within_keyword)]

    header = (*Elasticity.model_fields, "within_keyword_lower", "within_keyword_upper")
    return as_csv(header, map(row, elasticities))


def beta_csv(beta: Beta) -> str:
    """Write one row per day, with the seasonal curve and its confidence band."""
    rows = zip(beta.dates, beta.values, beta.lower, beta.upper, strict=True)
    return as_csv(("date", "beta", "lower", "upper"), rows)


def calendar_csv(calendar: Calendar) -> str:
    """Write one row per period, with its lift."""
    return as_csv(_LIFT_COLUMNS, map(_lift_cells, calendar.periods))


def outlook_csv(outlook: Outlook) -> str:
    """Write one row per period, with its lift and the names of the events that overlap it."""
    events = [
        Period(event.name or "", event.start_date, event.end_date) for event in outlook.events
    ]

    def row(lift: PeriodLift) -> list[object]:
        period = Period(lift.period, lift.start_date, lift.end_date)
        event_names = "; ".join(event.name for event in events if event.touches(period))
        return [*_lift_cells(lift), event_names]

    return as_csv((*_LIFT_COLUMNS, "events"), map(row, outlook.periods))


def forecast_csv(forecast: Forecast) -> str:
    """Write one row per period, with each measure's expected total and prediction interval.

    A measure that was not uploaded has empty columns, so that column positions never change. With a
    budget, two more columns repeat its note and the codes of the warnings in every row.
    """
    about_budget = {}
    if forecast.budget is not None:
        codes = " ".join(warning.code for warning in forecast.warnings)
        about_budget = {"budget_note": forecast.budget_note, "warnings": codes}

    def row(period: ForecastPeriod) -> Iterator[object]:
        yield from (period.period, period.start_date, period.end_date, period.days)
        for measure in TOTALS:
            yield from _estimate_cells(getattr(period, measure))
        yield from (period.elasticity, "; ".join(period.occasions), period.season_seen)
        yield from about_budget.values()

    header = ["period", "start_date", "end_date", "days"]
    for measure in TOTALS:
        header += [measure, f"{measure}_lower", f"{measure}_upper"]
    header += ["elasticity", "occasions", "season_seen", *about_budget]
    return as_csv(header, map(row, forecast.periods))


def as_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Write a table as CSV text, escaping any cell of `rows` that looks like a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(_escape_formula, row) for row in rows)
    return text.getvalue()


def _lift_cells(lift: PeriodLift) -> list[object]:
    return [getattr(lift, column) for column in _LIFT_COLUMNS]


def _estimate_cells(estimate: WithinElasticity | Range | None) -> list[object]:
    """Return an estimate with its lower and upper bound, or three empty cells if there is none."""
    if estimate is None:
        return [None, None, None]
    return list(estimate.model_dump().values())


def _escape_formula(cell: object) -> object:
    """Prefix formula-like text with an apostrophe, which guards against CSV injection."""
    if isinstance(cell, str) and cell.startswith(_FORMULA_PREFIXES):
        return f"'{cell}"
    return cell
