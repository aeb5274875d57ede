"""The marginal model: clicks for a keyword that the fit never saw, whose level is unknown."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy  # it loads `optimize` on first use, which spares every other process

from estimator.campaign import Campaign
from estimator.types import Floats, Integers

_LEAST_EXPOSURE = 1e-6


@dataclass(frozen=True, eq=False)
class MarginalModel:
    """log clicks = intercept + slope × log Σ impressions^η × calendar, across the fit's keywords.

    With η below 1 a large keyword has a high level, which the slope takes up.
    """

    eta: float
    calendar: Floats  # (p,) as factors
    intercept: float
    slope: float

    @classmethod
    def of(cls, campaign: Campaign, eta: float, log_lifts: Floats) -> Self:
        calendar, counted = np.exp(log_lifts), campaign.clicks * (campaign.impressions > 0)
        totals = campaign.sparse(_powers(campaign.impressions, eta)) @ calendar
        clicks = campaign.sparse(counted) @ np.ones(len(calendar))
        x, y = np.log(totals[totals > 0]), clicks[totals > 0]

        def intercept(slope: float) -> float:
            return float(np.log(y.sum() / np.exp(slope * x).sum()))

        def misfit(slope: float) -> float:
            """Poisson's, and a slight pull to 1 for when all keywords are of one size."""
            return float((slope - 1) ** 2 - y @ (intercept(slope) + slope * x))

        slope = float(scipy.optimize.minimize_scalar(misfit, bounds=(0.2, 4)).x)
        return cls(eta, calendar, intercept(slope), slope)

    def log_clicks(self, impressions: Integers) -> Floats:
        """(m,) from (m, p)."""
        totals = np.maximum(_powers(impressions, self.eta) @ self.calendar, _LEAST_EXPOSURE)
        return self.intercept + self.slope * np.log(totals)


def _powers(impressions: Integers, eta: float) -> Floats:
    """0 without impressions, whatever η is."""
    logs = np.log(np.maximum(impressions, 1), dtype=float)
    powers: Floats = np.exp(eta * logs, out=logs) * (impressions > 0)
    return powers
