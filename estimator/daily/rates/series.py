"""The daily series that results from pooling all keywords, and its working response.

The calendar is a Poisson regression, observed[t] ~ Poisson(baseline[t] × exp(calendar(t))). As in
iteratively reweighted least squares (IRLS), it is fitted as a Gaussian regression on a working
response: each day's log rate, linearised around a previous estimate of the calendar.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimator.daily.numerics import log_residuals
from estimator.types import Floats, Mask

_MIN_NOISE_SD = 0.005
"""The least standard deviation of a day's log rate. Without this floor, rounding errors would be
reported as events when cost is an exact multiple of clicks."""


class WorkingResponse(NamedTuple):
    """The days as Gaussian observations of the calendar."""

    log_rates: Floats  # (p,) approximately log(observed / baseline)
    precision: Floats  # (p,) the inverse of their sampling variance, and 0 on a day without data


@dataclass(frozen=True, eq=False)
class DailySeries:
    """The totals of p days, in counts: units in which the variance equals the mean."""

    observed: Floats  # (p,)
    baseline: Floats  # (p,) the expected total with no calendar effect, and 0 without data
    overdispersion: Floats  # (p,) above 1 on days when the keywords disagree more than usual

    @property
    def has_data(self) -> Mask:
        return self.baseline > 0

    def working_response(self, calendar: Floats) -> WorkingResponse:
        """Linearise the Poisson model around `calendar`, a (p,) estimate of the log rates."""
        expected = self.baseline * np.exp(calendar)
        return WorkingResponse(
            log_rates=calendar + log_residuals(self.observed, expected),
            precision=expected / (self.overdispersion + expected * _MIN_NOISE_SD**2),
        )
