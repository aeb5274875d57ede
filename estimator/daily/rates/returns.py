"""Estimate η, the elasticity of the outcome to the exposure, which the API calls `returns`.

With η = 0.8, a keyword gets 0.8% more clicks from 1% more impressions. The method is Poisson
quasi-likelihood (also known as PPML) with two-way fixed effects:

    E y[i, t] = μ[i, t] = a[i] × W[i, t] × b[t]        Var y[i, t] = dispersion × μ[i, t]

    y      the outcome of keyword i on day t
    x      the log of its exposure
    W      exposure^η, which is exp(η x)
    a, b   the fixed effects of the n keywords and the p days

Only the part of x that the fixed effects cannot absorb identifies η (the Frisch–Waugh–Lovell
theorem). That part is the residual x̃ of a least-squares fit with the weights μ:

    x[i, t] = u[i] + v[t] + x̃[i, t]        score = Σ (y − μ) x̃        information = Σ μ x̃²

The standard error is a cluster jackknife over keywords. If the data says little about η, the
estimate is shrunk towards 1. The thresholds in this module are judgement calls.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from estimator.daily.rates.fixed_effects import STEP_TOLERANCE, TOTALS_TOLERANCE, FixedEffects
from estimator.daily.rates.rows import Rows
from estimator.released_names import renamed_to
from estimator.types import Floats

MIN_SHRINKAGE_WEIGHT = 0.5
"""Below this shrinkage weight, η owes more to the assumption that it is 1 than to data."""

# Shrinkage towards η = 1.
_PRIOR_SD = 0.35  # the standard error that is reported when the data says nothing about η
_MAX_UNSHRUNK_ERROR = 0.2  # η is shrunk if its quasi-Poisson standard error is larger
_NEGLIGIBLE_WEIGHT = 1e-6  # below this, the estimate is ignored altogether

# The jackknife.
_MIN_KEYWORD_CLUSTERS = 5  # with fewer effective keywords, periods are tried as clusters too
_PERIOD_DAYS = 14  # the length of those periods
_MIN_INFORMATION_LEFT = 0.05  # the least share that is assumed to remain without one cluster
_MIN_DEGREES_OF_FREEDOM = 2.0

# The dispersion.
_MIN_RESIDUAL_SHARE = 1 / 20  # if the fixed effects leave less, residuals cannot estimate it
_MIN_DISPERSION = 1e-4  # as a share of the mean outcome per row

# Newton's method.
_ETA_BOUNDS = (-1.0, 3.0)  # far beyond any plausible elasticity
_MAX_ETA_STEP = 0.5
_ETA_TOLERANCE = 1e-3
_MAX_NEWTON_STEPS = 40
_PROJECTION_TOLERANCE = 1e-3  # the relative tolerance of v
_COLLINEAR = 1e-7  # η stays put if the fixed effects leave less than this share of Σ μ x²
_PSEUDO_COUNT_SHARE = 1e-9  # of the mean daily outcome: just enough to keep the system regular
_PILOT_ROWS = 100_000  # a large campaign starts from the η of about this many rows
_MIN_PILOTS = 5  # a campaign is large if it has more than this many times the pilot's rows

_TINY = 1e-300  # avoids a division by zero


@dataclass(frozen=True)
class Returns:
    """An estimate of η: the percentage change in the outcome for 1% more exposure."""

    coefficient: float
    """η, after any shrinkage towards 1."""
    std_error: float
    degrees_of_freedom: float
    """The degrees of freedom of the t distribution that gives the confidence interval."""
    dispersion: float
    """A row's variance divided by its mean. It is 1 for Poisson counts. For an outcome in money,
    it is an amount of money, so outcome / dispersion behaves like a count for any measure."""
    shrinkage_weight: float = 1.0
    """The weight w in: coefficient = w × the data's estimate + (1 − w) × 1."""

    trust = renamed_to("shrinkage_weight")

    @property
    def lower(self) -> float:
        """The lower end of the 95% confidence interval."""
        return self.coefficient - self.half_width()

    @property
    def upper(self) -> float:
        """The upper end of the 95% confidence interval."""
        return self.coefficient + self.half_width()

    def half_width(self, tail: float = 0.025) -> float:
        """Return half the width of the interval that leaves the probability `tail` on each side."""
        return -float(stdtrit(self.degrees_of_freedom, tail)) * self.std_error


