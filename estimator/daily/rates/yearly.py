"""The part of the season on which the years agree. One year cannot tell a season from a trend."""

from dataclasses import dataclass

import numpy as np

from estimator.daily.rates.selection import CalendarModel
from estimator.daily.rates.smoother import TERM_PRIOR, Smoother, basis, deviances
from estimator.types import Floats, Integers

TWO_YEARS = 700  # days with data, so that a report may be a few weeks short
_HARMONICS = np.arange(1, 13)
_SIZES = (1e-4, 0.02, 0.05, 0.12, 0.3)


@dataclass(frozen=True, eq=False)
class Yearly:
    past: Floats  # (p,)
    ahead: Floats  # (h,) against the window's last days
    errors: Floats  # (h, k)


def yearly_season(model: CalendarModel, days_ahead: int, last_days: Integers) -> Yearly:
    """Waves that repeat each year compete with those that do not, by marginal likelihood."""
    p, smoother = len(model.guess), model.smoother
    if model.days.has_data.sum() < TWO_YEARS:
        return Yearly(np.zeros(p), np.zeros(days_ahead), np.zeros((days_ahead, 0)))
    angles = 2 * np.pi / 365.25 * np.outer(np.arange(p + days_ahead), _HARMONICS)
    waves, decay = np.hstack([np.cos(angles), np.sin(angles)]), np.tile(_HARMONICS**-2.0, 2)

    X, of_terms = np.hstack([smoother.X, waves[:p]]), [TERM_PRIOR] * len(model.terms)
    # A season that repeats leaves less, never more, for the one that does not.
    seasons = [prior for prior in basis(p)[1] if prior.sum() <= 1.001 * model.prior.sum()]
    priors = np.array([[*own, *of_terms, *size**2 * decay] for own in seasons for size in _SIZES])
    best = priors[deviances(X, priors, model.levels, smoother.noise).argmin()]

    both, own = Smoother(X, best, smoother.noise), slice(-len(decay), None)
    theta, change = both.theta(model.levels)[own], waves[p:] - waves[last_days].mean(0)
    errors = change @ np.linalg.cholesky(both.covariance[own, own])
    return Yearly(waves[:p] @ theta, change @ theta, errors)
