"""One fit, from a campaign to what is stored. The command line runs it too."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimator import FitResult, Resamples, fit, resample
from estimator.functional.cautions import fit_cautions, resample_cautions
from estimator.functional.specification import Specification
from worker.inputs import Inputs
from worker.model_options import ModelOptions
from worker.models import Model
from worker.results import (
    BicAtDelta,
    CovariateEffect,
    Diagnostics,
    FitWarning,
    PointOfImpact,
    Result,
)


@dataclass(frozen=True)
class Fitted:
    result: Result
    model: Model
    warnings: list[FitWarning]


def run_fit(
    inputs: Inputs, options: ModelOptions, on_progress: Callable[[float], None] = lambda _: None
) -> Fitted:
    """`on_progress` is told the share that is done, and may raise to stop the run."""
    campaign = inputs.steady
    assert campaign is not None
    X, y, window = campaign.curves(), campaign.response(), campaign.window
    arguments = options.estimator_arguments(window)
    fitted = fit(X, y, covariates=campaign.covariates, **arguments)
    cautions = [*fit_cautions(fitted, Specification.checked(window.days, **arguments), len(y))]

    resamples = None
    if options.resamples:
        resamples = resample(
            X,
            y,
            options.resamples,
            seed=options.seed,
            covariates=campaign.covariates,
            on_progress=lambda done: on_progress(done / options.resamples),
            **arguments,
        )
        cautions += resample_cautions(fitted, resamples, window)

    model = Model(
        window=window,
        intercept=fitted.intercept,
        beta=fitted.beta,
        beta_std_errors=fitted.beta_std_errors,
        impact_indices=fitted.impact_indices,
        impact_coefficients=fitted.impact_coefficients,
        covariate_coefficients=fitted.covariate_coefficients,
        resampled_weights=resamples.weights if resamples else None,
        stability=resamples.stability if resamples else None,
    )
    result = Result(
        method=fitted.method,
        intercept=fitted.intercept,
        points_of_impact=_points(fitted, model, len(options.known_dates)),
        covariates=_covariates(fitted, campaign.covariate_names),
        diagnostics=_diagnostics(fitted, resamples),
    )
    return Fitted(result, model, [FitWarning(code=c.code, detail=c.detail) for c in cautions])


def _points(fitted: FitResult, model: Model, known: int) -> list[PointOfImpact]:
    days = fitted.impact_indices
    return [
        PointOfImpact(
            date=model.window.date_at(days[s]),
            coefficient=fitted.impact_coefficients[s],
            std_error=fitted.impact_std_errors[s],
            p_value=fitted.impact_p_values[s],
            stability=None if model.stability is None else model.stability[days[s]],
            known=s < known,
        )
        for s in np.argsort(days).tolist()
    ]


def _covariates(fitted: FitResult, names: tuple[str, ...]) -> list[CovariateEffect]:
    return [
        CovariateEffect(
            name=name,
            coefficient=fitted.covariate_coefficients[c],
            std_error=fitted.covariate_std_errors[c],
            p_value=fitted.covariate_p_values[c],
        )
        for c, name in enumerate(names)
    ]


def _diagnostics(fitted: FitResult, resamples: Resamples | None) -> Diagnostics:
    return Diagnostics(
        delta_days=fitted.k,
        rho=fitted.rho,
        components=fitted.components,
        edf=fitted.edf,
        bic=fitted.bic,
        r_squared=fitted.r_squared,
        sigma=fitted.sigma,
        kappa=fitted.kappa,
        out_of_sample_error=resamples.out_of_sample_error if resamples else None,
        bic_by_delta=[BicAtDelta(delta_days=k, bic=bic) for k, bic in fitted.bic_by_k.items()],
    )