@dataclass(frozen=True, eq=False)
class Residuals:
    """The residuals y − μ, with the sums that estimate each keyword's dispersion."""

    values: Floats  # (r,) one for each row
    squares: Floats  # (n,) each keyword's sum of squared residuals
    poisson_squares: Floats
    """(n,) the expectation of `squares` at a dispersion of 1. It is the keyword's total outcome,
    reduced for the leverage of the fixed effects."""


@dataclass(frozen=True, eq=False)
class _Solution:
    """The fitted model, in the symbols of the module's docstring."""

    eta: float
    W: csr_array  # (n, p)
    a: Floats  # (n,)
    b: Floats  # (p,)
    u: Floats  # (n,)
    v: Floats  # (p,)


class _Moments(NamedTuple):
    """The sums over rows that one Newton step needs."""

    y_x: float  # Σ y x
    mu_x_squared: float  # Σ μ x²
    mu_x_by_keyword: Floats  # (n,) Σ μ x
    mu_x_by_day: Floats  # (p,) Σ μ x


class _Clusters(NamedTuple):
    """Each cluster's contribution to the score and the information of η."""

    scores: Floats
    information: Floats


def fit_returns(rows: Rows) -> tuple[Returns, Residuals]:
    """Estimate η and its standard error, and return them with the fit's residuals.

    To bound memory, the fit keeps only one float per row. It computes everything else for one
    block of keywords at a time. With a single keyword, the residuals are those of the rearranged
    table of `_as_weekdays_by_weeks`.
    """
    is_single_keyword = rows.n == 1
    if is_single_keyword:
        rows = _as_weekdays_by_weeks(rows)
    solution = _solve(rows)
    residuals, by_keyword, by_day = _residuals_and_scores(rows, solution)
    dispersion = _dispersion(rows, residuals)

    # The quasi-Poisson variance, dispersion / information, decides whether there is enough data.
    # The jackknife, which measures how well the keywords agree, gives the reported error.
    shrinkage_weight = min(
        1.0, _MAX_UNSHRUNK_ERROR**2 * float(by_keyword.information.sum()) / dispersion
    )
    if shrinkage_weight < _NEGLIGIBLE_WEIGHT:
        return Returns(1.0, _PRIOR_SD, math.inf, dispersion, shrinkage_weight=0.0), residuals

    error, freedom = _jackknife(by_keyword)
    if is_single_keyword or freedom < _MIN_KEYWORD_CLUSTERS:
        # A few keywords may agree by chance, so cluster by period too and take the larger error.
        # A single keyword's "days" are already weeks.
        period_starts = np.arange(0, rows.p, 1 if is_single_keyword else _PERIOD_DAYS)
        by_period = _Clusters(*np.add.reduceat(by_day, period_starts, axis=1))
        error, freedom = max(_jackknife(by_period), (error, freedom))

    returns = Returns(solution.eta, error, freedom, dispersion)
    if shrinkage_weight < 1:
        returns = _shrink_towards_one(returns, shrinkage_weight)
    return returns, residuals


