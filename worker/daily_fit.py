"""Runs the daily model on a job's inputs, and converts the fit to the API's result."""

from collections.abc import Callable

from scipy.special import ndtr

from estimator.daily.fit import fit_campaign
from estimator.daily.lifts import Event
from estimator.daily.warnings import daily_warnings
from estimator.warnings import ModelWarning
from worker.daily_results import DailyResult
from worker.demand_results import Demand, Incident
from worker.inputs import Inputs
from worker.model_options import ModelOptions
from worker.models import DailyModel
from worker.results import Diagnostics, PointOfImpact, Result

_PAPER_DIAGNOSTICS = "delta_days", "rho", "components", "kappa", "out_of_sample_error"


def fit_daily_model(
    inputs: Inputs, options: ModelOptions, on_resample: Callable[[int], None]
) -> tuple[Result, DailyModel, list[ModelWarning]]:
    """Fit the daily model. Return the result to serve, the model to store, and the warnings."""
    campaign, max_points = inputs.campaign, options.max_points or 0
    assert campaign is not None
    fit = fit_campaign(
        campaign,
        known_dates=options.known_dates,
        ignore_dates=options.ignored_periods(),
        events=options.own_events(),
        find_incidents=options.find_incidents,
        country=options.country,
        max_points=max_points,
        resamples=options.resamples,
        seed=options.seed,
        on_progress=on_resample,
    )
    model = DailyModel(**vars(fit))
    result = Result(
        method="daily",
        intercept=model.newcomers.intercept,
        points_of_impact=[_as_point_of_impact(model, event) for event in model.clicks.events],
        covariates=[],
        diagnostics=Diagnostics(
            **vars(model.clicks.diagnostics), **dict.fromkeys(_PAPER_DIAGNOSTICS), bic_by_delta=[]
        ),
        daily=DailyResult.model_validate(model.measures, from_attributes=True),
        demand=Demand.model_validate(model.demand, from_attributes=True),
        incidents=[Incident(**vars(incident)) for incident in model.incidents or ()],
    )
    warnings = daily_warnings(
        model,
        campaign,
        max_points,
        options.resamples,
        options.ignored_periods(),
        options.own_events(),
    )
    return result, model, list(warnings)


def _as_point_of_impact(model: DailyModel, event: Event) -> PointOfImpact:
    """Describe an event in the fields of the paper's result, which every client can read."""
    coefficient, std_error = model.effects.coefficient(event)
    return PointOfImpact(
        date=event.start_date,
        end_date=event.end_date,
        coefficient=coefficient,
        std_error=std_error,
        p_value=2 * ndtr(-abs(event.log_lift) / max(event.log_error, 1e-9)),
        stability=model.stability_of(event),
        known=event.known,
    )
