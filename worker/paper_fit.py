"""A fit by one of the paper's methods, and its result."""

from collections.abc import Callable
from dataclasses import replace

from estimator import FitResult, Resamples, resample
from estimator.daily.rates.effects import DailyEffects
from estimator.functional.estimate import Estimate
from estimator.functional.fit import checked_selection
from estimator.functional.inference import summarize
from estimator.functional.order_of_time import Before, coefficients_before
from estimator.functional.sample import Sample
from estimator.functional.specification import Specification
from estimator.functional.warnings import fit_warnings, order_warnings
from estimator.warnings import ModelWarning, resample_warnings
from worker.inputs import Inputs
from worker.model_options import ModelOptions
from worker.models import PaperModel
from worker.results import BicAtDelta, CovariateEffect, Diagnostics, PointOfImpact, Result


def fit_paper_model(
    inputs: Inputs, options: ModelOptions, on_resample: Callable[[int], None]
) -> tuple[Result, PaperModel, list[ModelWarning]]:
    steady = inputs.steady
    assert steady is not None
    # First, so that its rows are freed before the curves are made.
    within_keyword = DailyEffects.without_calendar(inputs.campaign) if inputs.campaign else None
    sample = Sample.checked(steady.curves(), steady.response(), steady.covariates)
    arguments = options.estimator_arguments(steady.window)
    spec = Specification.checked(steady.window.days, **arguments)
    selection = checked_selection(sample, spec)
    fitted = summarize(selection, spec.method)

    resamples = None
    if options.resamples:
        resamples = resample(
            sample.X,
            sample.y,
            options.resamples,
            seed=options.seed,
            covariates=sample.covariates,
            on_progress=on_resample,
            **arguments,
        )
    model = PaperModel(
        window=steady.window,
        intercept=fitted.intercept,
        beta=fitted.beta,
        beta_std_errors=fitted.beta_std_errors,
        impact_indices=fitted.impact_indices,
        impact_coefficients=fitted.impact_coefficients,
        covariate_coefficients=fitted.covariate_coefficients,
        resampled_weights=resamples.weights if resamples else None,
        stability=resamples.stability if resamples else None,
        within_keyword=within_keyword,
    )
    model = replace(model, excerpt=steady.excerpt(model.log_clicks))
    before = _before(inputs, sample, selection.estimate)
    points = _points(fitted, model, before, len(options.known_dates))
    result = Result(
        method=fitted.method,
        intercept=fitted.intercept,
        points_of_impact=points,
        covariates=_covariates(fitted, steady.covariate_names),
        diagnostics=_diagnostics(fitted, resamples),
    )

    warnings = [*fit_warnings(fitted, spec, len(sample.y))]
    if resamples:
        warnings += resample_warnings({p.date: p.stability or 0 for p in points}, options.resamples)
    warnings += order_warnings([point.date for point in points if point.not_an_effect])
    return result, model, warnings


def _before(inputs: Inputs, sample: Sample, estimate: Estimate) -> list[Before | None]:
    campaign, points = inputs.campaign, estimate.points
    if campaign is None or campaign.undated_clicks is not None or not points:
        return [None] * len(points)
    earlier = campaign.clicks_before(points)[inputs.steady_rows]
    return coefficients_before(sample, estimate, earlier)


def _points(
    fitted: FitResult, model: PaperModel, before: list[Before | None], known: int
) -> list[PointOfImpact]:
    gamma, errors = fitted.impact_coefficients, fitted.impact_std_errors
    points = [
        PointOfImpact(
            date=model.window.date_at(day),
            end_date=model.window.date_at(day),
            coefficient=gamma[s],
            std_error=errors[s],
            p_value=fitted.impact_p_values[s],
            stability=None if model.stability is None else model.stability[day],
            known=s < known,
            coefficient_before=earlier.coefficient if earlier else None,
            not_an_effect=bool(earlier and earlier.rivals(gamma[s], errors[s])),
        )
        for s, (day, earlier) in enumerate(zip(fitted.impact_indices, before, strict=True))
    ]
    return sorted(points, key=lambda point: point.date)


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
