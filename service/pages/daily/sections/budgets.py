"""The part of the forecast's section that shows a coming month at a few budgets."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from estimator import Forecast
from estimator.campaign import Total
from estimator.daily.budgets import (
    CAVEAT,
    budget_warnings,
    has_few_conversions,
    out_of_range_warnings,
)
from estimator.daily.demand.forecast import MAX_BUDGET
from estimator.periods import Period
from service.answers.budgets import warnings_about_budget
from service.answers.questions import ForecastQuery
from service.pages import wording
from service.pages.daily.sections.section import Block, Heading, Paragraph, Table
from worker.models import DailyModel

# Of the cost forecast. They differ clearly, yet mostly stay within the account's past spend.
_MULTIPLES = (0.5, 1, 1.5)
_FAR_MARK = "*"
_FAR_NOTE = (
    f"{_FAR_MARK} Far from what you have ever spent in a period of this length, so less reliable."
)


class BudgetRow(NamedTuple):
    budget: str
    totals: list[tuple[str, str]]  # the expected total and the interval of each measure
    unit_cost: str
    is_chosen: bool  # the reader asked for this budget


class BudgetTable(NamedTuple):
    title: str
    rows: list[BudgetRow]


@dataclass(frozen=True)
class BudgetsText:
    """Forecasts for a few budgets, formatted for display."""

    query: ForecastQuery
    """What the tables answer. It has no budget unless the reader gave one."""
    first_day: date
    """Of the first table."""
    measures: list[Total]
    unit_cost_heading: str
    tables: list[BudgetTable]
    """One, or two if the query names a month that the forecast holds twice."""
    note: str
    warnings: list[str]

    @property
    def interval_heading(self) -> str:
        return f"{100 * self.query.level:g}% range"

    def text(self) -> Iterator[Block]:
        header = ["Budget"]
        for measure in self.measures:
            header += [measure.capitalize(), self.interval_heading]
        for table in self.tables:
            rows = [
                [
                    f"{row.budget} (yours)" if row.is_chosen else row.budget,
                    *(text for total in row.totals for text in total),
                    row.unit_cost,
                ]
                for row in table.rows
            ]
            yield Heading(table.title)
            yield Table([*header, self.unit_cost_heading], rows, is_compact=True)
        yield Paragraph(self.note, "note")
        yield from (Paragraph(warning, "alert") for warning in self.warnings)


def budgets_text(model: DailyModel, query: ForecastQuery | None) -> BudgetsText | None:
    """Compare the query's budget with the usual ones on its days, by default in the coming month.

    The model must be able to forecast a budget. Returns None if no ads are expected at all.
    """
    forecast = model.forecast
    assert forecast is not None
    if query is None:
        if (month := coming_month(forecast)) is None:
            return None
        query = ForecastQuery.model_validate({"month": month})
    periods = query.selected_periods(forecast.window)
    counts: tuple[Total, ...] = ("clicks", "conversions")
    measures = [measure for measure in counts if measure in forecast.projections]
    unit: Total = "clicks" if has_few_conversions(model) else measures[-1]

    def row(period: Period, budget: float, is_chosen: bool) -> BudgetRow:
        totals = {m: forecast.total(period, m, query.level, budget) for m in measures}
        is_far = not is_chosen and any(out_of_range_warnings(model, budget, [period]))
        return BudgetRow(
            wording.exact(budget) + (_FAR_MARK if is_far else ""),
            [
                (wording.rounded(total.expected, 3), wording.total_range(total.lower, total.upper))
                for total in totals.values()
            ],
            _unit_cost(budget, totals[unit].expected),
            is_chosen,
        )

    def table(period: Period, chosen: float | None) -> BudgetTable:
        budgets = {*_usual_budgets(forecast, period), *([] if chosen is None else [chosen])}
        rows = [row(period, budget, budget == chosen) for budget in sorted(budgets)]
        return BudgetTable(f"What a budget brings: {_name(period)}", rows)

    if query.budget is None:
        tables = [table(period, None) for period in periods]
        # Rows that are out of range carry a mark, which takes the place of that warning.
        all_warnings = budget_warnings(model, _usual_budgets(forecast, periods[0])[0], periods)
        warnings = [warning for warning in all_warnings if warning.code != "budget_out_of_range"]
    else:
        tables = list(map(table, periods, forecast.split_budget(query.budget, periods)))
        warnings = warnings_about_budget(model, query)
    has_mark = any(row.budget.endswith(_FAR_MARK) for table in tables for row in table.rows)
    return BudgetsText(
        query=query,
        first_day=periods[0].start,
        measures=measures,
        unit_cost_heading=f"Cost per {unit.removesuffix('s')}",
        tables=tables,
        note=f"{_FAR_NOTE} {CAVEAT}" if has_mark else CAVEAT,
        warnings=[warning.detail for warning in warnings],
    )


def coming_month(forecast: Forecast) -> str | None:
    """Return the first whole month with ads, as "2026-07", or else the first part of one."""
    months = [m for m in forecast.window.split("month") if forecast.total(m, "cost").expected]
    return next((month.name for month in (*filter(_is_whole_month, months), *months)), None)


def _usual_budgets(forecast: Forecast, period: Period) -> list[float]:
    """Return round budgets around the period's cost forecast, or none if it has no ads."""
    cost = forecast.total(period, "cost").expected
    return [min(float(f"{multiple * cost:.2g}"), MAX_BUDGET) for multiple in _MULTIPLES if cost]


def _unit_cost(budget: float, count: float) -> str:
    """Format the cost of one click or conversion. Less than one of them has no meaningful cost."""
    if count < 1:
        return "–"
    cost = float(f"{budget / count:.3g}")
    return f"{cost:,.2f}" if cost < 100 else f"{cost:,.0f}"


def _is_whole_month(period: Period) -> bool:
    starts_next_month = (period.end + timedelta(days=1)).day == 1
    return period.start.day == 1 and starts_next_month and period.days == period.end.day


def _name(period: Period) -> str:
    """Return "July 2026" for a whole month, and the dates of any other period."""
    if _is_whole_month(period):
        return wording.month(period.start)
    return wording.days(period.start, period.end)
