"""Warnings about a fit of the functional model, worded for a campaign manager."""

from collections.abc import Iterator, Sequence
from datetime import date

from estimator.functional.kps import MAX_COMPONENTS
from estimator.functional.result import FitResult
from estimator.functional.specification import Specification
from estimator.warnings import ModelWarning

# The paper's condition: points of impact are identifiable only if the curves' smoothness exponent
# κ is below this.
_KAPPA_BOUND = 2
# A fit should have ten keywords for each effective degree of freedom, which is a common rule of
# thumb for regression. The minimum for any fit is a judgement call.
_KEYWORDS_PER_DEGREE_OF_FREEDOM = 10
_MIN_KEYWORDS = 100
# The smoothing parameter ρ counts as being at an end of its range if it is within this factor.
_AT_BOUND_FACTOR = 1.01


def fit_warnings(result: FitResult, spec: Specification, keywords: int) -> Iterator[ModelWarning]:
    """Yield the warnings that a fit's diagnostics call for. `keywords` is the sample size."""
    has_searched = spec.max_points > 0
    if has_searched and (result.kappa is None or result.kappa >= _KAPPA_BOUND):
        measure = "" if result.kappa is None else f" (κ = {result.kappa:.2f}; it must be below 2)"
        yield ModelWarning(
            "curves_too_smooth",
            f"Impressions are too smooth from day to day{measure} to tell a single date from the "
            "season. Do not rely on the dates, and upload raw daily counts if these are averaged.",
        )
    n_added_points = len(result.impact_indices) - len(spec.known_points)
    if has_searched and n_added_points >= spec.max_points:
        yield ModelWarning(
            "points_at_limit",
            f"The search stopped at its limit, max_points = {spec.max_points}. There may be more "
            "dates, or some may be standing in for one that it missed.",
        )
    yield from _smoothing_warnings(result, *spec.rho_range)
    wanted = max(_MIN_KEYWORDS, round(_KEYWORDS_PER_DEGREE_OF_FREEDOM * result.edf))
    if keywords < wanted:
        yield ModelWarning(
            "few_keywords",
            f"{keywords} keywords are few for a model of this size, which wants {wanted} or more. "
            "Dates may be chance, and the standard errors too small.",
        )


def placebo_warnings(days: Sequence[date]) -> Iterator[ModelWarning]:
    """Yield one warning for the dates that failed the placebo test in `placebo`, if any."""
    if days:
        yield ModelWarning(
            "not_an_effect",
            f"Impressions on {', '.join(map(str, sorted(days)))} go about as much with earlier "
            "clicks, which they cannot have caused. Such a date marks a kind of keyword, and "
            "bidding on it will not bring what its coefficient says. For that, read "
            "within_keyword, or fit with method=daily.",
        )


def _smoothing_warnings(result: FitResult, low: float, high: float) -> Iterator[ModelWarning]:
    """Warn if the smoothing ended at a bound. `low` and `high` are the bounds on ρ."""
    if result.components == MAX_COMPONENTS:
        yield ModelWarning(
            "components_at_limit",
            f"KPS kept its limit of {MAX_COMPONENTS} components, so the seasonal curve is ragged. "
            "It is probably standing in for a date that was missed.",
        )
    if result.rho is None or low == high:
        return
    if result.rho <= low * _AT_BOUND_FACTOR:
        yield ModelWarning(
            "rho_at_limit",
            f"The smoothing ρ is at its lower limit, {low:g}, so the seasonal curve is as flexible "
            "as it may be. Its wiggles may be noise or a missed date.",
        )
    elif result.rho >= high / _AT_BOUND_FACTOR:
        yield ModelWarning(
            "rho_at_limit",
            f"The smoothing ρ is at its upper limit, {high:g}, so the seasonal curve is almost "
            "zero. The data shows little effect of the season.",
        )
