"""Clicks for a keyword that the fit never saw, whose own level is therefore unknown."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize_scalar

from estimator.campaign import Campaign
from estimator.types import Floats, Integers

_LEAST_EXPOSURE = 1e-6


@dataclass(frozen=True, eq=False)
class Newcomers:
    """log clicks = intercept + slope × log Σ impressions^η × calendar, across the fit's keywords.

    With η below 1 a large keyword has a high level, which the slope takes up.
    """

    eta: float
    calendar: Floats  # (p,) as factors
    intercept: float
    slope: float

    @classmethod
    def of(cls, campaign: Campaign, eta: float, log_lifts: Floats) -> Self:
        calendar, shown = np.exp(log_lifts), campaign.where(campaign.impressions > 0)
        exposure = np.exp(eta * np.log(shown.impressions, dtype=float)) * calendar.take(shown.days)
        totals = np.bincount(shown.keywords, exposure, shown.size)
        x, y = np.log(totals[totals > 0]), shown.total_clicks()[totals > 0]

        def intercept(slope: float) -> float:
            return float(np.log(y.sum() / np.exp(slope * x).sum()))

        def misfit(slope: float) -> float:
            """Poisson's, and a slight pull to 1 for when all keywords are of one size."""
            return float((slope - 1) ** 2 - y @ (intercept(slope) + slope * x))

        slope = float(minimize_scalar(misfit, bounds=(0.2, 4)).x)
        return cls(eta, calendar, intercept(slope), slope)

    def log_clicks(self, impressions: Integers) -> Floats:
        """(m,) from (m, p)."""
        exposure = np.power(
            impressions, self.eta, np.zeros(impressions.shape), where=impressions > 0, dtype=float
        )
        return self.intercept + self.slope * np.log(
            np.maximum(exposure @ self.calendar, _LEAST_EXPOSURE)
        )
