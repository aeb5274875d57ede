"""The tests that an event or a step must pass, once the search has found it in the pooled days.

The search knows nothing of keywords. These tests ask whether they bear it out.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import stdtrit, xlogy

from estimator.daily.rates.panel import Panel
from estimator.daily.rates.selection import CalendarModel
from estimator.daily.spans import LONGEST_EVENT
from estimator.types import Floats, Mask

_TAKEN_BACK = 0.6
_LEAST_SUPPORT = 0.4  # of the usual outcome
_STILL_RUNNING = 0.25  # of a keyword's usual share
_STEP_AS_DAYS = 7
_PRIOR_COUNT = 2
_TINY = 1e-9


def confirmed(model: CalendarModel, panel: Panel) -> CalendarModel:
    if not model.terms:
        return model
    holds = (
        _keywords_agree(model, panel)
        & _counts_suffice(model)
        & _rests_on_enough(model, Contrasts.of(model, panel))
        & _steps_last(model)
    )
    terms = [t for t, held in zip(model.terms, holds, strict=True) if held or t.kind == "known"]
    return model if terms == model.terms else replace(model, terms=terms).retuned().settled()


@dataclass(frozen=True, eq=False)
class Contrasts:
    """Each keyword during each term, against itself on the days around. In counts, (n, k)."""

    theta: Floats  # (k,) the terms' log lifts
    weights: Floats  # (n, 1) in the pooled series
    observed: Floats
    expected: Floats  # without the term
    usual: Floats  # on the days around

    @classmethod
    def of(cls, model: CalendarModel, panel: Panel) -> Self:
        during, around = np.zeros((2, len(model.guess), len(model.terms)))
        for column, term in enumerate(model.terms):
            is_step = term.kind == "step"
            before = max(term.start - LONGEST_EVENT * (2 if is_step else 1), 0)
            stop = term.start + 2 * LONGEST_EVENT if is_step else term.stop
            during[term.start : stop, column] = around[before : term.start, column] = 1
            around[stop : stop + LONGEST_EVENT, column] = not is_step
        theta = model.theta[model.of_terms]
        usual, predicted = panel.by_keyword(around, model.calendar)
        observed, expected = panel.by_keyword(during, model.calendar)
        own_level = (usual + _PRIOR_COUNT) / (predicted + _PRIOR_COUNT)
        expected = expected * own_level * np.exp(-theta)
        return cls(theta, panel.relative_weights[:, None], observed, expected, usual)

    def support(self) -> Floats:
        """(k,) the share of the usual outcome from keywords that kept running and do not
        speak against the term. A keyword with few counts cannot."""
        usual, meanwhile = (v / (v.sum(0) + _TINY) for v in (self.usual, self.expected))
        running = np.minimum(usual, meanwhile / _STILL_RUNNING)
        log_odds = self.observed * self.theta - self.expected * np.expm1(self.theta)
        share: Floats = (running * (log_odds > -1)).sum(0)
        return share

    def left_without_one(self) -> Floats:
        """(k,) the least share of the log lift that is left without any one keyword."""
        observed, expected = self.weights * self.observed, self.weights * self.expected
        # Where the other keywords are too few to show such a lift, they do not deny it either.
        prior = 1 / (self.theta**2 + _TINY)
        rest = observed.sum(0) - observed + prior * np.exp(self.theta)
        lifts = np.log(rest / (expected.sum(0) - expected + prior))
        shares: Floats = (lifts * self.theta * prior).min(0).clip(0, 1)
        return shares


def _keywords_agree(model: CalendarModel, panel: Panel) -> Mask:
    """A t test by the jackknife over keywords, which counts the error of η."""
    readers = model.smoother.root[model.of_terms] @ model.smoother.explaining.T
    variances = panel.disagreement(readers, model.guess).diagonal()
    variances = variances + panel.shift_by_returns(readers) ** 2
    # Many keywords can be held to the search's own price. A dozen cannot show an event so
    # evenly, and a handful may agree by chance.
    keywords = panel.effective_keywords
    by_chance = float(np.clip(stdtrit(max(keywords - 1, 1), 0.99), 2.5, 5))
    needed = np.maximum(np.minimum(keywords / 4, _prices(model)), by_chance**2)
    agree: Mask = model.theta[model.of_terms] ** 2 >= needed * variances
    return agree


def _counts_suffice(model: CalendarModel) -> Mask:
    """A Poisson test, since a handful of clicks can make a large lift."""
    Z, theta = model.smoother.X[:, model.of_terms], model.theta[model.of_terms]
    observed = model.days.observed @ Z
    otherwise = np.maximum((model.days.flat * np.exp(model.calendar)) @ Z * np.exp(-theta), _TINY)
    deviance = 2 * (xlogy(observed, observed / otherwise) - observed + otherwise)
    suffice: Mask = deviance >= _prices(model)
    return suffice


def _rests_on_enough(model: CalendarModel, contrasts: Contrasts) -> Mask:
    """A z test of what is left without the keyword that shows the term most. The evidence counts
    in proportion to the usual outcome behind it, of which there must be a good part."""
    support, left = contrasts.support(), contrasts.theta * contrasts.left_without_one()
    z_squared = left**2 / model.smoother.covariance.diagonal()[model.of_terms]
    # Keywords' own swings last longer than the day noise, so they mimic long events best.
    days = [_STEP_AS_DAYS if t.kind == "step" else t.stop - t.start for t in model.terms]
    rests: Mask = (support >= _LEAST_SUPPORT) & (support * z_squared >= _prices(model) / 2 + days)
    return rests


def _steps_last(model: CalendarModel) -> Mask:
    """False for a step that the season has taken back by its third and fourth week."""
    X, theta, m = model.smoother.X, model.theta, len(model.prior)
    season = X[:, :m] @ theta[:m]

    def lasts(day: int, size: float) -> bool:
        drift = season[day + 14 : day + 28].mean() - season[day - 14 : day].mean()
        return bool(drift / size > -_TAKEN_BACK)

    steps = zip(model.terms, theta[m:], strict=True)
    return np.array([term.kind != "step" or lasts(term.start, size) for term, size in steps])


def _prices(model: CalendarModel) -> Floats:
    return np.array([term.price for term in model.terms])
