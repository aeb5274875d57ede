"""The entry point of the functional model: validates the input and runs the chosen method.

The model regresses a number on a curve. A smooth slope function weights the whole curve, and a few
*points of impact* are single grid points with a coefficient of their own. The package's docstring
gives the equation, and cites "the paper".
"""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from estimator.functional.basis import SplineBasis
from estimator.functional.inference import summarize
from estimator.functional.kps import kps
from estimator.functional.moments import Moments
from estimator.functional.pes import pes_es
from estimator.functional.refined import refined
from estimator.functional.result import FitResult
from estimator.functional.sample import Sample
from estimator.functional.selection import Selection
from estimator.functional.specification import Method, Specification
from estimator.types import InvalidInputError


def fit(
    X: ArrayLike,
    y: ArrayLike,
    method: Method = "pes-es",
    max_points: int | None = None,
    known_points: Iterable[int] = (),
    rho: float | None = None,
    standardize: bool = True,
    covariates: ArrayLike | None = None,
    *,
    rho_range: tuple[float, float] | None = None,
    k_grid: Iterable[int] | None = None,
) -> FitResult:
    """Fit the functional linear model with points of impact.

    Args:
        X: (n, p) one curve in each row, on an even grid that is taken to span [0, 1].
        y: (n,) the responses.
        method: "pes-es" is the paper's estimator. It Pre-selects candidate points, Estimates the
            model and Sub-selects among the points, and then estimates and sub-selects again. "pes"
            omits that repetition, and "pes-2es" makes it twice. "kps" (Kneip, Poß and Sarda) uses
            principal components in place of a spline. "cks" (Crambes, Kneip and Sarda) fits the
            spline and searches for no points. "refined" follows PES-ES with a stepwise search.
        max_points: the most points of impact that the search may add. The default is 8, or 10
            for KPS.
        known_points: grid indices that are always points of impact.
        rho: a fixed smoothing parameter ρ, the weight of the penalty on the slope function's
            roughness. By default ρ is chosen from the data.
        standardize: whether candidate points are ranked on standardised or on centred curves.
        covariates: (n, c) or (n,) further regressors, which are not penalised.
        rho_range: the lowest and highest ρ to consider. The default is (1e-6, 200), or
            (1e-10, 200) for the refined search.
        k_grid: the widths δ to try, in grid steps. Candidate points are ranked by a second
            difference over t - δ, t and t + δ. The default is 1 … p // 6.

    Raises:
        InvalidInputError: a `ValueError` that says which argument is wrong.
    """
    sample = Sample.checked(X, y, covariates)
    spec = Specification.checked(
        sample.X.shape[1],
        method=method,
        max_points=max_points,
        known_points=known_points,
        rho=rho,
        standardize=standardize,
        rho_range=rho_range,
        k_grid=k_grid,
    )
    return summarize(checked_selection(sample, spec), method)


def checked_selection(sample: Sample, spec: Specification) -> Selection:
    """Check that the sample identifies the model, and then run the search."""
    moments = Moments.of(sample)
    _check_identified(moments, spec)
    return select(sample, moments, spec)


def select(sample: Sample, moments: Moments, spec: Specification) -> Selection:
    """Run the search that `spec.method` names, on a sample that is known to be usable."""
    if spec.method == "kps":
        return kps(sample, moments, spec)
    search = refined if spec.method == "refined" else pes_es
    return search(SplineBasis(moments), spec)


def _check_identified(moments: Moments, spec: Specification) -> None:
    """Raise `InvalidInputError` if the data cannot determine some coefficient of the model."""
    if moments.covariate_rank < len(moments.covariate_mean):
        raise InvalidInputError("a covariate is constant, or a combination of the others")
    if not moments.yy:
        raise InvalidInputError("y does not vary, or the covariates explain it exactly")
    if not moments.varies.any():
        raise InvalidInputError("the curves are all equal, or the covariates explain them exactly")
    max_points = moments.max_identifiable_points
    if len(spec.known_points) > max_points:
        raise InvalidInputError(f"this sample has room for {max_points} known points")
    collinear = set(spec.known_points) - set(moments.identifiable(spec.known_points))
    if collinear:
        raise InvalidInputError(
            f"at known point {min(collinear)} the curves are all equal, or repeat other known "
            "points"
        )
