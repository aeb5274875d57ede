"""The section about the forecast: the coming months, their occasions, and its past accuracy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from estimator import Forecast
from estimator.campaign import Total
from estimator.daily.warnings import is_from_before_1_3
from estimator.periods import Period
from service.answers import forecasts
from service.answers.budgets import why_no_budget
from service.answers.forecasts import ForecastPeriod
from service.pages import wording
from service.pages.daily.sections.budgets import BudgetsText, budgets_text
from service.pages.daily.sections.incidents import UNUSUAL_LAST_DAYS
from service.pages.daily.sections.section import Block, Heading, Paragraph, Section, Table
from worker.demand_results import Demand, DemandOccasion

_COLUMNS: tuple[Total, ...] = ("clicks", "conversions", "cost")

# These keep the section short, and are judgement calls.
_MONTHS_SHOWN = 6
_MONTHS_SHOWN_WITHOUT_SEASON = 3  # If the data has not seen these months, their forecast says less.
_MIN_DAYS_IN_ROW = 7  # A shorter remainder of a month gets no row.
_MAX_OCCASIONS = 5
_NOTABLE_SHRINKAGE = 0.2  # An expected lift this far short of the past one is explained.

# If the data ended over a month ago, the first rows are in the past, and the reader is told why.
_MAX_DATA_AGE = timedelta(days=31)

_TOLD_ELSEWHERE = UNUSUAL_LAST_DAYS, "event_not_seen"  # They are among the fit's warnings too.


class Cell(NamedTuple):
    expected: str
    interval: str


class MonthRow(NamedTuple):
    name: str
    cells: list[Cell]  # one for each measure


@dataclass(frozen=True)
class ForecastText:
    """The forecast, formatted for display."""

    measures: list[Total]
    months: list[MonthRow]
    later_months: list[MonthRow]
    occasions: list[tuple[str, str]]
    """Each occasion's name with its dates, and what to expect of it."""
    note: str
    """The forecast's past accuracy, followed by any warnings."""


class ForecastSection(Section):
    title = "What is coming?"
    anchor = "coming-up"
    template = "daily/forecast.html"
    interval_heading = "80% range"

    @cached_property
    def forecast(self) -> ForecastText | None:
        """None for a fit made by version 1.1, which has no forecast."""
        demand = self.result.demand
        if self.model.forecast is None or demand is None:
            return None
        by_month = forecasts.forecast(self.model)
        measures = [measure for measure in _COLUMNS if measure in self.model.forecast.projections]
        months = [month for month in by_month.periods if month.days >= _MIN_DAYS_IN_ROW]
        rows = [_month_row(month, measures) for month in months]
        shown = _number_of_rows_shown(months)

        notes = [*_describe_shrinkage(demand), _describe_accuracy(demand)]
        notes += [w.detail for w in by_month.warnings if w.code not in _TOLD_ELSEWHERE]
        last_day = self.model.window.end
        if date.today() - last_day > _MAX_DATA_AGE:
            notes.append(f"The forecast starts where your data ends, in {wording.month(last_day)}.")
        return ForecastText(
            measures=measures,
            months=rows[:shown],
            later_months=rows[shown:],
            occasions=list(_describe_occasions(demand, self.model.forecast)),
            note=" ".join(notes),
        )

    @cached_property
    def budgets(self) -> BudgetsText | None:
        """None if the fit cannot forecast a budget."""
        if why_no_budget(self.model):
            return None
        return budgets_text(self.model, self.summary.budget_query)

    @property
    def why_no_budgets(self) -> str:
        """One short sentence in place of `budgets`."""
        if "cost" in self.model.measures and is_from_before_1_3(self.model):
            return "Fit this upload again to see what a budget would bring."
        return "To see what a budget would bring, upload a report with cost."

    @property
    def bidding_note(self) -> str:
        """A sentence about the seasonality adjustments, or an empty string if there are none."""
        outlook = self.summary.outlook
        if outlook and outlook.has_adjustments:
            return f"For automatic bidding: {outlook.adjustments_note}"
        return ""

    def text(self, full: bool) -> Iterator[Block]:
        if forecast := self.forecast:
            yield Heading(self.title)
            months = forecast.months + forecast.later_months if full else forecast.months
            yield self._table(forecast.measures, months)
            for when, expectation in forecast.occasions:
                yield Paragraph(f"{when}: {expectation}.")
            yield Paragraph(forecast.note, "note")
        if (full or self.summary.budget_query) and self.budgets:
            yield from self.budgets.text()
        if self.bidding_note and not full:  # The full text has it with the outlook for rates.
            yield Paragraph(self.bidding_note)

    def _table(self, measures: Sequence[Total], months: Sequence[MonthRow]) -> Table:
        header = ["Month"]
        for measure in measures:
            header += [measure.capitalize(), self.interval_heading]
        rows = [[month.name, *(text for cell in month.cells for text in cell)] for month in months]
        return Table(header, rows, is_compact=True)


