"""One measure's daily totals, and the part of them that a fit rests on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.daily.demand.regressors import Design, Regressors
from estimator.daily.demand.structural import Posterior, fit_structural
from estimator.types import Floats, Mask

_HISTORY = 1100  # days. Older ones change no forecast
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
        return regressors.around(self.first, len(self.counts))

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
