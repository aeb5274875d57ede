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
            f"Impressions change too smoothly from day to day{measure} to separate the effect of "
            "a single day from the season's. Do not rely on the dates that were found. If your "
            "figures are moving averages, upload the raw daily counts instead.",
        )
    n_added_points = len(result.impact_indices) - len(spec.known_points)
    if has_searched and n_added_points >= spec.max_points:
        yield ModelWarning(
            "points_at_limit",
            f"The search found as many dates as it is allowed to (max_points = {spec.max_points}). "
            "There may be more, or some of these may only make up for a date that it missed. Fit "
            "again with a higher max_points to check.",
        )
    yield from _smoothing_warnings(result, *spec.rho_range)
    wanted = max(_MIN_KEYWORDS, round(_KEYWORDS_PER_DEGREE_OF_FREEDOM * result.edf))
    if keywords < wanted:
        yield ModelWarning(
            "few_keywords",
            f"The fit has only {keywords} keywords, and a model of this size needs at least "
            f"{wanted}. The dates that it found may be chance, and its standard errors may "
            "understate the uncertainty.",
        )


def placebo_warnings(days: Sequence[date]) -> Iterator[ModelWarning]:
    """Yield one warning for the dates that failed the placebo test in `placebo`, if any."""
    if days:
        yield ModelWarning(
            "not_an_effect",
            f"The effects found for {', '.join(map(str, sorted(days)))} are probably misleading. "
            "Keywords with more impressions on such a day already differed in clicks before it, so "
            "the day is unlikely to be the cause. To set bids, use the figures that compare each "
            "keyword with itself (within_keyword), or fit with method=daily.",
        )


def _smoothing_warnings(result: FitResult, low: float, high: float) -> Iterator[ModelWarning]:
    """Warn if the smoothing ended at a bound. `low` and `high` are the bounds on ρ."""
    if result.components == MAX_COMPONENTS:
        yield ModelWarning(
            "components_at_limit",
            f"The KPS method used its maximum of {MAX_COMPONENTS} principal components, so the "
            "seasonal curve is jagged. The curve is probably making up for a date that the search "
            "missed. Compare it with a fit by method=refined.",
        )
    if result.rho is None or low == high:
        return
    if result.rho <= low * _AT_BOUND_FACTOR:
        yield ModelWarning(
            "rho_at_limit",
            f"The seasonal curve got the least smoothing allowed (ρ is at its lower limit, "
            f"{low:g}). Its small ups and downs may be noise, or may come from a date that the "
            "search missed.",
        )
    elif result.rho >= high / _AT_BOUND_FACTOR:
        yield ModelWarning(
            "rho_at_limit",
            "The data shows little effect of the season. The seasonal curve is almost zero, since "
            f"it got the most smoothing allowed (ρ is at its upper limit, {high:g}).",
        )
