"""Type aliases and the exception that the whole estimator package shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Points = tuple[int, ...]
"""The day indices of points of impact (days with an effect of their own), in selection order."""


class InvalidInputError(ValueError):
    """The data or the arguments do not define a model that can be fitted."""
