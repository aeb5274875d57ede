"""Reasons to read a fit of the paper's model with care, in a campaign manager's words."""

from collections.abc import Iterator, Sequence
from datetime import date

from estimator.functional.kps import MAX_COMPONENTS
from estimator.functional.result import FitResult
from estimator.functional.specification import Specification
from estimator.warnings import ModelWarning

_KEYWORDS_PER_TERM = 10
_ENOUGH_KEYWORDS = 100


def fit_warnings(result: FitResult, spec: Specification, keywords: int) -> Iterator[ModelWarning]:
    if spec.max_points and (result.kappa is None or result.kappa >= 2):
        measure = "" if result.kappa is None else f" (κ = {result.kappa:.2f}; it must be below 2)"
        yield ModelWarning(
            "curves_too_smooth",
            f"Impressions are too smooth from day to day{measure} to tell a single date from the "
            "season. Do not rely on the dates, and upload raw daily counts if these are averaged.",
        )
    if spec.max_points and len(result.impact_indices) - len(spec.known_points) >= spec.max_points:
        yield ModelWarning(
            "points_at_limit",
            f"The search stopped at its limit, max_points = {spec.max_points}. There may be more "
            "dates, or some may be standing in for one that it missed.",
        )
    yield from _smoothing_warnings(result, *spec.rho_range)
    if keywords < (wanted := max(_ENOUGH_KEYWORDS, round(_KEYWORDS_PER_TERM * result.edf))):
        yield ModelWarning(
            "few_keywords",
            f"{keywords} keywords are few for a model of this size, which wants {wanted} or more. "
            "Dates may be chance, and the standard errors too small.",
        )


def order_warnings(days: Sequence[date]) -> Iterator[ModelWarning]:
    if days:
        yield ModelWarning(
            "not_an_effect",
            f"Impressions on {', '.join(map(str, sorted(days)))} go about as much with earlier "
            "clicks, which they cannot have caused. Such a date marks a kind of keyword, and "
            "bidding on it will not bring what its coefficient says. For that, read "
            "within_keyword, or fit with method=daily.",
        )


def _smoothing_warnings(result: FitResult, low: float, high: float) -> Iterator[ModelWarning]:
    if result.components == MAX_COMPONENTS:
        yield ModelWarning(
            "components_at_limit",
            f"KPS kept its limit of {MAX_COMPONENTS} components, so the seasonal curve is ragged. "
            "It is probably standing in for a date that was missed.",
        )
    if result.rho is None or low == high:
        return
    if result.rho <= low * 1.01:
        yield ModelWarning(
            "rho_at_limit",
            f"The smoothing ρ is at its lower limit, {low:g}, so the seasonal curve is as flexible "
            "as it may be. Its wiggles may be noise or a missed date.",
        )
    elif result.rho >= high / 1.01:
        yield ModelWarning(
            "rho_at_limit",
            f"The smoothing ρ is at its upper limit, {high:g}, so the seasonal curve is almost "
            "zero. The data shows little effect of the season.",
        )
