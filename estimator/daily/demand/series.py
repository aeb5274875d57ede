"""One measure's daily totals, and the choice of the days and level shift that its fit uses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.daily.demand.regressors import Design, Regressors
from estimator.daily.demand.structural import Posterior, fit_structural
from estimator.daily.spans import FOUR_WEEKS, YEAR
from estimator.types import Floats, Mask

_LONGEST_HISTORY = 1100  # days. Three years; older days did not change the backtest's forecasts

_LAUNCH_SHARE = 0.25  # a launch ends on the first day with this share of the median count
_FEWEST_COUNTS_FOR_LAUNCH = 10  # on a median day. With fewer, a slow start can be chance
_COUNTS_MISSED_IN_SILENCE = 20  # leading zeros are no chance if this many counts were expected

_DAYS_THAT_SHOW_A_SEASON = 335  # eleven months. With fewer, a level shift would pass for a season
_SMALLEST_SHIFT = 0.35  # in logs. The random walk absorbs smaller ones


@dataclass(frozen=True, eq=False)
class Series:
    counts: Floats  # (p,) scaled so that their variance is about that of Poisson counts
    counted: Mask  # (p,) False for the days to leave out

    @cached_property
    def first(self) -> int:
        """The first day of the fit. It skips the campaign's launch, which will not recur."""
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

    def before(self, origin: int) -> "Series":
        return Series(self.counts[:origin], self.counted[:origin])

    def design(self, regressors: Regressors) -> Design:
        """Return the regressors, with a column for a level shift if a short history has one."""
        design = regressors.design(self.first, len(self.counts))
        days = np.flatnonzero(self.counted[self.first :])
        if np.ptp(days) >= _DAYS_THAT_SHOW_A_SEASON:
            return design
        shift = _level_shift(self.counts[self.first :][days])
        if shift is None:
            return design
        is_before = np.arange(len(design.X)) < days[shift]
        return design.with_columns("level shift", is_before[:, None].astype(float))

    def fit(self, regressors: Regressors, std_devs: Floats | None = None) -> Posterior:
        """Fit the structural model. `std_devs`, if given, are used instead of being estimated."""
        days = slice(self.first, None)
        design = self.design(regressors)
        return fit_structural(self.counts[days], self.counted[days], design, std_devs)


def _silent_days(counts: Floats) -> int:
    """Count the leading zeros that chance cannot explain, as when tracking was set up late."""
    zeros = int(np.argmax(counts > 0))
    after = counts[zeros:]
    has_begun = np.count_nonzero(after) >= 7 and zeros * after.mean() > _COUNTS_MISSED_IN_SILENCE
    return zeros if has_begun else 0


def _level_shift(counts: Floats) -> int | None:
    """Return the CUSUM change point, if it separates every week before it from those after it."""
    n, logs = len(counts), np.log(counts + 2)
    if n < 2 * FOUR_WEEKS:
        return None
    t = np.arange(1, n)
    cusum = (logs - logs.mean()).cumsum()[:-1]
    shift = int(t[np.argmax(cusum**2 / (t * (n - t)))])
    if not FOUR_WEEKS <= shift <= n - FOUR_WEEKS:
        return None
    week = np.ones(7) / 7
    before, after = (np.convolve(side, week, "valid") for side in np.split(logs, [shift]))
    gap = max(after.min() - before.max(), before.min() - after.max())
    # It must be abrupt: larger than the swings within the four weeks on either side.
    swings = np.ptp(before[7 - FOUR_WEEKS :]), np.ptp(after[: FOUR_WEEKS - 7])
    return shift if gap > max(_SMALLEST_SHIFT, *swings) else None
