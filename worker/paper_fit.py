"""Fitting the paper's model, a functional linear regression with points of impact.

The statistics are in `estimator.functional`. This module runs them, and converts their arrays and
day indices into the `Result` that the API returns and the `PaperModel` that is stored.
"""

from collections.abc import Callable
from dataclasses import replace

from estimator import FitResult, Resamples, resample
from estimator.daily.rates.effects import DailyEffects
from estimator.functional.estimate import Estimate
from estimator.functional.fit import checked_selection
from estimator.functional.inference import summarize
from estimator.functional.placebo import PlaceboCoefficient, placebo_coefficients
from estimator.functional.sample import Sample
from estimator.functional.specification import Specification
from estimator.functional.warnings import fit_warnings, placebo_warnings
from estimator.warnings import ModelWarning, resample_warnings
from worker.inputs import Inputs
from worker.model_options import ModelOptions
from worker.models import PaperModel
from worker.results import BicAtDelta, CovariateEffect, Diagnostics, PointOfImpact, Result


def fit_paper_model(
    inputs: Inputs, options: ModelOptions, on_resample: Callable[[int], None]
) -> tuple[Result, PaperModel, list[ModelWarning]]:
    """Fit the model. `on_resample` is called with the number of resamples done so far."""
    steady = inputs.steady
    assert steady is not None
    # This comes first to lower peak memory: its arrays are freed before the curves are built.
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
    placebos = _placebo_coefficients(inputs, sample, selection.estimate)
    points = _points_of_impact(fitted, model, placebos, len(options.known_dates))
    result = Result(
        method=fitted.method,
        intercept=fitted.intercept,
        points_of_impact=points,
        covariates=_covariate_effects(fitted, steady.covariate_names),
        diagnostics=_diagnostics(fitted, resamples),
    )

    warnings = [*fit_warnings(fitted, spec, len(sample.y))]
    if resamples:
        stability_by_date = {point.date: point.stability or 0 for point in points}
        warnings += resample_warnings(stability_by_date, options.resamples)
    warnings += placebo_warnings([point.date for point in points if point.not_an_effect])
    return result, model, warnings


def _placebo_coefficients(
    inputs: Inputs, sample: Sample, estimate: Estimate
) -> list[PlaceboCoefficient | None]:
    """Return each point's coefficient when the response is only the clicks before its day.

    This is a placebo test: a day cannot cause earlier clicks, so a similar coefficient suggests
    confounding. The test needs clicks by day, and without them every entry is None.
    """
    campaign, points = inputs.campaign, estimate.points
    if campaign is None or campaign.undated_clicks is not None or not points:
        return [None] * len(points)
    earlier_clicks = campaign.clicks_before(points)[inputs.steady_rows]
    return placebo_coefficients(sample, estimate, earlier_clicks)


def _points_of_impact(
    fitted: FitResult,
    model: PaperModel,
    placebos: list[PlaceboCoefficient | None],
    known_count: int,
) -> list[PointOfImpact]:
    """Return the points of impact in order of date.

    The first `known_count` points in `fitted` are the dates that the user gave as known.
    """
    points = []
    for index, (day, placebo) in enumerate(zip(fitted.impact_indices, placebos, strict=True)):
        coefficient = fitted.impact_coefficients[index]
        std_error = fitted.impact_std_errors[index]
        point = PointOfImpact(
            date=model.window.date_at(day),
            end_date=model.window.date_at(day),
            coefficient=coefficient,
            std_error=std_error,
            p_value=fitted.impact_p_values[index],
            stability=None if model.stability is None else model.stability[day],
            known=index < known_count,
            coefficient_before=placebo.coefficient if placebo else None,
            not_an_effect=bool(placebo and placebo.casts_doubt_on(coefficient, std_error)),
        )
        points.append(point)
    return sorted(points, key=lambda point: point.date)


def _covariate_effects(fitted: FitResult, names: tuple[str, ...]) -> list[CovariateEffect]:
    return [
        CovariateEffect(
            name=name,
            coefficient=fitted.covariate_coefficients[index],
            std_error=fitted.covariate_std_errors[index],
            p_value=fitted.covariate_p_values[index],
        )
        for index, name in enumerate(names)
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
