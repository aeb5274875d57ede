"""Drop the events and steps that the individual keywords do not support.

The search sees only the pooled daily series, in which a burst in a few keywords can look like a
change in the whole campaign. So each term (event or step) that it finds must pass four tests:

1. The keywords agree on it: a t test, with a jackknife over keywords.
2. It rests on enough counts: a Poisson likelihood-ratio test.
3. Keywords with a good part of the usual outcome support it, and it does not depend on any one.
4. If it is a step, the season does not undo it within four weeks.

A term's penalty is the squared z statistic that the search required of it. The thresholds are
judgement calls, which benchmarks/accuracy/daily checks on simulated campaigns. Shapes use n for
keywords, p for days and k for terms.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import stdtrit, xlogy

from estimator.daily.rates.panel import Panel
from estimator.daily.rates.selection import CalendarModel
from estimator.daily.spans import LONGEST_EVENT
from estimator.types import Floats, Mask

# Test 1. The critical value of t is this quantile of its distribution, kept within these bounds.
_T_QUANTILE = 0.99
_CRITICAL_T_BOUNDS = (2.5, 5)
_KEYWORDS_PER_T_SQUARED = 4  # the required t² also rises by 1 for every so many keywords

# Test 3.
_MIN_SUPPORT = 0.4  # the share of the usual outcome that must come from supporting keywords
_STILL_RUNNING = 0.25  # a keyword counts in full if it keeps this fraction of its usual share
_MIN_LOG_LIKELIHOOD_RATIO = -1  # at or below this, a keyword's own counts contradict the term
_PENALTY_SHARE = 0.5  # the part of its penalty that a term must earn without its best keyword
_STEP_AS_DAYS = 7  # a step needs as much extra evidence as an event of this length
_STEP_COMPARISON_DAYS = 2 * LONGEST_EVENT  # the days compared on each side of a step
_LEVEL_PSEUDO_COUNT = 2  # shrinks the local level of a keyword with few counts towards its usual

# Test 4.
_MAX_REVERSAL = 0.6  # the share of a step that the season may undo
_FORTNIGHT = 14  # whole weeks, so that the weekdays cancel out of a mean

_TINY = 1e-9  # avoids a division by zero


def confirm_terms(model: CalendarModel, panel: Panel) -> CalendarModel:
    """Return the model refitted without the terms that fail a test. Known dates always stay."""
    if not model.terms:
        return model
    passes = (
        _keywords_agree(model, panel)
        & _has_enough_counts(model)
        & _has_broad_support(model, _KeywordCounts.of(model, panel))
        & _is_not_reversed(model)
    )
    terms = [
        term
        for term, passed in zip(model.terms, passes, strict=True)
        if passed or term.kind == "known"
    ]
    if terms == model.terms:
        return model
    return replace(model, terms=terms).with_refitted_variances().relinearised()


@dataclass(frozen=True, eq=False)
class _KeywordCounts:
    """Each keyword's counts during each term, and on the days around the term."""

    log_lifts: Floats  # (k,) the terms' coefficients in the pooled fit
    weights: Floats  # (n, 1) the keywords' weights in the pooled series
    observed: Floats  # (n, k) during the term
    expected: Floats  # (n, k) during the term, had it not happened, judging by the days around
    observed_around: Floats  # (n, k)

    @classmethod
    def of(cls, model: CalendarModel, panel: Panel) -> Self:
        during, around = _comparison_days(model)
        observed_around, expected_around = panel.counts_by_keyword(around, model.calendar)
        observed, expected = panel.counts_by_keyword(during, model.calendar)
        local_level = (observed_around + _LEVEL_PSEUDO_COUNT) / (
            expected_around + _LEVEL_PSEUDO_COUNT
        )
        log_lifts = model.term_log_lifts
        expected = expected * local_level * np.exp(-log_lifts)
        return cls(log_lifts, panel.relative_weights[:, None], observed, expected, observed_around)

    def support(self) -> Floats:
        """(k,) the share of the usual outcome that comes from keywords that support each term.

        A keyword supports a term if it kept running during it and its own counts do not contradict
        it. A keyword with few counts cannot contradict anything.
        """
        usual_share = self.observed_around / (self.observed_around.sum(0) + _TINY)
        share_during = self.expected / (self.expected.sum(0) + _TINY)
        running_share = np.minimum(usual_share, share_during / _STILL_RUNNING)
        # The Poisson log-likelihood ratio of the term's lift against no lift.
        log_ratio = self.observed * self.log_lifts - self.expected * np.expm1(self.log_lifts)
        support: Floats = (running_share * (log_ratio > _MIN_LOG_LIKELIHOOD_RATIO)).sum(0)
        return support

    def leave_one_out_share(self) -> Floats:
        """(k,) the smallest share of each log lift that remains when one keyword is left out."""
        observed = self.weights * self.observed
        expected = self.weights * self.expected
        # If the other keywords have too few counts to show such a lift, they should not refute it
        # either. So they get pseudo-counts at the full lift, as many as it takes to show that lift
        # at one standard error: 1 / log lift².
        inverse_square = 1 / (self.log_lifts**2 + _TINY)
        others_observed = observed.sum(0) - observed + inverse_square * np.exp(self.log_lifts)
        others_expected = expected.sum(0) - expected + inverse_square
        others_log_lifts = np.log(others_observed / others_expected)
        ratios = others_log_lifts * self.log_lifts * inverse_square  # a division that is safe at 0
        shares: Floats = ratios.min(0).clip(0, 1)
        return shares


