"""Answers as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from estimator.campaign import TOTALS
from estimator.periods import Period
from service.answers.calendars import Calendar, Outlook, PeriodLift
from service.answers.effects import Beta, Elasticity
from service.answers.forecasts import Forecast, ForecastPeriod

_LIFT_COLUMNS = ("period", "start_date", "end_date", "lift", "lower", "upper")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def elasticities_csv(elasticities: Sequence[Elasticity]) -> str:
    def row(e: Elasticity) -> Iterable[object]:
        own = e.model_dump() | {"points_of_impact": " ".join(map(str, e.points_of_impact))}
        del own["within_keyword"]
        within = e.within_keyword.model_dump().values() if e.within_keyword else [None] * 3
        return *own.values(), *within

    header = (*Elasticity.model_fields, "within_keyword_lower", "within_keyword_upper")
    return as_csv(header, map(row, elasticities))


def beta_csv(beta: Beta) -> str:
    rows = zip(beta.dates, beta.values, beta.lower, beta.upper, strict=True)
    return as_csv(("date", "beta", "lower", "upper"), rows)


def calendar_csv(calendar: Calendar) -> str:
    return as_csv(_LIFT_COLUMNS, map(_cells, calendar.periods))


def outlook_csv(outlook: Outlook) -> str:
    events = [Period(e.name or "", e.start_date, e.end_date) for e in outlook.events]

    def names(lift: PeriodLift) -> str:
        days = Period(lift.period, lift.start_date, lift.end_date)
        return "; ".join(event.name for event in events if event.touches(days))

    return as_csv((*_LIFT_COLUMNS, "events"), ((*_cells(p), names(p)) for p in outlook.periods))


def forecast_csv(forecast: Forecast) -> str:
    """Every measure has its columns, so that their places never change."""

    def row(period: ForecastPeriod) -> Iterator[object]:
        yield from (period.period, period.start_date, period.end_date, period.days)
        for measure in TOTALS:
            total = getattr(period, measure)
            yield from total.model_dump().values() if total else [None] * 3
        yield from (period.elasticity, "; ".join(period.occasions), period.season_seen)

    totals = (f"{measure}{end}" for measure in TOTALS for end in ("", "_lower", "_upper"))
    header = "period", "start_date", "end_date", "days", *totals
    return as_csv((*header, "elasticity", "occasions", "season_seen"), map(row, forecast.periods))


def as_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([header, *(map(_inert, row) for row in rows)])
    return text.getvalue()


def _cells(lift: PeriodLift) -> list[object]:
    return [getattr(lift, column) for column in _LIFT_COLUMNS]


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
