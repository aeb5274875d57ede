"""A rolling-origin backtest of the clicks, beside a plain repeat of the last four weeks."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimator.daily.demand.forecast import expected_counts
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.series import Series
from estimator.types import Floats

HORIZONS = 28, 91

_MONTH = 28
_ORIGINS = 12  # so that they go once round the year
_REFIT = 6  # the sizes change slowly, so they are estimated at every sixth origin


@dataclass(frozen=True)
class Accuracy:
    """The errors of totals over some days, as shares of what came."""

    days: int
    error: float
    plain_error: float
    origins: int


def backtest(series: Series, regressors: Regressors) -> Iterator[Accuracy]:
    """Each forecast knows only the days before its origin. Days that do not count are in no sum."""
    p, counted, sums = len(series.counts), series.counted, defaultdict(list)
    posterior = None
    for number, origin in enumerate(range(p - _MONTH, _MONTH - 1, -_MONTH)[:_ORIGINS][::-1]):
        past = series.before(origin)
        if past.counted[-_MONTH:].sum() < _MONTH / 4 or not past.highest:
            continue
        posterior = past.fit(regressors, posterior.sizes if posterior and number % _REFIT else None)
        ours = expected_counts(posterior, past.highest)
        for days in (days for days in HORIZONS if origin + days <= p):
            ahead = slice(origin, origin + days)
            if counted[ahead].any():
                totals = series.counts[ahead], ours[:days], plain_forecast(past, days)
                sums[days].append(np.array(totals) @ counted[ahead])
    for days, rows in sorted(sums.items()):
        came, *forecasts = np.array(rows).T
        if came.any():
            error, plain_error = (float(np.abs(f - came).sum() / came.sum()) for f in forecasts)
            yield Accuracy(days, error, plain_error, len(came))


def plain_forecast(past: Series, days: int) -> Floats:
    """Each weekday's mean of the last four weeks."""
    counts, counted = past.counts[-_MONTH:].reshape(-1, 7), past.counted[-_MONTH:].reshape(-1, 7)
    seen = counted.sum(0)
    means = np.where(seen, (counts * counted).sum(0) / seen.clip(1), counts[counted].mean())
    return np.resize(means, days)
