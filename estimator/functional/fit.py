"""`fit`: check the input, run the chosen method, summarise."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from estimator.functional.basis import SplineBasis
from estimator.functional.estimate import Selection
from estimator.functional.inference import summarize
from estimator.functional.kps import kps
from estimator.functional.moments import Moments
from estimator.functional.pes import pes_es
from estimator.functional.refined import refined
from estimator.functional.result import FitResult
from estimator.functional.sample import Sample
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
        X: (n, p) curves on an even grid, which is taken to span [0, 1].
        y: (n,) responses.
        method: "pes-es", "pes", "pes-2es", "kps", "cks" or "refined".
        max_points: the most PoIs that the search may add; 8, or 10 for KPS.
        known_points: grid indices that are always in the model.
        rho: fixed smoothing. By default it is chosen within `rho_range`.
        standardize: pre-select on standardised curves, not merely centred ones.
        covariates: (n, c) or (n,) further unpenalised regressors.
        rho_range: the lowest and highest ρ to consider; 1e-6 (refined: 1e-10) and 200.
        k_grid: the values of δ to try, in grid steps; 1 … p // 6.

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
    moments = Moments.of(sample)
    _check_identified(moments, spec)
    return select(sample, moments, spec)


def select(sample: Sample, moments: Moments, spec: Specification) -> Selection:
    if spec.method == "kps":
        return kps(sample, moments, spec)
    method = refined if spec.method == "refined" else pes_es
    return method(SplineBasis(moments), spec)


def _check_identified(moments: Moments, spec: Specification) -> None:
    if moments.covariate_rank < len(moments.covariate_mean):
        raise InvalidInputError("a covariate is constant, or a combination of the others")
    if not moments.yy:
        raise InvalidInputError("y does not vary, or the covariates explain it exactly")
    if not moments.varies.any():
        raise InvalidInputError("the curves are all equal, or the covariates explain them exactly")
    if len(spec.known_points) > moments.room_for_points:
        raise InvalidInputError(f"this sample has room for {moments.room_for_points} known points")
    if lost := set(spec.known_points) - set(moments.identifiable(spec.known_points)):
        raise InvalidInputError(
            f"at known point {min(lost)} the curves are all equal, or repeat other known points"
        )
