"""η, the returns to exposure: Poisson quasi-likelihood, with a jackknife over keywords."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from estimator.daily.rates.fixed_effects import FixedEffects
from estimator.daily.rates.rows import Rows
from estimator.types import Floats

LEAST_TRUST = 0.5
"""Below it, η is more assumption than data."""

_UNKNOWN_ERROR = 0.35  # the spread of η about 1 when the data does not tell
_USEFUL_ERROR = 0.2  # beyond it, η is drawn towards 1
_RANGE = (-1.0, 3.0)
_FEW_KEYWORDS = 5
_BLOCK_DAYS = 14
_PILOT_ROWS = 100_000
_TINY = 1e-300


@dataclass(frozen=True)
class Returns:
    coefficient: float
    std_error: float
    degrees_of_freedom: float
    dispersion: float
    """A row's variance over its mean: 1 for Poisson counts, and an amount of money for money."""
    trust: float = 1.0
    """How much of the coefficient is the data's. The rest is the assumption that it is 1."""

    @property
    def lower(self) -> float:
        return self.coefficient - self.half_width()

    @property
    def upper(self) -> float:
        return self.coefficient + self.half_width()

    def half_width(self, tail: float = 0.025) -> float:
        return -float(stdtrit(self.degrees_of_freedom, tail)) * self.std_error


@dataclass(frozen=True, eq=False)
class Residuals:
    values: Floats  # (r,)
    squares: Floats  # (n,) their sums
    free: Floats  # (n,) the outcome that was not spent on fitting the levels


@dataclass(frozen=True, eq=False)
class _Solution:
    """μ = a[keyword] × W × b[day], and x = u[keyword] + v[day] + what neither explains."""

    eta: float
    W: csr_array
    a: Floats
    b: Floats
    u: Floats
    v: Floats


def fit_returns(rows: Rows) -> tuple[Returns, Residuals]:
    """It holds one number for each row. All else is made a block of keywords at a time."""
    alone = rows.n == 1
    if alone:
        rows = _weekdays_by_week(rows)
    solution = _solve(rows)
    residuals, by_keyword, by_day = _scores(rows, solution)
    dispersion = _dispersion(rows, residuals)

    # Poisson's own error says whether there is data enough. The keywords' agreement says how sure.
    trust = min(1.0, _USEFUL_ERROR**2 * float(by_keyword[1].sum()) / dispersion)
    if trust < 1e-6:
        return Returns(1.0, _UNKNOWN_ERROR, math.inf, dispersion, trust=0.0), residuals
    error, freedom = _jackknife(*by_keyword)
    if alone or freedom < _FEW_KEYWORDS:
        firsts = np.arange(0, rows.p, 1 if alone else _BLOCK_DAYS)
        by_period = np.add.reduceat(by_day, firsts, axis=1)
        error, freedom = max(_jackknife(*by_period), (error, freedom))
    returns = Returns(solution.eta, error, freedom, dispersion)
    return returns if trust == 1 else _drawn_to_one(returns, trust), residuals


def _solve(rows: Rows) -> _Solution:
    """Newton's method in log b and η together."""
    totals = rows.keyword_totals
    prior = 1e-9 * float(totals.sum()) / rows.p  # it only keeps the system regular
    # Each step reads all rows, so a large campaign starts from the η of its first keywords.
    is_large = rows.starts[-2] > 5 * _PILOT_ROWS
    eta = _solve(rows.head(_PILOT_ROWS)).eta if is_large else 1.0
    W = rows.matrix(np.empty(len(rows.days)))
    for _, span, block in rows.blocks():
        W.data[span] = block.of_exposure(lambda exposure: exposure**eta)
    b = rows.day_totals / (FixedEffects(W, totals, np.ones(rows.p), prior).flat_totals + _TINY)
    v = np.zeros_like(b)
    for _ in range(40):
        observed, squares, x_by_keyword, x_by_day = _moments(rows, W, eta, b)
        levels = FixedEffects(W, totals, b, prior)
        a, gap = levels.a, rows.day_totals - levels.flat_totals * b

        # u and v are fitted by least squares with the weights μ.
        beyond_keywords = x_by_day - b * ((a * x_by_keyword / totals) @ W)
        v = levels.solve(beyond_keywords, 1e-3, v)
        information = squares - x_by_keyword @ (x_by_keyword / totals) - v @ beyond_keywords

        step = 0.0
        if information > 1e-7 * squares:
            step = (observed - x_by_keyword.sum() - v @ gap) / information
            step = float(np.clip(eta + np.clip(step, -0.5, 0.5), *_RANGE)) - eta
        eta += step
        if abs(step) < 1e-3 and (np.abs(gap) <= 1e-3 * (rows.day_totals + prior)).all():
            break
        b = levels.moved(levels.solve(gap, 1e-2) - step * v)

    u = (x_by_keyword - a * (W @ (levels.b * v))) / totals
    return _Solution(eta, W, a, levels.b, u, v)


