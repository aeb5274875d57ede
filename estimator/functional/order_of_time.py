"""A day cannot cause clicks that came before it. So how well does it "explain" them?"""

from dataclasses import dataclass

import numpy as np

from estimator.functional.estimate import Estimate
from estimator.functional.inference import linear_predictor
from estimator.functional.sample import Sample
from estimator.types import Floats, Integers

_ENOUGH_KEYWORDS = 0.75  # the share that must have had a click by then
_ABOUT_AS_LARGE = 0.5
_CLEAR = 2.0  # z


@dataclass(frozen=True)
class Before:
    """A point's coefficient when only the clicks before its day are the response."""

    coefficient: float
    std_error: float

    def rivals(self, own: float, own_error: float) -> bool:
        is_clear = min(abs(self.coefficient) / self.std_error, abs(own) / own_error) >= _CLEAR
        return is_clear and self.coefficient * own >= _ABOUT_AS_LARGE * own**2


def coefficients_before(
    sample: Sample, estimate: Estimate, earlier_clicks: Integers
) -> list[Before | None]:
    """`earlier_clicks` is (n, s), a column for each point. Points and smoothing stay as they are.

    A coefficient is then h'y for any response y, so no refit is needed. As with impressions, no
    clicks count as log 1.
    """
    X, covariates, moments = sample.X, sample.covariates, estimate.basis.moments
    Y = np.log(np.maximum(earlier_clicks, 1), dtype=float)
    readers = estimate.gamma_readers()
    H = X @ readers.T - covariates @ (moments.x_on_covariates @ readers.T)
    H -= H.mean(0)
    fitted = X @ linear_predictor(estimate)[1]

    found: list[Before | None] = []
    for day, y, h, clicks in zip(estimate.points, Y.T, H.T, earlier_clicks.T, strict=True):
        if (clicks > 0).mean() < _ENOUGH_KEYWORDS:
            found.append(None)
            continue
        left = _residuals(y, np.column_stack([fitted, X[:, :day].mean(1), X[:, day], covariates]))
        found.append(Before(float(h @ y), float(np.linalg.norm(h * left)) + 1e-12))
    return found


def _residuals(y: Floats, columns: Floats) -> Floats:
    """Of a small stand-in for the whole model, which is enough for a standard error."""
    columns, y = columns - columns.mean(0), y - y.mean()
    left: Floats = y - columns @ np.linalg.lstsq(columns, y)[0]
    return left
