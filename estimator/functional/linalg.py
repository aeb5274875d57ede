"""Least squares on the small cross-product matrices that the searches form thousands of times."""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from estimator.types import Floats

# The share by which a diagonal is raised before factorising. It keeps a singular matrix positive
# definite, and is only a few hundred times the rounding error of a float.
_RELATIVE_JITTER = 1e-13


def nested_regressions(products: Floats, r0: float) -> tuple[Floats, Floats]:
    """Regress a response on the first 0, 1, …, s regressors, by one Cholesky factorisation.

    Args:
        products: (..., s + 1, s + 1) the cross-products of the regressors and, last, the response.
            Leading axes hold independent problems. The array is overwritten.
        r0: a constant to add to every residual sum of squares.

    Returns:
        The residual sums of squares, (..., s + 1), indexed by the number of regressors, and the
        regressors' diagonal entries in the Cholesky factor, (..., s).
    """
    products *= _jitter_factors(products.shape[-1])
    products[..., -1, -1] += r0
    factor = np.linalg.cholesky(products)
    # In the factor's last row, the square of entry j is the sum of squares that regressor j adds,
    # and the square of the last entry is the full model's residual. So sum from the end.
    rss = (factor[..., -1, ::-1] ** 2).cumsum(-1)[..., ::-1]
    return rss, factor.diagonal(0, -2, -1)[..., :-1]


def small_inverse(products: Floats) -> Floats:
    """Invert a cross-product matrix, which may be empty or nearly singular."""
    if not len(products):
        return products
    # LAPACK is called directly: at this size, NumPy's own checks cost more than the arithmetic.
    factor, pivots, _ = lapack.dgetrf(products * _jitter_factors(len(products)))
    inverse: Floats = lapack.dgetri(factor, pivots)[0]
    return inverse


@lru_cache(maxsize=128)
def _jitter_factors(size: int) -> Floats:
    """Return elementwise factors, (size, size), that raise a diagonal and leave the rest alone."""
    return 1 + _RELATIVE_JITTER * np.eye(size)