def _solve(rows: Rows) -> _Solution:
    """Maximise the likelihood by Newton's method in η and log b, with a profiled out."""
    totals = rows.keyword_totals
    pseudo_count = _PSEUDO_COUNT_SHARE * float(totals.sum()) / rows.p
    eta = _starting_eta(rows)
    W = rows.matrix(np.empty(len(rows.days)))
    for _, span, block in rows.blocks():
        W.data[span] = _powers(block, eta)
    b = rows.day_totals / (
        FixedEffects(W, totals, np.ones(rows.p), pseudo_count).baseline_totals + _TINY
    )
    v = np.zeros_like(b)

    for iteration in range(_MAX_NEWTON_STEPS):
        moments = _moments(rows, W, b, new_eta=eta if iteration else None)
        effects = FixedEffects(W, totals, b, pseudo_count)
        gap = rows.day_totals - effects.baseline_totals * b

        # Project x on the keywords and then on the days. What is left is the information of η.
        by_keyword = moments.mu_x_by_keyword
        centred_by_day = moments.mu_x_by_day - b * ((effects.a * by_keyword / totals) @ W)
        v = effects.solve(centred_by_day, _PROJECTION_TOLERANCE, start=v)
        information = moments.mu_x_squared - by_keyword @ (by_keyword / totals) - v @ centred_by_day

        step = 0.0
        if information > _COLLINEAR * moments.mu_x_squared:
            score = moments.y_x - by_keyword.sum() - v @ gap
            capped_step = np.clip(score / information, -_MAX_ETA_STEP, _MAX_ETA_STEP)
            step = float(np.clip(eta + capped_step, *_ETA_BOUNDS)) - eta
        eta += step
        days_fit = (np.abs(gap) <= TOTALS_TOLERANCE * (rows.day_totals + pseudo_count)).all()
        if abs(step) < _ETA_TOLERANCE and days_fit:
            break
        b = effects.b_after(effects.solve(gap, STEP_TOLERANCE) - step * v)

    u = (by_keyword - effects.a * (W @ (effects.b * v))) / totals
    return _Solution(eta, W, effects.a, effects.b, u, v)


def _starting_eta(rows: Rows) -> float:
    """Return 1 or, for a large campaign, the η of its first keywords.

    Each Newton step reads every row, so a good start saves a large campaign whole passes.
    """
    # Without the last keyword's rows, so that the pilot is always smaller than its campaign.
    is_large = rows.starts[-2] > _MIN_PILOTS * _PILOT_ROWS
    return _solve(rows.head(_PILOT_ROWS)).eta if is_large else 1.0


def _powers(rows: Rows, eta: float) -> Floats:
    return rows.map_exposure(lambda exposure: exposure**eta)


def _moments(rows: Rows, W: csr_array, b: Floats, new_eta: float | None) -> _Moments:
    """Return the sums for one Newton step.

    If `new_eta` is given, W is first updated in place to exposure^new_eta. That happens here so
    that one pass over the rows does both jobs.
    """
    y_x = mu_x_squared = 0.0
    mu_x_by_keyword = np.empty(rows.n)
    mu_x_by_day = np.zeros(rows.p)
    for keywords, span, block in rows.blocks():
        if new_eta is not None:
            W.data[span] = _powers(block, new_eta)
        x = block.log_exposure
        product = W.data[span] * block.broadcast_days(b)  # μ / a
        a = rows.keyword_totals[keywords] / (block.sum_by_keyword(product) + _TINY)
        product *= x  # μ x / a
        mu_x_by_keyword[keywords] = a * block.sum_by_keyword(product)
        mu_x_by_day += block.sum_by_day(product, keyword_weights=a)
        product *= x  # μ x² / a
        mu_x_squared += float(a @ block.sum_by_keyword(product))
        y_x += float(x @ block.float_outcome)
    return _Moments(y_x, mu_x_squared, mu_x_by_keyword, mu_x_by_day)


