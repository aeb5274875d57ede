"""The keywords that the paper's methods take, on the scale of their model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimator.periods import Window
from estimator.types import Floats, Integers

_MOST_CURVES, _MOST_KEYWORDS = 12, 1000


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Enough of the keywords to draw them, however many there are."""

    curves: Integers  # (12, p) at most: the impressions of keywords from small to large
    median: Floats  # (p,) of the impressions
    clicks: Integers  # (1000,) at most
    fitted_clicks: Floats  # of the same keywords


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

    def excerpt(self, log_clicks: Callable[[Integers, Floats], Floats]) -> Excerpt:
        """`log_clicks` is a model's, from impressions and covariates."""
        by_size = np.argsort(self.impressions.sum(1))
        few, many = _spread(by_size, _MOST_CURVES), _spread(by_size, _MOST_KEYWORDS)
        return Excerpt(
            curves=self.impressions[few],
            median=np.median(self.impressions[many], axis=0),
            clicks=self.clicks[many],
            fitted_clicks=np.exp(log_clicks(self.impressions[many], self.covariates[many])),
        )


def _spread(rows: Integers, most: int) -> Integers:
    spread: Integers = rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)]
    return spread


def log_impressions(impressions: Integers) -> Floats:
    """log(impressions), and 0 on a day with none, as in the paper. It is not log1p."""
    curves = impressions.astype(np.float64)
    np.maximum(curves, 1, out=curves)
    return np.log(curves, out=curves)
