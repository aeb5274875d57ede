"""Assembling the report for the paper's methods from its findings, charts and downloads."""

from collections.abc import Callable

from estimator.functional.steady import PlotSample
from service.answers import effects, spreadsheets
from service.pages.findings import is_precise_enough
from service.pages.paper import charts, findings
from service.pages.render import render
from service.schemas import Fit
from worker.inputs import Inputs
from worker.models import PaperModel


def paper_page(fit: Fit, model: PaperModel, inputs: Callable[[], Inputs], home: str | None) -> str:
    """Return the report as HTML. The arguments are those of `report.report_page`."""
    assert fit.result is not None
    months = effects.elasticities(model)
    beta = effects.beta(model)
    return render(
        "paper.html",
        home=home,
        fit=fit,
        result=fit.result,
        months=months,
        headline=findings.headline(fit),
        is_unrepresentative=findings.is_unrepresentative(fit),
        date_findings=findings.date_findings(fit, model),
        month_findings=findings.month_findings(fit, model, months),
        within_keyword_is_unreliable=model.within_keyword
        and not is_precise_enough(model.within_keyword.returns),
        charts=charts.draw(fit.result, model, _excerpt(model, inputs), beta, months),
        elasticities_csv=spreadsheets.elasticities_csv(months),
        beta_csv=spreadsheets.beta_csv(beta),
    )


def _excerpt(model: PaperModel, inputs: Callable[[], Inputs]) -> PlotSample:
    """Return the sample of keywords to plot. For a model stored without one, compute it."""
    if model.excerpt:
        return model.excerpt
    steady = inputs().steady
    assert steady is not None
    return steady.excerpt(model.log_clicks)