def _moments(
    rows: Rows, W: csr_array, eta: float, b: Floats
) -> tuple[float, float, Floats, Floats]:
    """Sets W to exposure^η. Returns Σ yx, Σ μx², and Σ μx by keyword and by day."""
    observed, squares, by_keyword, by_day = 0.0, 0.0, np.empty(rows.n), np.zeros(rows.p)
    for keywords, span, block in rows.blocks():
        w = W.data[span] = block.of_exposure(lambda exposure: exposure**eta)
        terms = w * block.of_day(b)
        a = rows.keyword_totals[keywords] / (block.by_keyword(terms) + _TINY)
        terms *= block.x
        by_keyword[keywords] = a * block.by_keyword(terms)
        by_day += block.by_day(terms, a)
        terms *= block.x
        squares += float(a @ block.by_keyword(terms))
        observed += float(block.x @ block.y)
    return observed, squares, by_keyword, by_day


def _scores(rows: Rows, fit: _Solution) -> tuple[Residuals, Floats, Floats]:
    """The residuals, which take W's place, and η's score and information: (2, n) and (2, p)."""
    residuals = Residuals(fit.W.data, np.empty(rows.n), np.empty(rows.n))
    by_keyword, by_day = np.empty((2, rows.n)), np.zeros((2, rows.p))
    for keywords, span, block in rows.blocks():
        mu = fit.W.data[span] * block.of_keyword(fit.a[keywords]) * block.of_day(fit.b)
        x_left = block.x - block.of_keyword(fit.u[keywords]) - block.of_day(fit.v)
        left = residuals.values[span] = block.y - mu
        for i, terms in enumerate((left * x_left, mu * x_left * x_left)):
            by_keyword[i, keywords] = block.by_keyword(terms)
            by_day[i] += block.by_day(terms)

        squared, totals = block.matrix(mu * mu), rows.keyword_totals[keywords]
        beyond_days = totals - squared @ (1 / (rows.day_totals + _TINY))
        beyond_keyword = 1 - block.by_keyword(squared.data) / totals**2
        residuals.free[keywords] = beyond_days.clip(0) * beyond_keyword.clip(0)
        residuals.squares[keywords] = block.by_keyword(left * left)
    return residuals, by_keyword, by_day


def _jackknife(scores: Floats, information: Floats) -> tuple[float, float]:
    """η's error, from leaving out each cluster in turn, and its degrees of freedom."""
    total = float(information.sum())
    shifts = scores / np.maximum(total - information, 0.05 * total)
    # Satterthwaite's count: low if a few clusters hold most of the information or of the error.
    squares = shifts**2 + 1e-30
    clusters = min(
        total**2 / (information @ information), 3 * squares.sum() ** 2 / (squares @ squares)
    )
    return math.sqrt(squares.sum()), max(float(clusters), 2.0)


def _dispersion(rows: Rows, residuals: Residuals) -> float:
    """Weighted by μ, as the days' totals are. Pearson's would hang on the tiniest rows."""
    free, total = float(residuals.free.sum()), float(rows.keyword_totals.sum())
    if free < total / 20:  # nearly every row is fitted exactly, so take each for one count
        return total / np.count_nonzero(rows.outcome)
    # Some noise must be left, also where cost is an exact multiple of clicks.
    return max(float(residuals.squares.sum()) / free, 1e-4 * total / len(rows.days))


def _drawn_to_one(returns: Returns, trust: float) -> Returns:
    by_poisson = _USEFUL_ERROR / math.sqrt(trust)
    error = math.hypot(trust * max(returns.std_error, by_poisson), (1 - trust) * _UNKNOWN_ERROR)
    return replace(
        returns,
        coefficient=1 + trust * (returns.coefficient - 1),
        std_error=error,
        degrees_of_freedom=returns.degrees_of_freedom / trust**2,
        trust=trust,
    )


def _weekdays_by_week(rows: Rows) -> Rows:
    """A lone keyword cannot be told from its days, so its weekdays stand in for keywords."""
    order = (rows.days % 7).argsort(kind="stable")
    weeks, weekdays = np.divmod(rows.days[order], 7)
    return Rows.kept(-(-rows.p // 7), weekdays, weeks, rows.exposure[order], rows.outcome[order])
