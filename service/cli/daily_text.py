"""A daily fit for a terminal: the report's story, and with `--full` what the report folds away."""

from collections.abc import Iterator

from rich.console import RenderableType

from service.answers import effects
from service.cli.layout import heading, indented, number, table
from service.pages import wording
from service.pages.daily.outlook import GOOGLES_ADVICE, Plan, plan
from service.pages.daily.rate_findings import Story
from service.pages.daily.sections.forecast import Coming
from service.pages.daily.sections.incidents import Broken
from service.pages.daily.summary import Summary
from service.schemas import Fit
from worker.demand_results import Demand, DemandLift

_MOST_INCIDENTS = 5


def story(fit: Fit, summary: Summary, full: bool) -> Iterator[RenderableType]:
    if summary.other_drivers:
        yield indented(f"{'. '.join(summary.other_drivers)}.", 0)
    ahead = plan(fit, summary.stories)
    if summary.coming:
        yield from _coming(summary.coming, full)
    if ahead and ahead.adjustments and not full:
        yield indented(f"For automatic bidding: {ahead.about_adjustments}")
    if summary.broken:
        yield from _broken(summary.broken, full)
    yield heading("Where did the same impressions or clicks do better?")
    yield from (indented(f"{stake.sentence}. {stake.amount}") for stake in summary.stakes)
    yield indented(
        summary.no_stakes or "This is what was observed, not the outcome of an experiment."
    )
    if not full:
        yield "\n--full prints every finding and table, and --report FILE draws them."
        return
    if fit.result and fit.result.demand:
        yield from _demand(fit.result.demand)
    for each in summary.stories:
        yield from _rates(each)
    if ahead:
        yield from _outlook(ahead)


def _coming(coming: Coming, full: bool) -> Iterator[RenderableType]:
    yield heading("What is coming?")
    months = coming.months + (coming.later_months if full else [])
    header = [text for measure in coming.measures for text in (measure.capitalize(), "80% range")]
    rows = [[row.name, *(text for cell in row.cells for text in cell)] for row in months]
    yield from table(["", *header], rows, tight=True)
    yield from (indented(f"{when}: {what}.") for when, what in coming.occasions)
    yield indented(" ".join((coming.accuracy, *coming.warnings)), style="dim")


def _broken(broken: Broken, full: bool) -> Iterator[RenderableType]:
    yield heading("Is anything broken?")
    shown = broken.notices if full else broken.notices[:_MOST_INCIDENTS]
    yield from (indented(f"{n.when}: {n.what}.", style="red" * n.is_urgent) for n in shown)
    more = len(broken.notices) - len(shown)
    flags = "--google-exclusions FILE and --microsoft-exclusions FILE write data exclusions."
    notes = f"And {more} earlier." * bool(more), broken.verdict, flags * broken.has_exclusions
    yield indented(" ".join(filter(None, notes)), style="dim" * bool(shown))


def _demand(demand: Demand) -> Iterator[RenderableType]:
    yield heading("Clicks against the average day")
    lifts: dict[str, DemandLift] = {day.weekday: day for day in demand.weekdays}
    lifts |= {month.month: month for month in demand.months if month.years_seen}
    rows = [
        (name, wording.percent(x.lift), wording.limits(x.lower, x.upper))
        for name, x in lifts.items()
    ]
    yield from table(("", "Lift", "95% limits"), rows)


def _rates(story: Story) -> Iterator[RenderableType]:
    if story.silence:
        yield f"\n{story.terms.title}: {story.silence}."
        return
    yield heading(story.terms.title)
    for finding in (*story.dated, story.returns, *story.recurring):
        is_shaky = finding.is_doubtful and finding.tone != "plain"
        yield indented(f"{finding.sentence}.{' Doubtful.' * is_shaky}")
        yield indented(finding.certainty, 4, "dim")
    yield indented(f"Does it hold on other {story.units}? {story.held_out}")
    if story.measure == "clicks":
        yield from _elasticities(story)


def _elasticities(clicks: Story) -> Iterator[RenderableType]:
    rows = [
        (
            month.period,
            wording.percent(part.lift.lift),
            wording.limits(part.lift.lower, part.lift.upper),
            *map(number, (month.elasticity, month.lower, month.upper)),
        )
        for part, month in zip(clicks.months, effects.elasticities(clicks.model), strict=True)
        if part.lift
    ]
    yield from table(("Month", "Lift", "95% limits", "Elasticity", "Lower", "Upper"), rows)
    if clicks.returns.is_doubtful:
        yield indented("The returns cannot be told, so do not act on the elasticities.")


def _outlook(ahead: Plan) -> Iterator[RenderableType]:
    yield heading(f"Rates to come, {ahead.window}")
    for each in ahead.events:
        event, terms = each.event, each.story.terms
        when = wording.named_days(event.name, event.start_date, event.end_date)
        yield indented(f"{when}: {terms.title.lower()} {wording.percent(event.lift)}.")
        seen = f"Seen in {wording.counted(event.years_seen, 'year')}"
        yield indented(f"{seen}. 95% limits {wording.limits(event.lower, event.upper)}.", 4, "dim")
    flags = "--google-adjustments FILE and --microsoft-adjustments FILE write them."
    advice = (flags, GOOGLES_ADVICE) if ahead.adjustments else ()
    notes = (ahead.no_events, ahead.passed, " ".join((ahead.about_adjustments, *advice)))
    yield from map(indented, filter(None, notes))
