"""One measure's daily totals, and the part of them that a fit rests on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.daily.demand.regressors import Design, Regressors
from estimator.daily.demand.structural import Posterior, fit_structural
from estimator.types import Floats, Mask

_HISTORY = 1100  # days. Older ones change no forecast
_MOST_OF_A_YEAR = 335
_SETTLED = 28  # days on each side of a level shift
_LEAST_SHIFT = 0.35  # in logs
_FEW = 10  # counts a day, at which a launch cannot be told from chance
_SILENCE = 20  # counts that the first days would have had, at the rate of those after them


@dataclass(frozen=True, eq=False)
class Series:
    counts: Floats  # (p,) in units with a Poisson's variance, whatever the measure
    counted: Mask  # (p,)

    @cached_property
    def first(self) -> int:
        """A campaign's launch will not come back, so the fit starts once it is under way."""
        days = np.flatnonzero(self.counted)
        usual = np.median(self.counts[days[-365:]])
        launched = days[np.argmax(self.counts[days] >= usual / 4)] if usual > _FEW else days[0]
        launched = max(launched, days[_silent_days(self.counts[days])])
        return int(days[days >= max(launched, days[-1] - _HISTORY + 1)][0])

    @property
    def highest(self) -> float:
        """0 if there is nothing to fit."""
        return float((self.counts * self.counted)[self.first :].max()) if self.counted.any() else 0

    def before(self, origin: int) -> "Series":
        return Series(self.counts[:origin], self.counted[:origin])

    def design(self, regressors: Regressors) -> Design:
        design = regressors.around(self.first, len(self.counts))
        days = np.flatnonzero(self.counted[self.first :])
        # With no year to tell, a new budget would pass for a season, and be undone in the forecast.
        if np.ptp(days) < _MOST_OF_A_YEAR and (at := _level_shift(self.counts[self.first :][days])):
            return design.with_level_shift(days[at])
        return design

    def fit(self, regressors: Regressors, sizes: Floats | None = None) -> Posterior:
        """With `sizes` given, they are not estimated."""
        first = self.first
        return fit_structural(
            self.counts[first:], self.counted[first:], self.design(regressors), sizes
        )


def _silent_days(counts: Floats) -> int:
    """Before a measure began, as when tracking was set up late. Not zeros that chance explains."""
    silent = int(np.argmax(counts > 0))
    after = counts[silent:]
    has_begun = np.count_nonzero(after) >= 7 and silent * after.mean() > _SILENCE
    return silent if has_begun else 0


def _level_shift(counts: Floats) -> int | None:
    """The CUSUM change point, if it is abrupt and parts every week before it from those after."""
    n, logs = len(counts), np.log(counts + 2)
    if n < 2 * _SETTLED:
        return None
    t = np.arange(1, n)
    at = int(t[np.argmax((logs - logs.mean()).cumsum()[:-1] ** 2 / (t * (n - t)))])
    if not _SETTLED <= at <= n - _SETTLED:
        return None
    before, after = (np.convolve(side, np.ones(7) / 7, "valid") for side in np.split(logs, [at]))
    gap = max(after.min() - before.max(), before.min() - after.max())
    swings = np.ptp(before[7 - _SETTLED :]), np.ptp(after[: _SETTLED - 7])
    return at if gap > max(_LEAST_SHIFT, *swings) else None
