"""Fit the calendar to a pooled daily series, and select its events and steps.

    log rate(t) = trend(t) + weekday(t) + season(t) + Σ events(t) + Σ steps(t) + noise(t)

The events and steps are the model's "terms". Which terms stand out depends on the variances of
the season and the noise, and those variances depend on the terms. So `select_calendar` alternates
between a stepwise search for terms and a marginal-likelihood fit of the variances.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from estimator.daily.occasions import Occasion, occasion_of
from estimator.daily.rates.basis import TERM_PRIOR_VARIANCE, calendar_basis
from estimator.daily.rates.noise import AR1PlusSamplingNoise
from estimator.daily.rates.search import Candidates, StepwiseSearch, Term, indicators
from estimator.daily.rates.series import DailySeries, WorkingResponse
from estimator.daily.rates.smoother import Smoother, select_variances
from estimator.daily.spans import Span
from estimator.types import Floats, Mask

_PENALTY_SCALES = (0.6, 1, 1, 1)
"""The multiplier of the penalties in each round of the search. The first round is lenient, because
events that are not yet in the model inflate the noise against which they are judged. The 0.6 and
the number of rounds are judgement calls."""


@dataclass(frozen=True)
class SearchSpace:
    """The settings of the search for events and steps."""

    known_terms: Sequence[Term] = ()
    """Events on dates that the user gave. They are always in the model."""
    holiday_spans: Sequence[Span] = ()
    """The holidays' candidate spans, which are tested with a lower penalty."""
    max_terms: int = 50
    """The maximum number of terms to find, apart from the known ones. 0 turns the search off."""

    def within(self, days: slice) -> Self:
        """Return the settings for a run of days, which are then counted from its first."""
        first, length = days.start, days.stop - days.start
        known_terms = [
            replace(term, start=max(term.start - first, 0), stop=min(term.stop - first, length))
            for term in self.known_terms
        ]
        spans = [(start - first, stop - first) for start, stop in self.holiday_spans]
        return replace(
            self,
            known_terms=[term for term in known_terms if term.start < term.stop],
            holiday_spans=[(start, stop) for start, stop in spans if start >= 0 and stop <= length],
        )

    def without_unseen_events(self, has_data: Mask) -> Self:
        """Return the settings without the own events that have no data on any of their days."""
        terms = [t for t in self.known_terms if not t.name or has_data[t.start : t.stop].any()]
        return replace(self, known_terms=terms)


@dataclass(frozen=True, eq=False)
class CalendarModel:
    """The calendar of a series of p days, for given terms and variances.

    The coefficients θ are those of the m columns of `calendar_basis`, followed by one log lift for
    each term.
    """

    series: DailySeries
    terms: Sequence[Term]
    basis_variances: Floats  # (m,) the prior variances of the basis' coefficients
    sigma: float  # the standard deviation of the day noise
    linearised_at: Floats  # (p,) the calendar around which the Poisson model is linearised

    @classmethod
    def fit(
        cls,
        series: DailySeries,
        terms: Sequence[Term],
        linearised_at: Floats,
        start_sigma: float | None = None,
    ) -> Self:
        """Return the model with these terms, and the variances of highest marginal likelihood."""
        p = len(linearised_at)
        basis = calendar_basis(p)
        X = np.hstack([basis.X, indicators(terms, p)])
        grid_with_terms = np.pad(
            basis.prior_grid, ((0, 0), (0, len(terms))), constant_values=TERM_PRIOR_VARIANCE
        )
        response = series.working_response(linearised_at)
        best, sigma = select_variances(X, grid_with_terms, response, start_sigma)
        return cls(series, terms, basis.prior_grid[best], sigma, linearised_at)

    @property
    def p(self) -> int:
        """The number of days in the window."""
        return len(self.linearised_at)

    @property
    def log_rates(self) -> Floats:
        """(p,) the observed log rates to which the calendar is fitted."""
        return self._response.log_rates

    @cached_property
    def smoother(self) -> Smoother:
        """The regression of the log rates on the basis and the terms."""
        X = np.hstack([calendar_basis(self.p).X, indicators(self.terms, self.p)])
        prior_variances = np.append(self.basis_variances, [TERM_PRIOR_VARIANCE] * len(self.terms))
        noise = AR1PlusSamplingNoise(self._response.precision, self.sigma)
        return Smoother(X, prior_variances, noise)

    @cached_property
    def theta(self) -> Floats:
        """The posterior mean of the coefficients."""
        return self.smoother.posterior_mean(self.log_rates)

    @property
    def term_columns(self) -> slice:
        """The terms' positions in θ."""
        return slice(len(self.basis_variances), None)

    @property
    def term_log_lifts(self) -> Floats:
        """The terms' coefficients."""
        return self.theta[self.term_columns]

    @cached_property
    def calendar(self) -> Floats:
        """(p,) the fitted log rates."""
        return self.smoother.X @ self.theta

    @property
    def calendar_without_events(self) -> Floats:
        """(p,) the fitted log rates from the basis and the steps alone."""
        is_event = np.zeros(len(self.theta), dtype=bool)
        is_event[self.term_columns] = [term.kind != "step" for term in self.terms]
        return self.smoother.X @ np.where(is_event, 0, self.theta)

    def occasions_of_terms(self, occasions: Sequence[Occasion]) -> list[Occasion | None]:
        """Return the holiday that each term is named after. Steps and own events have None."""
        return [
            None
            if term.kind == "step" or term.name
            else occasion_of((term.start, term.stop), occasions, is_rise=log_lift > 0)
            for term, log_lift in zip(self.terms, self.term_log_lifts, strict=True)
        ]

    def relinearised(self) -> Self:
        """Return the model after two steps of iteratively reweighted least squares (IRLS).

        The log rates are accurate only near `linearised_at`, so each step moves it to the fit.
        """
        after_one_step = replace(self, linearised_at=self.calendar)
        return replace(self, linearised_at=after_one_step.calendar)

    def with_searched_terms(
        self, candidates: Candidates, max_terms: int, penalty_scale: float = 1
    ) -> Self:
        """Return the model with the terms that a stepwise search finds, starting from its own."""
        without_terms = replace(self, terms=())
        search = StepwiseSearch(without_terms.smoother, self.log_rates, candidates)
        return replace(self, terms=search.run(self.terms, max_terms, penalty_scale))

    def with_refitted_variances(self) -> Self:
        """Return the model with the variances estimated again, for its present terms."""
        return self.fit(self.series, self.terms, self.calendar_without_events, self.sigma)

    @cached_property
    def _response(self) -> WorkingResponse:
        return self.series.working_response(self.linearised_at)


def select_calendar(series: DailySeries, space: SearchSpace) -> CalendarModel:
    """Search for terms and refit the variances in turn, until the terms stop changing."""
    model = CalendarModel.fit(series, sorted(space.known_terms), np.zeros(len(series.baseline)))
    if space.max_terms:
        candidates = Candidates(series.has_data, space.holiday_spans)
        for penalty_scale in _PENALTY_SCALES:
            searched = model.with_searched_terms(candidates, space.max_terms, penalty_scale)
            if searched.terms == model.terms:
                break
            model = searched.with_refitted_variances()
    return model.relinearised()