def _residuals_and_scores(rows: Rows, fit: _Solution) -> tuple[Residuals, _Clusters, _Clusters]:
    """Return the residuals, and η's score and information by keyword and by day.

    The residuals overwrite `fit.W` to save memory, so `fit.W` must not be used afterwards.
    """
    residuals = Residuals(fit.W.data, np.empty(rows.n), np.empty(rows.n))
    by_keyword = _Clusters(np.empty(rows.n), np.empty(rows.n))
    by_day = _Clusters(np.zeros(rows.p), np.zeros(rows.p))
    for keywords, span, block in rows.blocks():
        mu = (
            fit.W.data[span]
            * block.broadcast_keywords(fit.a[keywords])
            * block.broadcast_days(fit.b)
        )
        x_tilde = (
            block.log_exposure
            - block.broadcast_keywords(fit.u[keywords])
            - block.broadcast_days(fit.v)
        )
        residual = block.float_outcome - mu
        residuals.values[span] = residual
        residuals.squares[keywords] = block.sum_by_keyword(residual * residual)

        scores = residual * x_tilde
        information = mu * x_tilde * x_tilde
        by_keyword.scores[keywords] = block.sum_by_keyword(scores)
        by_keyword.information[keywords] = block.sum_by_keyword(information)
        by_day.scores[:] += block.sum_by_day(scores)
        by_day.information[:] += block.sum_by_day(information)

        # A row's leverage is its share of its day's total, and its share of its keyword's total.
        mu_squared = block.matrix(mu * mu)
        totals = rows.keyword_totals[keywords]
        total_after_days = totals - mu_squared @ (1 / (rows.day_totals + _TINY))
        share_after_keyword = 1 - block.sum_by_keyword(mu_squared.data) / totals**2
        residuals.poisson_squares[keywords] = total_after_days.clip(0) * share_after_keyword.clip(0)
    return residuals, by_keyword, by_day


def _jackknife(clusters: _Clusters) -> tuple[float, float]:
    """Return η's jackknife standard error and its degrees of freedom.

    The change in η from leaving out a cluster is approximated by one Newton step.
    """
    scores, information = clusters
    total = float(information.sum())
    shifts = scores / np.maximum(total - information, _MIN_INFORMATION_LEFT * total)
    squares = shifts**2 + 1e-30  # the constant avoids 0 / 0 below when the fit is perfect

    # Satterthwaite's effective number of clusters is low if a few of them hold most of the
    # information, or most of the variance. The 3 is the kurtosis of a normal distribution.
    by_information = total**2 / (information @ information)
    by_variance = 3 * squares.sum() ** 2 / (squares @ squares)
    freedom = max(float(min(by_information, by_variance)), _MIN_DEGREES_OF_FREEDOM)
    return math.sqrt(squares.sum()), freedom


def _dispersion(rows: Rows, residuals: Residuals) -> float:
    """Estimate the ratio of variance to mean, with each row weighted by its μ.

    The days' totals weight the rows in the same way. Pearson's estimate weights them equally, and
    would be dominated by the rows with the smallest μ.
    """
    poisson_squares = float(residuals.poisson_squares.sum())
    total = float(rows.keyword_totals.sum())
    if poisson_squares < _MIN_RESIDUAL_SHARE * total:
        # Nearly every row is fitted exactly, so treat each nonzero outcome as a single count.
        return total / np.count_nonzero(rows.outcome)
    # The floor keeps some noise even where cost is an exact multiple of clicks.
    floor = _MIN_DISPERSION * total / len(rows.days)
    return max(float(residuals.squares.sum()) / poisson_squares, floor)


def _shrink_towards_one(returns: Returns, shrinkage_weight: float) -> Returns:
    """Return the weighted mean of the estimate and 1. The estimate has `shrinkage_weight`."""
    poisson_error = _MAX_UNSHRUNK_ERROR / math.sqrt(shrinkage_weight)
    data_error = max(returns.std_error, poisson_error)
    return replace(
        returns,
        coefficient=1 + shrinkage_weight * (returns.coefficient - 1),
        std_error=math.hypot(shrinkage_weight * data_error, (1 - shrinkage_weight) * _PRIOR_SD),
        degrees_of_freedom=returns.degrees_of_freedom / shrinkage_weight**2,
        shrinkage_weight=shrinkage_weight,
    )


def _as_weekdays_by_weeks(rows: Rows) -> Rows:
    """Rearrange a single keyword's rows, with weekdays as the keywords and weeks as the days.

    With one keyword, an effect for each day would fit every row exactly and leave nothing for η.
    """
    order = (rows.days % 7).argsort(kind="stable")
    weeks, weekdays = np.divmod(rows.days[order], 7)
    week_count = math.ceil(rows.p / 7)
    return Rows.from_columns(week_count, weekdays, weeks, rows.exposure[order], rows.outcome[order])
