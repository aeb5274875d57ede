"""The report: one self-contained page that tells a campaign manager what a fit found."""

from collections.abc import Callable

from service.pages.daily import drivers
from service.pages.paper import findings
from service.schemas import Fit
from worker.inputs import Inputs
from worker.models import DailyModel, Model


def report_page(
    fit: Fit, model: Model, inputs: Callable[[], Inputs], home: str | None = None
) -> str:
    """For a fit that has succeeded. `home` is the front page's address, if there is one.

    `inputs` is called only for a model of 1.0 or 1.1, since an upload can be large.
    """
    # Matplotlib takes half a second to load.
    from service.pages.daily.page import daily_page
    from service.pages.paper.page import paper_page

    if isinstance(model, DailyModel):
        return daily_page(fit, model, home)
    return paper_page(fit, model, inputs, home)


def headline(fit: Fit) -> str:
    """That of its report, for a fit that has succeeded."""
    assert fit.result is not None
    return drivers.headline(fit.result) if fit.result.daily else findings.headline(fit)
