"""The panel of keywords by days: pooled into one series, with a jackknife over keywords."""

from functools import cached_property

import numpy as np

from estimator.daily.rates.fixed_effects import balanced
from estimator.daily.rates.returns import Residuals, Returns
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.series import DailySeries
from estimator.types import Floats, Mask

_PRIOR_COUNT = 1.0  # keeps a day with next to nothing from taking its keywords' levels with it
_PRIOR_EVIDENCE = 30  # counts that a keyword needs before its own dispersion weighs half
_SLOW_ROWS = 7
_TINY = 1e-300


class Panel:
    """A keyword weighs the inverse of its dispersion, so that a restless giant drowns no one."""

    def __init__(self, rows: Rows, returns: Returns, residuals: Residuals) -> None:
        self.rows, self._unit = rows, returns.dispersion
        self._weights, self._slow_share = np.array([1 / self._unit]), 0.0
        if rows.n > 1:
            self._weights, self._slow_share = _weights(rows, residuals, self._unit)
        w, W = self._weights, rows.matrix(np.exp(returns.coefficient * rows.x))
        self._observed = rows.matrix(rows.y)
        observed = w @ self._observed
        levels = balanced(W, w * rows.keyword_totals, observed, _PRIOR_COUNT)
        W.data *= rows.of_keyword(levels.a / w)
        self._flat, self._flat_totals = W, rows.by_keyword(W.data)

        per_day = 1 / (levels.flat_totals + _TINY)
        left = rows.y - W.data * rows.of_day(observed * per_day)
        self._squares = rows.matrix(left**2)
        self._residuals = rows.matrix((left / self._unit).astype(np.float32))  # enough for an error
        self.days = self.of(np.ones(rows.n))

        self._leverage = w * (rows.matrix(W.data**2) @ per_day) / self._flat_totals
        shares = w * rows.keyword_totals / observed.sum()
        self.effective_keywords = 1 / float(shares @ shares)
        x = rows.matrix(W.data * rows.x)
        unusual_x = w @ x - (w * rows.by_keyword(x.data) / self._flat_totals) @ W
        self._by_returns: Floats = returns.std_error * unusual_x * per_day

    def of(self, counts: Floats) -> DailySeries:
        """The days, with each keyword taken this many times."""
        w = self._weights * counts
        observed = w @ self._observed
        squares = (1 - self._slow_share) * ((w * self._weights) @ self._squares)
        return DailySeries(observed, w @ self._flat, np.maximum(1, (squares + 2) / (observed + 2)))

    @cached_property
    def unweighted(self) -> DailySeries:
        """The days as the campaign's own totals show them."""
        flat = self.rows.by_day(self._flat.data)
        return DailySeries(self.rows.day_totals / self._unit, flat / self._unit, np.ones(len(flat)))

    @property
    def relative_weights(self) -> Floats:
        """(n,) 1 for a keyword of the usual dispersion."""
        weights: Floats = self._weights * self._unit
        return weights

    def by_keyword(self, days: Floats, calendar: Floats) -> tuple[Floats, Floats]:
        """(n, k) the counts observed and expected on each of k sets of days, given as (p, k)."""
        days = days / self._unit
        return self._observed @ days, self._flat @ (days * np.exp(calendar)[:, None])

    def disagreement(self, readers: Floats, guess: Floats) -> Floats:
        """(k, k) the covariance of `readers @ log levels` by the jackknife over keywords."""
        per_count = readers.T / np.maximum(self.days.flat * np.exp(guess), 1e-9)[:, None]
        scale = self._unit * self._weights / np.maximum(1 - self._leverage, 0.1)
        shifts = self._residuals @ per_count.astype(np.float32, order="C") * scale[:, None]
        covariance: Floats = shifts.T @ shifts
        return covariance

    def shift_by_returns(self, readers: Floats) -> Floats:
        """(k,) how far `readers @ log levels` moves if η is off by its standard error."""
        return readers @ self._by_returns

    def gain(self, calendar: Floats, keywords: Mask) -> float:
        """The deviance that a calendar removes from these keywords, each at its own level."""
        rescaled = np.log(self._flat @ np.exp(calendar) / self._flat_totals)
        gains = self._observed @ calendar - self.rows.keyword_totals * rescaled
        return 2 * float(gains[keywords].sum())

    def flat_deviance(self) -> float:
        y, totals = self.rows.y, self.rows.keyword_totals
        by_rows = y @ np.log(y / self._flat.data + _TINY)
        return 2 * float(by_rows - totals @ np.log(totals / self._flat_totals))


def _weights(rows: Rows, residuals: Residuals, unit: float) -> tuple[Floats, float]:
    """(n,), and the share of the keywords' variance that is slow drift."""
    squares, free = residuals.squares, residuals.free

    def dispersion(squares: Floats, free: Floats, usual: float) -> Floats:
        return (squares + _PRIOR_EVIDENCE * usual**2) / (free + _PRIOR_EVIDENCE * usual)

    w = unit / dispersion(squares, free, unit)
    w = 1 / dispersion(squares, free, usual=float(dispersion(w @ squares, w @ free, unit)))

    # What outlasts a week bends the season, and blurs no single day.
    scaled = residuals.values * rows.of_keyword(w)
    lasting = scaled[_SLOW_ROWS:] @ scaled[:-_SLOW_ROWS] / (scaled @ scaled + _PRIOR_EVIDENCE)
    slow_share = float(np.clip(lasting, 0, 0.9))
    return w / (1 - slow_share), slow_share
