"""The page, put together."""

from collections.abc import Callable

from estimator.functional.steady import Excerpt
from service.answers import effects, spreadsheets
from service.pages.findings import can_be_told
from service.pages.paper import charts, findings
from service.pages.render import render
from service.schemas import Fit
from worker.inputs import Inputs
from worker.models import PaperModel


def paper_page(fit: Fit, model: PaperModel, inputs: Callable[[], Inputs], home: str | None) -> str:
    assert fit.result is not None
    months, beta = effects.elasticities(model), effects.beta(model)
    return render(
        "paper.html",
        home=home,
        fit=fit,
        result=fit.result,
        months=months,
        headline=findings.headline(fit),
        says_nothing=findings.says_nothing(fit),
        dates=findings.about_dates(fit, model),
        extremes=findings.about_months(fit, model, months),
        within_is_unsure=model.within_keyword and not can_be_told(model.within_keyword.returns),
        charts=charts.draw(fit.result, model, _excerpt(model, inputs), beta, months),
        elasticities_csv=spreadsheets.elasticities_csv(months),
        beta_csv=spreadsheets.beta_csv(beta),
    )


def _excerpt(model: PaperModel, inputs: Callable[[], Inputs]) -> Excerpt:
    if model.excerpt:
        return model.excerpt
    steady = inputs().steady
    assert steady is not None
    return steady.excerpt(model.log_clicks)
