"""A fit, printed for a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from service.answers import effects
from service.errors import printable
from service.pages import wording
from service.pages.findings import headline
from service.schemas import Fit
from worker.models import Model
from worker.results import Coefficient


def print_fit(fit: Fit, model: Model) -> None:
    assert fit.result is not None
    # No markup: names and warnings hold users' text.
    console = Console(markup=False, highlight=False, emoji=False)
    console.file.reconfigure(errors="replace")  # type: ignore[attr-defined]
    data, points = fit.data, fit.result.points_of_impact
    console.print(f"{headline(fit)}.", style="bold")
    console.print(f"{data.keywords_used:,} keywords, {model.window}, method {fit.result.method}")

    effect = ("Coefficient", "Std. error", "p")
    dates = [
        (str(p.date), *_effect(p), "" if p.stability is None else wording.share(p.stability))
        for p in points
    ]
    months = [
        (m.period, *map(_number, (m.elasticity, m.seasonal, m.impact, m.lower, m.upper)))
        for m in effects.elasticities(model)
    ]
    covariates = [(printable(c.name, 60), *_effect(c)) for c in fit.result.covariates]
    for header, rows in (
        (("Date", *effect, "Stability"), dates),
        (("Month", "Elasticity", "Season", "Dates", "Lower", "Upper"), months),
        (("Covariate", *effect), covariates),
    ):
        if rows:
            console.print(_table(header, rows))
    for warning in fit.warnings:
        console.print(f"Warning: {printable(warning.detail, 2000)}", style="yellow")


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """Without the columns that are empty."""
    filled = [column for column in range(len(header)) if any(row[column] for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column in filled:
        table.add_column(header[column], justify="right" if column else "left")
    for row in rows:
        table.add_row(*(row[column] for column in filled))
    return table


def _effect(term: Coefficient) -> Iterable[str]:
    return _number(term.coefficient), _number(term.std_error), wording.p_value(term.p_value)


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:z.4f}"
