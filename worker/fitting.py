"""One fit, from a stored campaign to a stored result. The command line runs it too."""

from collections.abc import Callable

from worker.daily_fit import fit_daily_model
from worker.inputs import Inputs
from worker.model_options import ModelOptions
from worker.models import Fitted
from worker.paper_fit import fit_paper_model
from worker.results import FitWarning


def run_fit(
    inputs: Inputs, options: ModelOptions, on_progress: Callable[[float], None] = lambda _: None
) -> Fitted:
    """`on_progress` is told the share that is done, and may raise to stop the run."""
    fit = fit_daily_model if options.method == "daily" else fit_paper_model
    result, model, warnings = fit(inputs, options, lambda n: on_progress(n / options.resamples))
    return Fitted(result, model, [FitWarning(code=c.code, detail=c.detail) for c in warnings])
