"""A rolling-origin backtest of the click forecast, beside the four-week baseline.

The baseline repeats each weekday's mean of the last four weeks.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimator.daily.demand.forecast import expected_counts
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.series import Series
from estimator.daily.spans import FOUR_WEEKS
from estimator.types import Floats

HORIZONS = 28, 91
"""The lengths in days of the totals that are scored: about a month and a quarter."""

_MOST_ORIGINS = 12  # four weeks apart, so that they cover about one year
_FEWEST_RECENT_DAYS = 7  # of the four weeks before an origin. The baseline needs them
_ORIGINS_PER_ESTIMATE = 6  # standard deviations change slowly, and estimating them takes most time


@dataclass(frozen=True)
class Accuracy:
    """The error of forecast totals, as Σ|forecast − actual| / Σ actual over the origins."""

    days: int  # in each total
    error: float
    plain_error: float  # of the four-week baseline
    origins: int


def backtest(series: Series, regressors: Regressors) -> Iterator[Accuracy]:
    """Yield the accuracy at each horizon that the series is long enough for.

    Each forecast uses only the days before its origin. Days that are left out are in no total.
    """
    p, counted = len(series.counts), series.counted
    origins = range(p - FOUR_WEEKS, FOUR_WEEKS - 1, -FOUR_WEEKS)[:_MOST_ORIGINS][::-1]
    totals_by_horizon = defaultdict(list)
    std_devs = None
    for number, origin in enumerate(origins):
        past = series.before(origin)
        if past.counted[-FOUR_WEEKS:].sum() < _FEWEST_RECENT_DAYS or not past.highest:
            continue
        regressors = regressors.adapted_to([(past.counts, past.counted)])
        posterior = past.fit(regressors, std_devs if number % _ORIGINS_PER_ESTIMATE else None)
        std_devs = posterior.std_devs
        forecast = expected_counts(posterior, past.highest)
        for days in HORIZONS:
            ahead = slice(origin, origin + days)
            if origin + days <= p and counted[ahead].any():
                by_day = series.counts[ahead], forecast[:days], baseline_forecast(past, days)
                totals_by_horizon[days].append(np.array(by_day) @ counted[ahead])

    for days, totals in sorted(totals_by_horizon.items()):
        actual, model, baseline = np.array(totals).T
        if actual.any():
            yield Accuracy(days, _error(model, actual), _error(baseline, actual), len(actual))


def baseline_forecast(past: Series, days: int) -> Floats:
    """Return the next `days` days, each as its weekday's mean of the last four weeks."""
    counts = past.counts[-FOUR_WEEKS:].reshape(-1, 7)
    counted = past.counted[-FOUR_WEEKS:].reshape(-1, 7)
    days_by_weekday = counted.sum(0)
    weekday_means = (counts * counted).sum(0) / days_by_weekday.clip(1)
    return np.resize(np.where(days_by_weekday, weekday_means, counts[counted].mean()), days)


def _error(forecast: Floats, actual: Floats) -> float:
    return float(np.abs(forecast - actual).sum() / actual.sum())
