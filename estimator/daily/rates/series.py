"""The pooled series, one figure a day, as the working response of a Poisson regression."""

from dataclasses import dataclass

import numpy as np

from estimator.types import Floats, Mask

_LINEAR_BELOW = 2.0
_LEAST_NOISE = 0.005  # or where cost is an exact multiple of clicks, rounding would make events


@dataclass(frozen=True, eq=False)
class DailySeries:
    """Totals in counts: scaled so that their variance is their mean, whatever the measure."""

    observed: Floats  # (p,)
    flat: Floats  # (p,) expected under a flat calendar; 0 on a day without data
    overdispersion: Floats  # (p,) above 1 where the keywords disagree more than they usually do

    @property
    def has_data(self) -> Mask:
        return self.flat > 0

    def around(self, guess: Floats) -> tuple[Floats, Floats]:
        """Each day's log level and its precision, given a guess at the calendar.

        The logarithm of a small count is biased and may not exist, so this one bends into the
        straight line of the Poisson score as the expected count falls.
        """
        mu = self.flat * np.exp(guess)
        padded = mu + _LINEAR_BELOW
        ratio = np.log((self.observed + _LINEAR_BELOW) / padded) + mu / (2 * padded**2)
        return guess + ratio * padded / np.maximum(mu, 1e-9), mu / (
            self.overdispersion + mu * _LEAST_NOISE**2
        )
