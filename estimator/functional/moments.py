"""The one pass over the data. Everything after it costs the same for any n."""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from scipy.linalg import lapack

from estimator.functional.sample import SPARE_OBSERVATIONS, Rows, Sample
from estimator.types import Floats, Mask, Points

# A column with less than this share of its variance left is a combination of the others.
_COLLINEAR = 1e-9
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Moments:
    """Cross-products of X and y, after the intercept and the covariates are projected out."""

    n: int
    xx: Floats  # (p, p)
    xy: Floats  # (p,)
    yy: float
    total_yy: float  # before the covariates were projected out
    varies: Mask  # (p,) false on a day when all curves are equal, such as an outage
    x_mean: Floats  # (p,)
    y_mean: float
    covariate_mean: Floats  # (c,)
    covariate_rank: int
    covariate_precision: Floats  # (c, c) the inverse of their cross-products
    x_on_covariates: Floats  # (c, p) regression coefficients
    y_on_covariates: Floats  # (c,)

    @classmethod
    def of(cls, sample: Sample) -> Self:
        n, p = round(sample.counts.sum()), sample.X.shape[1]
        mean, products = _centred_products(sample)
        totals = products.diagonal().copy()
        varies = totals > n * (_ROUNDING * mean) ** 2

        data, covariates = slice(p + 1), slice(p + 1, None)
        precision, rank = _pseudo_inverse(products[covariates, covariates], varies[covariates])
        on_covariates = precision @ products[covariates, data]
        if rank:
            products[data, data] -= products[data, covariates] @ on_covariates
            varies &= products.diagonal() > _COLLINEAR * totals
        products[~varies] = products[:, ~varies] = 0
        return cls(
            n=n,
            xx=products[:p, :p].copy(),
            xy=products[:p, p],
            yy=float(products[p, p]),
            total_yy=float(totals[p]),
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
    def room_for_points(self) -> int:
        """The most PoIs that leave enough degrees of freedom."""
        return max(0, self.n - self.covariate_rank - SPARE_OBSERVATIONS)

    def identifiable(self, points: Points) -> Points:
        """The points that are no combination of earlier ones, as many as there is room for."""
        kept = list(points)
        while kept:
            products = self.xx.take(kept, 0).take(kept, 1)
            factor, failed_at = lapack.dpotrf(products)
            redundant = factor.diagonal() ** 2 <= _COLLINEAR * products.diagonal()
            if failed_at:
                redundant[failed_at - 1] = True
            if not redundant.any():
                break
            del kept[redundant.argmax()]
        return tuple(kept[: self.room_for_points])

    def kappa(self) -> float | None:
        """The paper's κ̂ at k = 2. Below 2, the curves are rough enough to identify PoIs."""
        j = np.arange(2, self.p - 2)
        xx = self.xx

        def roughness(k: int) -> float:
            """Σ Z², for Z = X(t) − (X(t − δ) + X(t + δ)) / 2."""
            outer = xx[j - k, j - k] + 2 * xx[j - k, j + k] + xx[j + k, j + k]
            return float((xx[j, j] - xx[j, j - k] - xx[j, j + k] + outer / 4).sum())

        wide, narrow = roughness(2), roughness(1)
        if min(wide, narrow) <= 1e-15 * xx.trace():
            return None  # straight lines: no second difference to compare
        return float(np.log2(wide / narrow))


def _centred_products(sample: Sample) -> tuple[Floats, Floats]:
    """The means and the centred cross-products of the columns of [X, y, covariates]."""
    parts = (sample.X, sample.y[:, None], sample.covariates)
    mean = np.concatenate([sample.counts @ part for part in parts]) / sample.counts.sum()

    def products(rows: Rows) -> Floats:
        block = np.hstack([part[rows] for part in parts])
        block -= mean
        if (counts := sample.counts[rows, None]).max() > 1:
            block *= np.sqrt(counts)
        return block.T @ block

    return mean, reduce(np.add, map(products, sample.blocks()))


def _pseudo_inverse(products: Floats, varies: Mask) -> tuple[Floats, int]:
    """Inverse and rank, judged on correlations so that a column's unit does not matter."""
    scale = varies / np.sqrt(np.where(varies, products.diagonal(), 1))
    values, vectors = np.linalg.eigh(products * np.outer(scale, scale))
    kept = values > _COLLINEAR
    root = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    return root @ root.T, int(kept.sum())
