"""A fit, printed for a terminal."""

from collections.abc import Iterable, Iterator

from rich.console import Console, RenderableType

from service.answers import effects
from service.cli import daily_text
from service.cli.layout import indented, number, table
from service.errors import printable
from service.pages import wording
from service.pages.daily.summary import Summary
from service.pages.findings import can_be_told
from service.pages.report import headline
from service.schemas import Fit
from worker.models import DailyModel, Model, PaperModel
from worker.results import Coefficient


def print_fit(fit: Fit, model: Model, full: bool = False) -> None:
    # No markup: names and warnings hold users' text.
    console = Console(markup=False, highlight=False, emoji=False)
    console.file.reconfigure(errors="replace")  # type: ignore[attr-defined]
    if isinstance(model, DailyModel):
        parts = daily_text.story(fit, Summary.of(fit, model), full)
    else:
        parts = _paper(fit, model)
    console.print(indented(f"{headline(fit)}.", 0, "bold"))
    used = wording.counted(fit.data.keywords_used, fit.data.unit)
    console.print(f"{used}, {model.window}, method {fit.options.method}", style="dim")
    if fit.data.totals:
        console.print(indented(wording.receipt(fit.data.totals), 0, "dim"))
    for part in parts:
        console.print(part)
    for warning in fit.warnings:
        console.print(f"Warning: {printable(warning.detail, 2000)}", style="yellow")


def _paper(fit: Fit, model: PaperModel) -> Iterator[RenderableType]:
    assert fit.result is not None
    effect = ("Coefficient", "Std. error", "p")
    dates = [
        (
            str(point.date),
            *_effect(point),
            "" if point.stability is None else wording.share(point.stability),
            "not an effect" * point.not_an_effect,
        )
        for point in fit.result.points_of_impact
    ]
    months = [
        (
            m.period,
            *map(number, (m.elasticity, m.seasonal, m.impact, m.lower, m.upper)),
            number(m.within_keyword.elasticity if m.within_keyword else None),
        )
        for m in effects.elasticities(model)
    ]
    within = f"Within\n{wording.plural(fit.data.unit)}"
    yield from table(("Date", *effect, "Stability", ""), dates)
    yield from table(("Month", "Elasticity", "Season", "Dates", "Lower", "Upper", within), months)
    if model.within_keyword and not can_be_told(model.within_keyword.returns):
        yield f"Within {wording.plural(fit.data.unit)} there is too little data to tell."
    covariates = [(printable(c.name, 60), *_effect(c)) for c in fit.result.covariates]
    yield from table(("Covariate", *effect), covariates)
    yield "--method daily gives the season of the clicks, a forecast and incidents."


def _effect(term: Coefficient) -> Iterable[str]:
    return number(term.coefficient), number(term.std_error), wording.p_value(term.p_value)
