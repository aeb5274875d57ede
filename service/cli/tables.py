"""Printing a finished fit in the terminal.

This module prints the heading, the warnings and the tables of the paper's methods. The sections for
the daily model come from daily_text.py.
"""

from collections.abc import Iterator

from rich.console import Console, RenderableType

from service.answers import effects
from service.answers.effects import Elasticity
from service.cli import daily_text
from service.cli.layout import indented, table
from service.errors import printable
from service.pages import wording
from service.pages.daily.summary import Summary
from service.pages.findings import is_precise_enough
from service.pages.report import headline
from service.schemas import Fit
from worker.models import DailyModel, Model, PaperModel
from worker.results import Coefficient, PointOfImpact

_MAX_WARNING_LENGTH = 2000
_MAX_COVARIATE_NAME_LENGTH = 60
_COEFFICIENT_HEADER = ("Coefficient", "Std. error", "p")


def print_fit(fit: Fit, model: Model, full: bool = False) -> None:
    """Print a fit that has succeeded. With `full`, a daily fit shows every finding and table."""
    # Names and warnings contain users' text, which Rich must not interpret as markup.
    console = Console(markup=False, highlight=False, emoji=False)
    # A terminal whose encoding lacks a character gets a placeholder instead of an exception.
    console.file.reconfigure(errors="replace")  # type: ignore[attr-defined]
    if isinstance(model, DailyModel):
        parts = daily_text.render(fit, Summary.of(fit, model), full)
    else:
        parts = _paper_sections(fit, model)
    console.print(indented(f"{headline(fit)}.", 0, "bold"))
    used = wording.counted(fit.data.keywords_used, fit.data.unit)
    console.print(f"{used}, {model.window}, method {fit.options.method}", style="dim")
    if fit.data.totals:
        console.print(indented(wording.totals_sentence(fit.data.totals), 0, "dim"))
    for part in parts:
        console.print(part)
    for warning in fit.warnings:
        console.print(f"Warning: {printable(warning.detail, _MAX_WARNING_LENGTH)}", style="yellow")


def _paper_sections(fit: Fit, model: PaperModel) -> Iterator[RenderableType]:
    """Yield the tables of points of impact, monthly elasticities and covariates."""
    assert fit.result is not None
    units = wording.plural(fit.data.unit)
    yield from table(
        ("Date", *_COEFFICIENT_HEADER, "Stability", ""),
        [_point_row(point) for point in fit.result.points_of_impact],
    )
    yield from table(
        ("Month", "Elasticity", "Season", "Dates", "Lower", "Upper", f"Within\n{units}"),
        [_month_row(month) for month in effects.elasticities(model)],
    )
    if model.within_keyword and not is_precise_enough(model.within_keyword.returns):
        yield f"Within {units} there is too little data to tell."
    covariate_rows = [
        (printable(covariate.name, _MAX_COVARIATE_NAME_LENGTH), *_coefficient_cells(covariate))
        for covariate in fit.result.covariates
    ]
    yield from table(("Covariate", *_COEFFICIENT_HEADER), covariate_rows)
    yield "--method daily gives the season of the clicks, a forecast and incidents."


def _point_row(point: PointOfImpact) -> list[str]:
    stability = "" if point.stability is None else wording.share(point.stability)
    remark = "not an effect" if point.not_an_effect else ""
    return [str(point.date), *_coefficient_cells(point), stability, remark]


def _month_row(month: Elasticity) -> list[str]:
    within_keyword = month.within_keyword.elasticity if month.within_keyword else None
    figures = (month.elasticity, month.seasonal, month.impact, month.lower, month.upper)
    return [
        month.period,
        *map(wording.four_decimals, figures),
        wording.four_decimals(within_keyword),
    ]


def _coefficient_cells(term: Coefficient) -> list[str]:
    return [
        wording.four_decimals(term.coefficient),
        wording.four_decimals(term.std_error),
        wording.p_value(term.p_value),
    ]
