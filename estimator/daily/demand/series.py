"""One measure's daily totals, and the choice of the first day that its fit uses."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from estimator.daily.demand.regressors import Design, Regressors
from estimator.daily.demand.structural import Observations, Posterior, fit_structural
from estimator.daily.spans import YEAR
from estimator.types import Floats

_LONGEST_HISTORY = 1100  # days. Three years; older days did not change the backtest's forecasts

_LAUNCH_SHARE = 0.25  # a launch ends on the first day with this share of the median count
_FEWEST_COUNTS_FOR_LAUNCH = 10  # on a median day. With fewer, a slow start can be chance
_COUNTS_MISSED_IN_SILENCE = 20  # leading zeros are no chance if this many counts were expected
_FEWEST_DAYS_WITH_COUNTS = 7  # after leading zeros. Fewer can be a burst. A judgement call


@dataclass(frozen=True, eq=False)
class Series(Observations):
    """The observations of all p days of the window."""

    @cached_property
    def first(self) -> int:
        """The first day of the fit. It skips the campaign's launch, which will not recur.

        A launch is often a ramp or lasts under a week, so the search for level shifts misses it.
        """
        days = np.flatnonzero(self.counted)
        counts = self.counts[days]
        median = np.median(counts[-YEAR:])
        launch_days = 0
        if median > _FEWEST_COUNTS_FOR_LAUNCH:
            launch_days = int(np.argmax(counts >= _LAUNCH_SHARE * median))
        days = days[max(launch_days, _silent_days(counts)) :]
        return int(days[days > days[-1] - _LONGEST_HISTORY][0])

    @property
    def highest(self) -> float:
        """The largest count that the fit uses. It is 0 if there is nothing to fit."""
        return float((self.counts * self.counted)[self.first :].max()) if self.counted.any() else 0

    def before(self, origin: int) -> Self:
        return self._cut(0, origin)

    def per(self, exposure: Floats) -> "Series":
        """Return the series as a ratio to `exposure`, on the days that have any."""
        return Series(self.counts, self.counted & (exposure > 0), exposure)

    def design(self, regressors: Regressors) -> Design:
        return regressors.design(self.first, len(self.counts))

    def fit(self, regressors: Regressors, std_devs: Floats | None = None) -> Posterior:
        """Fit the structural model. `std_devs`, if given, are used instead of being estimated."""
        fitted_days = self._cut(self.first, len(self.counts))
        return fit_structural(fitted_days, self.design(regressors), std_devs)

    def _cut(self, start: int, stop: int) -> Self:
        return replace(
            self,
            counts=self.counts[start:stop],
            counted=self.counted[start:stop],
            exposure=None if self.exposure is None else self.exposure[start:stop],
            shifts={day - start: size for day, size in self.shifts.items() if start < day < stop},
        )


def _silent_days(counts: Floats) -> int:
    """Count the leading zeros that chance cannot explain, as when tracking was set up late."""
    zeros = int(np.argmax(counts > 0))
    after = counts[zeros:]
    has_begun = np.count_nonzero(after) >= _FEWEST_DAYS_WITH_COUNTS
    return zeros if has_begun and zeros * after.mean() > _COUNTS_MISSED_IN_SILENCE else 0
