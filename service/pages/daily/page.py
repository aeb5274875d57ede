"""The page, put together."""

from estimator.campaign import Total
from service.answers import adjustments, calendars, effects, exclusions, forecasts, spreadsheets
from service.answers.adjustments import AdjustmentQuery
from service.answers.exclusions import ExclusionQuery
from service.answers.questions import CalendarQuery, ForecastQuery, OutlookQuery
from service.pages.daily import charts, drivers
from service.pages.daily.outlook import GOOGLES_ADVICE, Plan, plan
from service.pages.daily.summary import Summary
from service.pages.daily.timeline import timeline
from service.pages.render import render
from service.schemas import Fit
from worker.models import DailyModel

_TABS: tuple[Total, ...] = ("clicks", "conversions", "value", "cost", "impressions")


def daily_page(fit: Fit, model: DailyModel, home: str | None) -> str:
    summary = Summary.of(fit, model)
    ahead, totals = plan(fit, summary.stories), summary.totals
    # Bids follow conversions, so theirs is the outlook to draw.
    first = sorted(ahead.stories if ahead else (), key=lambda s: s.measure != "conversions")
    return render(
        "daily.html",
        home=home,
        fit=fit,
        summary=summary,
        stands_out=drivers.stands_out,
        timelines={m: timeline(model, m, totals[m]) for m in _TABS if m in totals},
        charts=charts,
        outlook_chart=next(((s, chart) for s in first if (chart := charts.outlook(s))), None),
        elasticities=effects.elasticities(model),
        plan=ahead,
        googles_advice=GOOGLES_ADVICE,
        files=_files(model, summary, ahead),
    )


def _files(model: DailyModel, summary: Summary, ahead: Plan | None) -> dict[str, str]:
    """What can be downloaded, by name."""
    files = {"elasticities.csv": spreadsheets.elasticities_csv(effects.elasticities(model))}
    for measure in (story.measure for story in (ahead.stories if ahead else ())):
        past = calendars.calendar(model, CalendarQuery(measure=measure, by="day"))
        files[f"calendar-{measure}.csv"] = spreadsheets.calendar_csv(past)
        outlook = calendars.outlook(model, OutlookQuery(measure=measure))
        files[f"outlook-{measure}.csv"] = spreadsheets.outlook_csv(outlook)
    for by in ("month", "day") if summary.coming else ():
        found = forecasts.forecast(model, ForecastQuery(by=by))
        files[f"forecast-by-{by}.csv"] = spreadsheets.forecast_csv(found)
    if ahead and ahead.adjustments:
        google = adjustments.for_google(model, AdjustmentQuery())
        files["google-adjustments.json"] = google.model_dump_json(indent=2)
        files["microsoft-adjustments.csv"] = adjustments.for_microsoft(model, AdjustmentQuery())
    if summary.broken and summary.broken.has_exclusions:
        operations = exclusions.for_google(model, ExclusionQuery())
        files["google-exclusions.json"] = operations.model_dump_json(indent=2)
        files["microsoft-exclusions.csv"] = exclusions.for_microsoft(model, ExclusionQuery())
    return files
