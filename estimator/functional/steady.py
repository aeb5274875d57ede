"""The keywords that the paper's methods take, on the scale of their model."""

from dataclasses import dataclass

import numpy as np

from estimator.periods import Window
from estimator.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class SteadyKeywords:
    """Each ran on nearly every day, and has at least one click."""

    window: Window
    impressions: Integers  # (n, p)
    clicks: Integers  # (n,) in the whole window
    covariates: Floats  # (n, c)
    covariate_names: tuple[str, ...]

    def curves(self) -> Floats:
        return log_impressions(self.impressions)

    def response(self) -> Floats:
        return np.log(self.clicks, dtype=np.float64)


def log_impressions(impressions: Integers) -> Floats:
    """log(impressions), and 0 on a day with none, as in the paper. It is not log1p."""
    curves = impressions.astype(np.float64)
    np.maximum(curves, 1, out=curves)
    return np.log(curves, out=curves)
