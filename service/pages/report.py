"""A fit's report: one self-contained HTML page that tells a campaign manager what was found.

The functions here choose between the daily model's report and that of the paper's methods.
"""

from collections.abc import Callable

from service.answers.questions import ForecastQuery
from service.pages.daily import drivers
from service.pages.paper import findings
from service.schemas import Fit
from worker.inputs import Inputs
from worker.models import DailyModel, Model


def report_page(
    fit: Fit,
    model: Model,
    inputs: Callable[[], Inputs],
    home: str | None = None,
    budget_query: ForecastQuery | None = None,
) -> str:
    """Return the HTML report of a fit that has succeeded.

    `inputs` loads the uploaded data, which can be large. It is called only for models stored by
    version 1.0 or 1.1, which lack the sample of keywords that the charts need. `home` is the URL of
    the front page, or None for a report that is written to a file. `budget_query` has a budget to
    show in the forecast, which the model must be able to answer.
    """
    # These imports are deferred, so that a command that draws no report does not load them.
    from service.pages.daily.page import daily_page
    from service.pages.paper.page import paper_page

    if isinstance(model, DailyModel):
        return daily_page(fit, model, home, budget_query)
    return paper_page(fit, model, inputs, home)


def headline(fit: Fit) -> str:
    """Return the headline of the report of a fit that has succeeded."""
    assert fit.result is not None
    return drivers.headline(fit.result) if fit.result.daily else findings.headline(fit)
