"""Predict the total clicks of a keyword that was not in the fit.

The rates model gives each keyword its own level, which is unknown for a new one. This marginal
model replaces the level with a Poisson regression across the fitted keywords:

    log E clicks[i] = intercept + slope × log exposure[i]
    exposure[i] = Σₜ impressions[i, t]^η × calendar[t]

where i is a keyword, t is a day, and η and the calendar come from the rates model. With η below 1,
keywords with many impressions tend to have high levels, and a slope above 1 accounts for that.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy  # loads `scipy.optimize` on first use, so processes that never fit do not pay for it

from estimator.campaign import Campaign
from estimator.types import Floats, Integers

_MIN_EXPOSURE = 1e-6  # keeps the logarithm finite for a keyword without impressions
_SLOPE_BOUNDS = (0.2, 4)  # a wide range around 1, chosen by judgement


@dataclass(frozen=True, eq=False)
class MarginalModel:
    """The regression of keywords' total clicks on their total exposure."""

    eta: float  # the elasticity of clicks to impressions
    calendar: Floats  # (p,) each day's multiplier of the click rate
    intercept: float
    slope: float

    @classmethod
    def of(cls, campaign: Campaign, eta: float, log_lifts: Floats) -> Self:
        """Fit the intercept and the slope. `log_lifts` is the (p,) calendar in log units."""
        calendar = np.exp(log_lifts)
        exposure = campaign.sparse(_powers(campaign.impressions, eta)) @ calendar
        clicks_with_impressions = campaign.clicks * (campaign.impressions > 0)
        all_clicks = campaign.sparse(clicks_with_impressions) @ np.ones(len(calendar))
        log_exposure = np.log(exposure[exposure > 0])
        clicks = all_clicks[exposure > 0]

        def best_intercept(slope: float) -> float:
            return float(np.log(clicks.sum() / np.exp(slope * log_exposure).sum()))

        def loss(slope: float) -> float:
            """Return the negative Poisson profile log-likelihood, plus a weak penalty."""
            log_likelihood = clicks @ (best_intercept(slope) + slope * log_exposure)
            penalty = (slope - 1) ** 2  # decides the slope when all keywords have the same size
            return float(penalty - log_likelihood)

        slope = float(scipy.optimize.minimize_scalar(loss, bounds=_SLOPE_BOUNDS).x)
        return cls(eta, calendar, best_intercept(slope), slope)

    def log_clicks(self, impressions: Integers) -> Floats:
        """Return the (m,) log expected total clicks of m keywords with (m, p) daily impressions."""
        exposure = np.maximum(_powers(impressions, self.eta) @ self.calendar, _MIN_EXPOSURE)
        return self.intercept + self.slope * np.log(exposure)


def _powers(impressions: Integers, eta: float) -> Floats:
    """Return impressions^η, with 0 where there are no impressions, even if η is not positive."""
    logs = np.log(np.maximum(impressions, 1), dtype=float)
    powers: Floats = np.exp(eta * logs, out=logs) * (impressions > 0)
    return powers
