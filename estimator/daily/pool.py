"""Pooling keywords into days, and asking afterwards whether the keywords agree."""

import numpy as np

from estimator.daily.days import Days
from estimator.daily.levels import balanced
from estimator.daily.returns import Returns
from estimator.daily.rows import Rows
from estimator.types import Floats, Mask

_PRIOR_COUNT = 1.0  # keeps a day with next to nothing from taking its keywords' levels with it
_PRIOR_EVIDENCE = 30  # counts that a keyword needs before its own dispersion weighs half
_SLOW_ROWS = 7
_TINY = 1e-300


class Pool:
    """A keyword weighs the inverse of its dispersion, so that a restless giant drowns no one."""

    def __init__(self, rows: Rows, returns: Returns) -> None:
        self.rows = rows
        unit, W = returns.dispersion, rows.matrix(np.exp(returns.coefficient * rows.x))
        self._observed = rows.matrix(rows.y)
        self._weights, self._slow_share = np.full(rows.n, 1 / unit), 0.0
        levels = balanced(W, rows.keyword_totals, rows.day_totals, _PRIOR_COUNT * unit)
        self._flat = rows.matrix(W.data * rows.of_keyword(levels.a))
        if rows.n > 1:
            self._weigh(unit)
            w = self._weights
            levels = balanced(W, w * rows.keyword_totals, w @ self._observed, _PRIOR_COUNT)
            self._flat = rows.matrix(W.data * rows.of_keyword(levels.a / w))

        w, flat = self._weights, self._flat.data
        self._residuals = rows.matrix(rows.y - self._expected())
        self._squares = rows.matrix(self._residuals.data**2)
        self.days = self.of(np.ones(rows.n))
        per_day, by_keyword = 1 / (self.days.flat + _TINY), rows.by_keyword(flat)
        self._leverage = w * (rows.matrix(flat**2) @ per_day) / by_keyword
        shares = w * rows.keyword_totals / (w @ rows.keyword_totals)
        self.effective_keywords = 1 / float(shares @ shares)
        unusual_x = rows.x - rows.of_keyword(rows.by_keyword(flat * rows.x) / by_keyword)
        self._by_eta: Floats = returns.std_error * (w @ rows.matrix(flat * unusual_x)) * per_day

    def of(self, counts: Floats) -> Days:
        """The days, with each keyword taken this many times."""
        w = self._weights * counts
        observed = w @ self._observed
        squares = (1 - self._slow_share) * ((w * self._weights) @ self._squares)
        return Days(observed, w @ self._flat, np.maximum(1, (squares + 2) / (observed + 2)))

    def disagreement(self, readers: Floats, guess: Floats) -> Floats:
        """(k, k) the covariance of `readers @ log levels` by the jackknife over keywords."""
        per_count = readers.T / np.maximum(self.days.flat * np.exp(guess), 1e-9)[:, None]
        shifts = self._residuals @ per_count
        shifts *= (self._weights / np.maximum(1 - self._leverage, 0.1))[:, None]
        covariance: Floats = shifts.T @ shifts
        return covariance

    def gain(self, calendar: Floats, keywords: Mask) -> float:
        """The deviance that a calendar removes from these keywords, each at its own level."""
        totals, flat = self.rows.keyword_totals, self._flat
        rescaled = np.log((flat @ np.exp(calendar)) / (flat @ np.ones(len(calendar))))
        return 2 * float((self._observed @ calendar - totals * rescaled)[keywords].sum())

    def flat_deviance(self) -> float:
        rows, flat = self.rows, self._flat.data
        levels = np.log(rows.keyword_totals / rows.by_keyword(flat))
        y = rows.y[some := rows.y > 0]
        return 2 * float(y @ np.log(y / flat[some]) - rows.keyword_totals @ levels)

    def shift_by_returns(self, readers: Floats) -> Floats:
        """(k,) how far `readers @ log levels` moves if η is off by its standard error."""
        return readers @ self._by_eta

    def _expected(self) -> Floats:
        """(r,) with every day at its own level."""
        w = self._weights
        day_levels = (w @ self._observed) / (w @ self._flat + _TINY)
        expected: Floats = self._flat.data * self.rows.of_day(day_levels)
        return expected

    def _weigh(self, unit: float) -> None:
        rows, mu = self.rows, self._expected()
        residuals = rows.y - mu
        squares = rows.by_keyword(residuals**2)
        # The outcome that was not spent on fitting the days' and the keyword's own levels.
        free = rows.by_keyword(mu * (1 - mu * rows.of_day(1 / (rows.day_totals + _TINY))))
        free = (free * (1 - rows.by_keyword(mu * mu) / rows.keyword_totals**2)).clip(0)

        def dispersion(squares: Floats, free: Floats, usual: float) -> Floats:
            return (squares + _PRIOR_EVIDENCE * usual**2) / (free + _PRIOR_EVIDENCE * usual)

        w = 1 / dispersion(squares, free, unit)
        usual = float(dispersion(unit * w @ squares, unit * w @ free, unit))
        w = 1 / dispersion(squares, free, usual)

        # What outlasts a week is drift. It bends the season, and blurs no single day.
        scaled = residuals * rows.of_keyword(w)
        lasting = scaled[_SLOW_ROWS:] @ scaled[:-_SLOW_ROWS] / (scaled @ scaled + _PRIOR_EVIDENCE)
        self._slow_share = float(np.clip(lasting, 0, 0.9))
        self._weights = w / (1 - self._slow_share)
