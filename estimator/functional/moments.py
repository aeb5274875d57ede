"""Reduces a sample to its sufficient statistics: the means, X'X, X'y and y'y.

X, (n, p), holds the curves and y, (n,), the response. Both are centred, and the covariates are
partialled out of both, so later steps can ignore the intercept and the covariates (the
Frisch-Waugh-Lovell theorem). Work on these statistics costs the same for any n.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from scipy.linalg import lapack

from estimator.functional.sample import SPARE_OBSERVATIONS, Rows, Sample
from estimator.types import Floats, Mask, Points

# These three tolerances separate real variation from rounding error. Their values are judgement
# calls.
# A column is collinear with others if they leave at most this share of its variance.
_COLLINEARITY_TOLERANCE = 1e-9
# A column is constant if its standard deviation is at most this share of its mean.
_CONSTANT_TOLERANCE = 1e-12
# The curves are straight lines if their squared second differences are at most this share of
# their total sum of squares.
_STRAIGHT_LINE_TOLERANCE = 1e-15


@dataclass(frozen=True)
class Moments:
    """Cross-products of X and y, after the intercept and the c covariates are partialled out."""

    n: int
    xx: Floats  # (p, p) X'X
    xy: Floats  # (p,) X'y
    yy: float  # y'y
    total_yy: float  # y'y after centring only, for R²
    varies: Mask  # (p,) false on a day when all curves are equal, such as an outage
    x_mean: Floats  # (p,)
    y_mean: float
    covariate_mean: Floats  # (c,)
    covariate_rank: int
    covariate_precision: Floats  # (c, c) the inverse of the covariates' centred cross-products
    x_on_covariates: Floats  # (c, p) the coefficients of X regressed on the covariates
    y_on_covariates: Floats  # (c,) the coefficients of y regressed on the covariates

    @classmethod
    def of(cls, sample: Sample) -> Self:
        n = round(sample.counts.sum())
        p = sample.X.shape[1]
        # The columns are X (0 … p − 1), then y (p), then the covariates.
        x_and_y, covariates = slice(p + 1), slice(p + 1, None)
        mean, products = _means_and_centred_products(sample)
        sums_of_squares = products.diagonal().copy()
        varies = sums_of_squares > n * (_CONSTANT_TOLERANCE * mean) ** 2

        precision, rank = _pseudo_inverse(products[covariates, covariates], varies[covariates])
        on_covariates = precision @ products[covariates, x_and_y]
        if rank:
            products[x_and_y, x_and_y] -= products[x_and_y, covariates] @ on_covariates
            varies &= products.diagonal() > _COLLINEARITY_TOLERANCE * sums_of_squares
        # A column that does not vary holds only rounding error, which becomes an exact zero.
        products[~varies] = 0
        products[:, ~varies] = 0
        return cls(
            n=n,
            xx=products[:p, :p].copy(),
            xy=products[:p, p],
            yy=float(products[p, p]),
            total_yy=float(sums_of_squares[p]),
            varies=varies[:p],
            x_mean=mean[:p],
            y_mean=float(mean[p]),
            covariate_mean=mean[covariates],
            covariate_rank=rank,
            covariate_precision=precision,
            x_on_covariates=on_covariates[:, :p],
            y_on_covariates=on_covariates[:, p],
        )

    @property
    def p(self) -> int:
        return len(self.xy)

    @property
    def max_identifiable_points(self) -> int:
        """The largest number of points of impact that leaves enough degrees of freedom."""
        return max(0, self.n - self.covariate_rank - SPARE_OBSERVATIONS)

    def identifiable(self, points: Points) -> Points:
        """Drop points that are collinear with earlier ones, and those past the largest number."""
        kept = list(points)
        while kept:
            products = self.xx.take(kept, 0).take(kept, 1)
            # A squared diagonal entry of the Cholesky factor is the sum of squares that a column
            # has left after regression on the columns before it.
            factor, failed_at = lapack.dpotrf(products)
            is_collinear = factor.diagonal() ** 2 <= _COLLINEARITY_TOLERANCE * products.diagonal()
            if failed_at:
                is_collinear[failed_at - 1] = True  # LAPACK counts from 1
            if not is_collinear.any():
                break
            # The factor is unreliable after the first collinear column, so drop one and repeat.
            del kept[is_collinear.argmax()]
        return tuple(kept[: self.max_identifiable_points])

    def kappa(self) -> float | None:
        """Estimate the paper's smoothness exponent κ, or return None for straight lines.

        κ = log₂(S(2) / S(1)), where S(k) sums the squared second differences
        X(j) − (X(j − k) + X(j + k)) / 2 over all curves and days j. Points of impact are
        identifiable if κ < 2, which means that the curves are rough.
        """
        j = np.arange(2, self.p - 2)
        xx = self.xx

        def squared_second_differences(k: int) -> float:
            neighbours_squared = xx[j - k, j - k] + 2 * xx[j - k, j + k] + xx[j + k, j + k]
            return float((xx[j, j] - xx[j, j - k] - xx[j, j + k] + neighbours_squared / 4).sum())

        at_lag_2 = squared_second_differences(2)
        at_lag_1 = squared_second_differences(1)
        if min(at_lag_2, at_lag_1) <= _STRAIGHT_LINE_TOLERANCE * xx.trace():
            return None
        return float(np.log2(at_lag_2 / at_lag_1))


def _means_and_centred_products(sample: Sample) -> tuple[Floats, Floats]:
    """Return the means and the centred cross-products of the columns of [X, y, covariates].

    Each row is weighted by the number of times that it was drawn.
    """
    parts = (sample.X, sample.y[:, None], sample.covariates)
    mean = np.concatenate([sample.counts @ part for part in parts]) / sample.counts.sum()

    def block_products(rows: Rows) -> Floats:
        block = np.hstack([part[rows] for part in parts])
        block -= mean
        counts = sample.counts[rows, None]
        if counts.max() > 1:
            block *= np.sqrt(counts)
        return block.T @ block

    return mean, reduce(np.add, map(block_products, sample.blocks()))


def _pseudo_inverse(products: Floats, varies: Mask) -> tuple[Floats, int]:
    """Return a generalised inverse of a cross-product matrix, and the matrix's rank.

    The rank is judged on correlations, so the units of the columns do not matter.
    """
    inverse_norms = 1 / np.sqrt(np.where(varies, products.diagonal(), 1))
    inverse_norms[~varies] = 0
    correlations = products * np.outer(inverse_norms, inverse_norms)
    eigenvalues, eigenvectors = np.linalg.eigh(correlations)
    kept = eigenvalues > _COLLINEARITY_TOLERANCE
    root = inverse_norms[:, None] * eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])
    return root @ root.T, int(kept.sum())
