"""The keywords that the functional model is fitted to, and their conversion to logarithms.

The model needs a whole curve of impressions for each keyword, so it takes only "steady" keywords:
those that had impressions on nearly every day. Shapes use n for keywords, p for days and c for
covariates.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimator.periods import Window
from estimator.types import Floats, Integers

# The most keywords that a report draws as lines, and as dots. They keep the charts legible and the
# stored model small, and are judgement calls.
_MAX_PLOTTED_CURVES = 12
_MAX_PLOTTED_KEYWORDS = 1000


@dataclass(frozen=True, eq=False)
class PlotSample:
    """A subsample of the keywords for the report's charts, ordered by total impressions."""

    curves: Integers  # (at most 12, p) the daily impressions of a few keywords
    median: Floats  # (p,) the median daily impressions of the keywords in `clicks`
    clicks: Integers  # (at most 1000,) each keyword's observed clicks
    fitted_clicks: Floats  # the model's clicks for the same keywords


@dataclass(frozen=True, eq=False)
class SteadyKeywords:
    """Keywords that had impressions on nearly every day, and at least one click."""

    window: Window
    impressions: Integers  # (n, p)
    clicks: Integers  # (n,) totals over the whole window
    covariates: Floats  # (n, c)
    covariate_names: tuple[str, ...]

    def curves(self) -> Floats:
        """Return the model's X, (n, p): the log of the daily impressions."""
        return log_impressions(self.impressions)

    def response(self) -> Floats:
        """Return the model's y, (n,): the log of the total clicks."""
        return np.log(self.clicks, dtype=np.float64)

    def excerpt(self, log_clicks: Callable[[Integers, Floats], Floats]) -> PlotSample:
        """Choose keywords to plot, evenly spaced from the smallest to the largest.

        `log_clicks` is a fitted model's prediction from impressions and covariates.
        """
        by_size = np.argsort(self.impressions.sum(1))
        few = _evenly_spaced(by_size, _MAX_PLOTTED_CURVES)
        many = _evenly_spaced(by_size, _MAX_PLOTTED_KEYWORDS)
        return PlotSample(
            curves=self.impressions[few],
            median=np.median(self.impressions[many], axis=0),
            clicks=self.clicks[many],
            fitted_clicks=np.exp(log_clicks(self.impressions[many], self.covariates[many])),
        )


def _evenly_spaced(rows: Integers, max_count: int) -> Integers:
    """Return up to `max_count` evenly spaced entries, including the first and the last."""
    positions = np.linspace(0, len(rows) - 1, min(len(rows), max_count))
    chosen: Integers = rows[positions.round().astype(int)]
    return chosen


def log_impressions(impressions: Integers) -> Floats:
    """Return log(impressions), with 0 on a day that has none, as in the paper (not log1p)."""
    curves = impressions.astype(np.float64)
    np.maximum(curves, 1, out=curves)
    return np.log(curves, out=curves)
