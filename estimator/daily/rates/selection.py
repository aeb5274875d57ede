"""Model selection for the calendar: a stepwise search for events and steps, then their tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import stdtrit, xlogy

from estimator.daily.rates.panel import Panel
from estimator.daily.rates.search import Candidates, Search, Term, indicators
from estimator.daily.rates.series import DailySeries
from estimator.daily.rates.smoother import TERM_PRIOR, Noise, Smoother, basis, likeliest
from estimator.daily.spans import Span
from estimator.types import Floats, Mask

_FIRST_DISCOUNT = 0.6
_TAKEN_BACK = 0.6


@dataclass(frozen=True)
class SearchSpace:
    """What to look for."""

    known: Sequence[Term] = ()
    direct: Sequence[Span] = ()
    most: int = 50


@dataclass(frozen=True, eq=False)
class CalendarModel:
    """A calendar with given terms and variances. θ is the basis' coefficients, then the terms'."""

    days: DailySeries
    terms: Sequence[Term]
    prior: Floats  # of the basis
    sigma: float  # of the day noise
    guess: Floats

    @classmethod
    def likeliest(
        cls, days: DailySeries, terms: Sequence[Term], guess: Floats, sigma: float | None = None
    ) -> "CalendarModel":
        X, priors = basis(len(guess))
        X = np.hstack([X, indicators(terms, len(guess))])
        padded = np.pad(priors, ((0, 0), (0, len(terms))), constant_values=TERM_PRIOR)
        best, sigma = likeliest(X, padded, *days.around(guess), sigma)
        return cls(days, terms, priors[best], sigma, guess)

    @cached_property
    def levels(self) -> Floats:
        return self.days.around(self.guess)[0]

    @cached_property
    def smoother(self) -> Smoother:
        p = len(self.guess)
        X = np.hstack([basis(p)[0], indicators(self.terms, p)])
        prior = np.append(self.prior, [TERM_PRIOR] * len(self.terms))
        return Smoother(X, prior, Noise(self.days.around(self.guess)[1], self.sigma))

    @property
    def of_terms(self) -> slice:
        return slice(len(self.prior), None)

    @cached_property
    def theta(self) -> Floats:
        return self.smoother.theta(self.levels)

    @cached_property
    def calendar(self) -> Floats:
        return self.smoother.X @ self.theta

    @property
    def without_events(self) -> Floats:
        is_event = [False] * len(self.prior) + [term.kind != "step" for term in self.terms]
        return self.smoother.X @ np.where(is_event, 0, self.theta)

    def settled(self) -> "CalendarModel":
        """Levels are exact only near the guess, so let it follow the calendar."""
        once = replace(self, guess=self.calendar)
        return replace(self, guess=once.calendar)

    def searched(self, candidates: Candidates, most: int, discount: float = 1) -> "CalendarModel":
        search = Search(replace(self, terms=()).smoother, self.levels, candidates)
        return replace(self, terms=search.improved(self.terms, most, discount))

    def retuned(self) -> "CalendarModel":
        return self.likeliest(self.days, self.terms, self.without_events, self.sigma)


def select_calendar(days: DailySeries, space: SearchSpace) -> CalendarModel:
    """Events swell the noise that they are judged against, so the first search is generous."""
    candidates = Candidates(days.has_data, space.direct)
    model = CalendarModel.likeliest(days, sorted(space.known), np.zeros(len(days.flat)))
    for discount in (_FIRST_DISCOUNT, 1, 1, 1) if space.most else ():
        found = model.searched(candidates, space.most, discount)
        if found.terms == model.terms:
            break
        model = found.retuned()
    return model.settled()


def confirmed(model: CalendarModel, panel: Panel) -> CalendarModel:
    """Without what is one keyword's burst, a handful of clicks, or an error in η, and
    without steps that do not last."""
    if not model.terms:
        return model
    days, theta = model.days, model.theta[model.of_terms]
    readers = model.smoother.root[model.of_terms] @ model.smoother.explaining.T
    Z = model.smoother.X[:, model.of_terms]
    doubt = (
        panel.disagreement(readers, model.guess).diagonal() + panel.shift_by_returns(readers) ** 2
    )

    observed = days.observed @ Z
    otherwise = np.maximum((days.flat * np.exp(model.calendar)) @ Z * np.exp(-theta), 1e-9)
    deviance = 2 * (xlogy(observed, observed / otherwise) - observed + otherwise)
    prices = np.array([term.price for term in model.terms])
    agreement = _agreement(panel.effective_keywords, prices)
    holds = (theta**2 >= agreement * doubt) & (deviance >= prices) & _last(model)
    terms = [t for t, held in zip(model.terms, holds, strict=True) if held or t.kind == "known"]
    return model if terms == model.terms else replace(model, terms=terms).retuned().settled()


def _last(model: CalendarModel) -> Mask:
    """False for a step that the season has taken back by its third and fourth week."""
    X, theta, m = model.smoother.X, model.theta, len(model.prior)
    season = X[:, :m] @ theta[:m]

    def lasts(day: int, size: float) -> bool:
        drift = season[day + 14 : day + 28].mean() - season[day - 14 : day].mean()
        return bool(drift / size > -_TAKEN_BACK)

    steps = zip(model.terms, theta[m:], strict=True)
    return np.array([term.kind != "step" or lasts(term.start, size) for term, size in steps])


def _agreement(keywords: float, prices: Floats) -> Floats:
    """The t² that the keywords must reach. Many can be held to the search's own price. A dozen
    cannot show an event so evenly, and a handful may agree by chance."""
    by_chance = float(np.clip(stdtrit(max(keywords - 1, 1), 0.99), 2.5, 5))
    return np.maximum(np.minimum(keywords / 4, prices), by_chance**2)
