"""Rendering of a daily fit's report as one self-contained HTML page."""

from functools import partial

from service.answers.questions import ForecastQuery
from service.pages.daily import charts, drivers
from service.pages.daily.exports import export_file
from service.pages.daily.sections import build_sections
from service.pages.daily.summary import Summary
from service.pages.daily.timeline import timeline
from service.pages.render import render
from service.schemas import Fit
from worker.models import DailyModel


def daily_page(
    fit: Fit, model: DailyModel, home: str | None, budget_query: ForecastQuery | None
) -> str:
    """Return the report. `home` is the front page's address, or None for a report saved to a file.

    The templates call `charts`, `timeline` and `export_file`, so only what is shown is computed.
    """
    assert fit.result is not None
    summary = Summary.of(fit, model, budget_query)
    return render(
        "daily.html",
        home=home,
        fit=fit,
        headline=drivers.headline(fit.result),
        summary=summary,
        sections=build_sections(fit, summary),
        charts=charts,
        timeline=partial(timeline, model),
        export_file=partial(export_file, model),
    )