def _number_of_rows_shown(months: Sequence[ForecastPeriod]) -> int:
    """Return how many rows are shown at once. The remainder of a begun month is an extra row."""
    season_is_known = all(month.season_seen for month in months[:_MONTHS_SHOWN])
    whole_months = _MONTHS_SHOWN if season_is_known else _MONTHS_SHOWN_WITHOUT_SEASON
    starts_mid_month = months[0].start_date.day > 1
    return whole_months + 1 if starts_mid_month else whole_months


def _month_row(month: ForecastPeriod, measures: Sequence[Total]) -> MonthRow:
    cells = []
    for measure in measures:
        total = getattr(month, measure)
        expected = wording.rounded(total.expected, 3)
        cells.append(Cell(expected, wording.total_range(total.lower, total.upper)))
    return MonthRow(_month_name(month.start_date, month.end_date), cells)


def _month_name(first: date, last: date) -> str:
    """Return "Mar 2027" for a whole month, and "21–31 Dec" for part of one."""
    is_whole = first.day == 1 and (last + timedelta(days=1)).day == 1
    month = wording.short_month(first)
    return f"{month} {first.year}" if is_whole else f"{first.day}–{last.day} {month}"


def _describe_occasions(demand: Demand, forecast: Forecast) -> Iterator[tuple[str, str]]:
    """Yield the name and dates of the largest occasions, with what to expect, in date order."""
    largest = sorted(demand.occasions, key=lambda o: -abs(_expected_lift(o)))[:_MAX_OCCASIONS]
    for occasion in demand.occasions:
        if occasion not in largest:
            continue
        when = wording.named_days(occasion.name, occasion.start_date, occasion.end_date)
        if not occasion.years_seen:
            yield when, "your data has no earlier event of this name, so no change is forecast"
            continue
        within_forecast = Period(
            occasion.name,
            max(occasion.start_date, forecast.window.start),
            min(occasion.end_date, forecast.window.end),
        )
        daily_clicks = forecast.total(within_forecast).expected / within_forecast.days
        comparison = wording.clicks_against("the surrounding weeks", _expected_lift(occasion))
        unit = "clicks a day" if within_forecast.days > 1 else "clicks"
        total = f"a total of about {wording.rounded(daily_clicks, 2)} {unit}"
        yield when, f"expect {comparison}, for {total}"


def _expected_lift(occasion: DemandOccasion) -> float:
    return occasion.lift if occasion.forecast_lift is None else occasion.forecast_lift


def _describe_shrinkage(demand: Demand) -> Iterator[str]:
    """Yield a sentence if the forecast expects clearly less of an occasion than it has shown."""
    if any(abs(o.lift) - abs(_expected_lift(o)) > _NOTABLE_SHRINKAGE for o in demand.occasions):
        yield "Past peaks and dips may be partly chance, so most are forecast to be smaller."


def _describe_accuracy(demand: Demand) -> str:
    """Compare the backtest's error over four weeks with that of the four-week baseline."""
    if not demand.accuracy:
        return "There is too little data to test how accurate the forecast is."
    backtest = demand.accuracy[0]
    return (
        f"Tested on your past data, four-week click forecasts were off by {backtest.error:.0%} on "
        "average. Simply repeating the previous four weeks was off by "
        f"{backtest.plain_error:.0%}."
    )
