"""The page, put together."""

from service.answers import adjustments, calendars, effects, spreadsheets
from service.answers.adjustments import AdjustmentQuery
from service.answers.questions import CalendarQuery, OutlookQuery
from service.pages.daily import charts, findings
from service.pages.daily.findings import Story
from service.pages.daily.plan import GOOGLES_ADVICE, Plan, plan
from service.pages.render import render
from service.schemas import Fit
from worker.models import DailyModel


def daily_page(fit: Fit, model: DailyModel, home: str | None) -> str:
    clicks, *others = stories = findings.stories(fit, model)
    months, ahead = effects.elasticities(model), plan(fit, stories)
    return render(
        "daily.html",
        home=home,
        fit=fit,
        headline=findings.headline(clicks),
        clicks=clicks,
        others=others,
        charts=charts,
        elasticities=months,
        elasticities_csv=spreadsheets.elasticities_csv(months),
        calendar_csv=_calendar_csv,
        plan=ahead,
        **(_coming_up(ahead, model) if ahead else {}),
    )


def _calendar_csv(story: Story) -> str:
    query = CalendarQuery(measure=story.measure, by="day")
    return spreadsheets.calendar_csv(calendars.calendar(story.model, query))


def _coming_up(ahead: Plan, model: DailyModel) -> dict[str, object]:
    # Bids follow conversions, so theirs is the outlook to draw.
    first = sorted(ahead.stories, key=lambda story: story.measure != "conversions")
    drawn = ((story, chart) for story in first if (chart := charts.outlook(story)))
    outlooks = {
        story.measure: calendars.outlook(model, OutlookQuery(measure=story.measure))
        for story in ahead.stories
    }
    values: dict[str, object] = {
        "outlook_chart": next(drawn, None),
        "outlook_csvs": {m: spreadsheets.outlook_csv(found) for m, found in outlooks.items()},
    }
    if ahead.adjustments:
        values |= {
            "google": adjustments.for_google(model, AdjustmentQuery()).model_dump_json(indent=2),
            "microsoft": adjustments.for_microsoft(model, AdjustmentQuery()),
            "googles_advice": GOOGLES_ADVICE,
        }
    return values
