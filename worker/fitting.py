"""The entry point for fitting a model, which both the workers and `peses fit` call."""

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
    """Fit the model that `options.method` names, and return it with its result and warnings.

    `on_progress` is called with the fraction of the resamples that is done, from 0 to 1. It may
    raise an exception to stop the fit.
    """

    def on_resample(completed: int) -> None:
        on_progress(completed / options.resamples)

    fit = fit_daily_model if options.method == "daily" else fit_paper_model
    result, model, warnings = fit(inputs, options, on_resample)
    fit_warnings = [FitWarning(code=warning.code, detail=warning.detail) for warning in warnings]
    return Fitted(result, model, fit_warnings)