def _comparison_days(model: CalendarModel) -> tuple[Floats, Floats]:
    """Return (p, k) indicators of the days during each term, and of the days to compare with."""
    during, around = np.zeros((2, model.p, len(model.terms)))
    for column, term in enumerate(model.terms):
        if term.kind == "step":
            during[term.start : term.start + _STEP_COMPARISON_DAYS, column] = 1
            around[max(term.start - _STEP_COMPARISON_DAYS, 0) : term.start, column] = 1
        else:
            during[term.start : term.stop, column] = 1
            around[max(term.start - LONGEST_EVENT, 0) : term.start, column] = 1
            around[term.stop : term.stop + LONGEST_EVENT, column] = 1
    return during, around


def _keywords_agree(model: CalendarModel, panel: Panel) -> Mask:
    """Test each log lift against its jackknife variance, plus that from the error in η."""
    smoother = model.smoother
    # Row j holds the weights that turn the days' log rates into the log lift of term j.
    contrasts = smoother.covariance_root[model.term_columns] @ smoother.U.T
    variances = panel.jackknife_covariance(contrasts, model.linearised_at).diagonal()
    variances = variances + panel.error_from_elasticity(contrasts) ** 2

    # Many keywords can be held to the search's own penalty. A dozen cannot show even a real event
    # so evenly, so less is asked of them. A handful may agree by chance, which t allows for.
    keywords = panel.effective_keywords
    critical_t = float(np.clip(stdtrit(max(keywords - 1, 1), _T_QUANTILE), *_CRITICAL_T_BOUNDS))
    scaled_penalties = np.minimum(keywords / _KEYWORDS_PER_T_SQUARED, _penalties(model))
    required_t_squared = np.maximum(scaled_penalties, critical_t**2)
    passes: Mask = model.term_log_lifts**2 >= required_t_squared * variances
    return passes


def _has_enough_counts(model: CalendarModel) -> Mask:
    """Test each term's Poisson deviance, because a handful of clicks can make a large lift."""
    term_days = model.smoother.X[:, model.term_columns]
    observed = model.series.observed @ term_days
    fitted = (model.series.baseline * np.exp(model.calendar)) @ term_days
    without_term = np.maximum(fitted * np.exp(-model.term_log_lifts), _TINY)
    deviance = 2 * (xlogy(observed, observed / without_term) - observed + without_term)
    passes: Mask = deviance >= _penalties(model)
    return passes


def _has_broad_support(model: CalendarModel, counts: _KeywordCounts) -> Mask:
    """Test what remains of each log lift without the keyword that contributes most to it.

    The squared z statistic is scaled down by the term's support, which must itself be high enough.
    """
    support = counts.support()
    remaining_log_lifts = counts.log_lifts * counts.leave_one_out_share()
    z_squared = remaining_log_lifts**2 / model.smoother.covariance.diagonal()[model.term_columns]
    # A keyword's own swings last longer than the day noise, so they imitate long events best.
    # Each day of a term therefore adds 1 to the evidence that it needs.
    lengths = [
        _STEP_AS_DAYS if term.kind == "step" else term.stop - term.start for term in model.terms
    ]
    required = _PENALTY_SHARE * _penalties(model) + lengths
    passes: Mask = (support >= _MIN_SUPPORT) & (support * z_squared >= required)
    return passes


def _is_not_reversed(model: CalendarModel) -> Mask:
    """Return False for each step that the season has mostly undone by its third and fourth week."""
    basis_columns = slice(model.term_columns.start)
    season = model.smoother.X[:, basis_columns] @ model.theta[basis_columns]

    def lasts(day: int, log_lift: float) -> bool:
        before = season[day - _FORTNIGHT : day].mean()
        later = season[day + _FORTNIGHT : day + 2 * _FORTNIGHT].mean()
        share_undone = (before - later) / log_lift
        return bool(share_undone < _MAX_REVERSAL)

    terms = zip(model.terms, model.term_log_lifts, strict=True)
    return np.array([term.kind != "step" or lasts(term.start, lift) for term, lift in terms])


def _penalties(model: CalendarModel) -> Floats:
    return np.array([term.penalty for term in model.terms])
