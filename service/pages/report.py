"""The report: one self-contained page that tells a campaign manager what a fit found."""

from base64 import b64encode

from service.answers import effects, spreadsheets
from service.pages import findings
from service.pages.render import render
from service.schemas import Fit
from worker.inputs import Inputs
from worker.models import Model, PaperModel


def report_page(fit: Fit, model: Model, inputs: Inputs, home: str | None = None) -> str:
    """For a fit that has succeeded. `home` is the front page's address, if there is one."""
    from service.pages import charts  # Matplotlib takes half a second to load

    campaign = inputs.steady
    assert fit.result is not None
    assert campaign is not None
    assert isinstance(model, PaperModel)
    months, beta = effects.elasticities(model), effects.beta(model)
    return render(
        "report.html",
        home=home,
        fit=fit,
        result=fit.result,
        months=months,
        headline=findings.headline(fit),
        dates=findings.about_dates(fit.result.points_of_impact),
        extremes=findings.about_months(months),
        charts=charts.draw(fit.result, model, campaign, beta, months),
        downloads={
            "elasticities": _download(spreadsheets.elasticities_csv(months)),
            "beta": _download(spreadsheets.beta_csv(beta)),
        },
    )


def _download(csv: str) -> str:
    """Inside the page, so that a saved or mailed report still has it."""
    return "data:text/csv;base64," + b64encode(csv.encode()).decode()
