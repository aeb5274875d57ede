"""Printing a finished fit in the terminal.

This module prints the heading, the warnings and the tables of the paper's methods. The sections for
the daily model come from daily_text.py.
"""

from collections.abc import Iterator

from rich.console import RenderableType

from service.answers import effects
from service.answers.effects import Elasticity
from service.answers.questions import ForecastQuery
from service.cli import daily_text
from service.cli.layout import indented, plain_console, table
from service.errors import printable
from service.pages import wording
from service.pages.daily.sections.incidents import UNUSUAL_LAST_DAYS
from service.pages.daily.summary import Summary
from service.pages.findings import is_precise_enough
from service.pages.report import headline
from service.schemas import Fit
from worker.models import DailyModel, Model, PaperModel
from worker.results import Coefficient, PointOfImpact

# These texts may come from the upload, so they are cut to about one screen and one line.
_MAX_WARNING_LENGTH = 2000
_MAX_COVARIATE_NAME_LENGTH = 60
_UNCERTAINTY_HEADER = ("Std. error", "p-value")


def print_fit(
    fit: Fit, model: Model, full: bool = False, budget_query: ForecastQuery | None = None
) -> None:
    """Print a fit that has succeeded. With `full`, a daily fit shows every finding and table."""
    console = plain_console()
    if isinstance(model, DailyModel):
        parts = daily_text.render(fit, Summary.of(fit, model, budget_query), full)
    else:
        parts = _paper_sections(fit, model)
    console.print(indented(f"{headline(fit)}.", 0, "bold"))
    used = wording.counted(fit.data.keywords_used, fit.data.unit)
    console.print(indented(f"{used}, {model.window}, method {fit.options.method}", 0, "dim"))
    if fit.data.totals:
        console.print(indented(wording.totals_sentence(fit.data.totals), 0, "dim"))
    for part in parts:
        console.print(part)
    for warning in fit.warnings:
        if warning.code != UNUSUAL_LAST_DAYS:
            detail = printable(warning.detail, _MAX_WARNING_LENGTH)
            console.print(indented(f"Warning: {detail}", 0, "yellow"))


def _paper_sections(fit: Fit, model: PaperModel) -> Iterator[RenderableType]:
    """Yield the tables of points of impact, monthly elasticities and covariates."""
    assert fit.result is not None
    units = wording.plural(fit.data.unit)
    yield from table(
        ("Date", "Elasticity", *_UNCERTAINTY_HEADER, "Found again", "Caution"),
        [_point_row(point) for point in fit.result.points_of_impact],
    )
    parts = ("From the\nseason", "From single\ndays")
    interval = ("95% CI\nlower", "95% CI\nupper")
    yield from table(
        ("Month", "Elasticity", *parts, *interval, f"Within\n{units}"),
        [_month_row(month) for month in effects.elasticities(model)],
    )
    yield indented(_table_legend(fit, model), 0, "dim")
    covariate_rows = [
        (printable(covariate.name, _MAX_COVARIATE_NAME_LENGTH), *_coefficient_cells(covariate))
        for covariate in fit.result.covariates
    ]
    yield from table(("Covariate", "Coefficient", *_UNCERTAINTY_HEADER), covariate_rows)
    yield indented("For your peak season, a forecast and tracking faults, add --method daily.", 0)


def _table_legend(fit: Fit, model: PaperModel) -> str:
    """Return the sentences that explain the columns of the tables of dates and months."""
    assert fit.result is not None
    units = wording.plural(fit.data.unit)
    sentences = [
        f"An elasticity of 0.1 means that {units} with 10% more impressions on that day or in that "
        "month had about 1% more clicks over all the dates in the data."
    ]
    if any(point.stability is not None for point in fit.result.points_of_impact):
        sentences.append('"Found again" is the share of the resamples that found the date too.')
    if model.within_keyword:
        is_usable = is_precise_enough(model.within_keyword.returns)
        advice = "Use it to set bids." if is_usable else "There is too little data to rely on it."
        unit = fit.data.unit.replace("_", " ")
        sentences.append(f'"Within {units}" compares each {unit} with itself instead. {advice}')
    return " ".join(sentences)


def _point_row(point: PointOfImpact) -> list[str]:
    stability = "" if point.stability is None else wording.share(point.stability)
    remark = "probably misleading" if point.not_an_effect else ""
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
