"""Model selection for the calendar: a stepwise search for events and steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimator.daily.occasions import Occasion, occasion_of
from estimator.daily.rates.search import Candidates, Search, Term, indicators
from estimator.daily.rates.series import DailySeries
from estimator.daily.rates.smoother import TERM_PRIOR, Noise, Smoother, basis, likeliest
from estimator.daily.spans import Span
from estimator.types import Floats

_FIRST_DISCOUNT = 0.6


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

    def occasions_of_terms(self, occasions: Sequence[Occasion]) -> list[Occasion | None]:
        """For each term, the occasion that it is named after."""
        return [
            None
            if term.kind == "step"
            else occasion_of((term.start, term.stop), occasions, size > 0)
            for term, size in zip(self.terms, self.theta[self.of_terms], strict=True)
        ]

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
