"""A placebo test for points of impact, with earlier clicks as a negative control outcome.

Impressions on a day cannot cause clicks that came before that day. If a point of impact predicts
those earlier clicks about as well as it predicts all clicks, its coefficient reflects a difference
between keywords, not an effect of the day.

With the points and the smoothing held fixed, a point's coefficient is linear in the response y, so
the test needs no refit:

    coefficient = h'y        standard error = √(Σ h[i]² e[i]²)

h, (n,), holds the weight of each keyword, and e its residual. The standard error is White's
heteroskedasticity-consistent one.
"""

from dataclasses import dataclass

import numpy as np

from estimator.functional.estimate import Estimate
from estimator.functional.inference import linear_predictor
from estimator.functional.sample import Sample
from estimator.types import Floats, Integers

# These three thresholds are judgement calls.
# The share of keywords that must have had a click before the day. A keyword with none counts as
# having one, so the response says little when many have none.
_MIN_SHARE_WITH_CLICKS = 0.75
# A placebo coefficient is "about as large" as the real one from this ratio upwards.
_MIN_PLACEBO_RATIO = 0.5
# Both coefficients must be this many standard errors from zero, which is about the 5% level.
_MIN_Z_SCORE = 2.0

# This is added to each standard error, so that a perfect fit causes no division by zero.
_MIN_STD_ERROR = 1e-12


@dataclass(frozen=True)
class PlaceboCoefficient:
    """A point's placebo coefficient, whose response is the log of the clicks before its day."""

    coefficient: float
    std_error: float

    def casts_doubt_on(self, actual: float, actual_std_error: float) -> bool:
        """Return whether this placebo casts doubt on the point's actual coefficient.

        It does if both are significant, they have the same sign, and the placebo is about as large.
        """
        placebo_z = abs(self.coefficient) / self.std_error
        actual_z = abs(actual) / actual_std_error
        both_are_significant = min(placebo_z, actual_z) >= _MIN_Z_SCORE
        # This is coefficient / actual >= ratio, written without the division.
        return both_are_significant and self.coefficient * actual >= _MIN_PLACEBO_RATIO * actual**2


def placebo_coefficients(
    sample: Sample, estimate: Estimate, earlier_clicks: Integers
) -> list[PlaceboCoefficient | None]:
    """Return each point's placebo coefficient, or None where too few keywords had clicks by then.

    `earlier_clicks` is (n, s): each keyword's total clicks before each of the estimate's points.
    """
    X, covariates, moments = sample.X, sample.covariates, estimate.basis.moments
    # As with impressions, zero clicks count as log 1.
    responses = np.log(np.maximum(earlier_clicks, 1), dtype=float)  # (n, s)
    # The contrasts apply to X with the covariates and the mean partialled out. Partialling them
    # out of the product instead avoids a copy of X.
    contrasts = estimate.gamma_contrasts()  # (s, p)
    keyword_weights = X @ contrasts.T - covariates @ (moments.x_on_covariates @ contrasts.T)
    keyword_weights -= keyword_weights.mean(0)  # (n, s), with one column h for each point
    _, day_weights, _ = linear_predictor(estimate)
    fitted = X @ day_weights

    placebos: list[PlaceboCoefficient | None] = []
    by_point = zip(estimate.points, responses.T, keyword_weights.T, earlier_clicks.T, strict=True)
    for day, y, h, clicks in by_point:
        if (clicks > 0).mean() < _MIN_SHARE_WITH_CLICKS:
            placebos.append(None)
            continue
        # A small regression stands in for the whole model, which is enough for a standard error.
        regressors = np.column_stack([fitted, X[:, :day].mean(1), X[:, day], covariates])
        residuals = _least_squares_residuals(y, regressors)
        std_error = float(np.linalg.norm(h * residuals)) + _MIN_STD_ERROR
        placebos.append(PlaceboCoefficient(float(h @ y), std_error))
    return placebos


def _least_squares_residuals(y: Floats, regressors: Floats) -> Floats:
    """Return the residuals of y, (n,), regressed on an intercept and the given columns."""
    regressors = regressors - regressors.mean(0)
    y = y - y.mean()
    residuals: Floats = y - regressors @ np.linalg.lstsq(regressors, y)[0]
    return residuals
