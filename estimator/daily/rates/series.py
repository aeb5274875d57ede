"""The pooled series, one figure a day, as the working response of a Poisson regression."""

from dataclasses import dataclass

import numpy as np

from estimator.daily.numerics import log_residuals
from estimator.types import Floats, Mask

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
        """Each day's log level and its precision, given a guess at the calendar."""
        mu = self.flat * np.exp(guess)
        precision = mu / (self.overdispersion + mu * _LEAST_NOISE**2)
        return guess + log_residuals(self.observed, mu), precision
