"""A fit, printed for a terminal."""

import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from service.answers import effects
from service.errors import printable
from service.pages import wording
from service.pages.daily import findings as daily
from service.pages.daily.plan import GOOGLES_ADVICE, Plan, plan
from service.pages.findings import can_be_told
from service.pages.paper import findings as paper
from service.schemas import Fit
from worker.models import DailyModel, Model, PaperModel
from worker.results import Coefficient


def print_fit(fit: Fit, model: Model) -> None:
    # No markup: names and warnings hold users' text.
    console = Console(markup=False, highlight=False, emoji=False)
    console.file.reconfigure(errors="replace")  # type: ignore[attr-defined]
    for part in _daily(fit, model) if isinstance(model, DailyModel) else _paper(fit, model):
        console.print(part)
    for warning in fit.warnings:
        console.print(f"Warning: {printable(warning.detail, 2000)}", style="yellow")


def _opening(headline: str, fit: Fit, model: Model) -> Iterator[RenderableType]:
    yield Text(f"{headline}.", "bold")
    used = wording.counted(fit.data.keywords_used, fit.data.unit)
    yield f"{used}, {model.window}, method {fit.options.method}"


def _paper(fit: Fit, model: PaperModel) -> Iterator[RenderableType]:
    assert fit.result is not None
    yield from _opening(paper.headline(fit), fit, model)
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
            *map(_number, (m.elasticity, m.seasonal, m.impact, m.lower, m.upper)),
            _number(m.within_keyword.elasticity if m.within_keyword else None),
        )
        for m in effects.elasticities(model)
    ]
    within = f"Within\n{wording.plural(fit.data.unit)}"
    yield from _table(("Date", *effect, "Stability", ""), dates)
    yield from _table(("Month", "Elasticity", "Season", "Dates", "Lower", "Upper", within), months)
    if model.within_keyword and not can_be_told(model.within_keyword.returns):
        yield f"Within {wording.plural(fit.data.unit)} there is too little data to tell."
    covariates = [(printable(c.name, 60), *_effect(c)) for c in fit.result.covariates]
    yield from _table(("Covariate", *effect), covariates)


def _daily(fit: Fit, model: DailyModel) -> Iterator[RenderableType]:
    stories = daily.stories(fit, model)
    yield from _opening(daily.headline(stories[0]), fit, model)
    for story in stories:
        if story.silence:
            yield f"\n{story.terms.title}: {story.silence}."
            continue
        yield Text(f"\n{story.terms.title}", "bold")
        for finding in (*story.dated, story.returns, *story.recurring):
            is_shaky = finding.is_doubtful and finding.tone != "plain"
            yield _indented(f"{finding.sentence}.{' Doubtful.' * is_shaky}")
            yield _indented(finding.certainty, 4, "dim")
        yield _indented(f"Does it hold on other {story.units}? {story.held_out}")
        if story.measure == "clicks":
            yield from _months(story)
    if ahead := plan(fit, stories):
        yield from _coming_up(ahead)
        yield "\nThis is what was observed, not the outcome of an experiment."


def _months(clicks: daily.Story) -> Iterator[RenderableType]:
    rows = [
        (
            month.period,
            wording.percent(part.lift.lift),
            wording.limits(part.lift.lower, part.lift.upper),
            *map(_number, (month.elasticity, month.lower, month.upper)),
        )
        for part, month in zip(clicks.months, effects.elasticities(clicks.model), strict=True)
        if part.lift
    ]
    yield from _table(("Month", "Lift", "95% limits", "Elasticity", "Lower", "Upper"), rows)
    if clicks.returns.is_doubtful:
        yield _indented("The returns cannot be told, so do not act on the elasticities.")


def _coming_up(ahead: Plan) -> Iterator[RenderableType]:
    yield Text(f"\nComing up, {ahead.window}", "bold")
    for each in ahead.events:
        event, terms = each.event, each.story.terms
        when = f"{event.name}, {wording.days(event.start_date, event.end_date)}"
        yield _indented(f"{when}: {terms.title.lower()} {wording.percent(event.lift)}.")
        seen = f"Seen in {wording.counted(event.years_seen, 'year')}"
        yield _indented(f"{seen}. 95% limits {wording.limits(event.lower, event.upper)}.", 4, "dim")
    flags = "--google-adjustments FILE and --microsoft-adjustments FILE write them."
    advice = (flags, GOOGLES_ADVICE) if ahead.adjustments else ()
    notes = (ahead.no_events, ahead.passed, " ".join((ahead.about_adjustments, *advice)))
    yield from map(_indented, filter(None, notes))


def _indented(text: str, by: int = 2, style: str = "") -> Text:
    width = max(shutil.get_terminal_size().columns - by, 20)
    lines = textwrap.fill(text, width, break_on_hyphens=False)
    return Text(textwrap.indent(lines, " " * by), style)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[Table]:
    """Without the columns that are empty, and none at all without rows."""
    if not rows:
        return
    filled = [column for column in range(len(header)) if any(row[column] for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for column in filled:
        table.add_column(header[column], justify="right" if column else "left")
    for row in rows:
        table.add_row(*(row[column] for column in filled))
    yield table


def _effect(term: Coefficient) -> Iterable[str]:
    return _number(term.coefficient), _number(term.std_error), wording.p_value(term.p_value)


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:z.4f}"
