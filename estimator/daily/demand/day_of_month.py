"""A pattern over the days of the month, as monthly budgets and paydays cause.

Most accounts have none, and its columns would only add noise and time to their fits. So
`shows_monthly_pattern` first tests for one, with a much cheaper model than the full one.
"""

import numpy as np
from scipy.linalg import block_diag

from estimator.campaign import sums_by
from estimator.daily.spans import YEAR, moving_average
from estimator.periods import Window
from estimator.types import Floats, Integers, Mask

_LONGEST_MONTH = 31
_DAYS_FROM_THE_END = 7  # months differ in length, so their last week is also counted backwards
_CORRELATION_DAYS = 4  # the prior correlation of two days' effects falls by e over this distance

_FEWEST_DAYS = 85  # three months. With fewer, two bursts a month apart would pass for a pattern
_MOST_DAYS = 2 * YEAR  # of the latest ones. Older days say little about today's pattern
_CLIPPING_STD_DEVS = 3  # so that a sale or a holiday in one month cannot carry the test
_MEDIAN_ABSOLUTE_NORMAL = 0.6745  # the median of |z|, for a standard normal z
_SIGNAL_TO_NOISE = np.array([0.25, 0.5, 1, 2])  # the sizes of pattern that the test tries
_LOG_BAYES_FACTOR = 6.0
"""The evidence needed, which is odds of about 400 to 1. It was chosen so that hardly any generated
account without a pattern passes."""


def days_of_month(window: Window) -> tuple[Integers, Integers]:
    """Return how many days of its month lie before each day of the window, and how many after."""
    dates = np.datetime64(window.start) + np.arange(window.days)
    months = dates.astype("datetime64[M]")
    return (dates - months).astype(int), (months + 1 - dates).astype(int) - 1


def day_of_month_columns(window: Window) -> Floats:
    """Return columns that give each day of the month an effect, which resembles its neighbours'.

    A month's last day and the next one's first are not neighbours, since budgets restart there.
    """
    days_before, days_after = days_of_month(window)
    from_start = days_before[:, None] == np.arange(_LONGEST_MONTH)
    from_end = days_after[:, None] == np.arange(_DAYS_FROM_THE_END)
    prior_root = block_diag(
        _correlation_root(_LONGEST_MONTH), _correlation_root(_DAYS_FROM_THE_END)
    )
    columns: Floats = np.hstack([from_start, from_end]) @ prior_root
    # Centred, so that the level still stands for an average day of the month.
    columns -= columns.mean(0)
    return columns


def shows_monthly_pattern(counts: Floats, counted: Mask, columns: Floats) -> bool:
    """Return whether the counts clearly depend on the day of the month.

    The log counts, less their level and weekdays, are prewhitened as an AR(1) process and clipped.
    A Bayes factor then compares a ridge regression on the columns with noise alone.

    Args:
        counts: (n,) daily totals, scaled so that their variance is about that of Poisson counts.
        counted: (n,) False for the days to leave out.
        columns: `day_of_month_columns` of at least those n days.
    """
    days = np.flatnonzero(counted)[-_MOST_DAYS:]
    if len(days) < _FEWEST_DAYS / 2 or np.ptp(days) < _FEWEST_DAYS:
        return False
    deviations = _deviations(np.log1p(counts[days]), days)
    if not deviations.any():
        return False

    autocorrelation = deviations[1:] @ deviations[:-1] / (deviations @ deviations)
    y = deviations[1:] - autocorrelation * deviations[:-1]
    X = columns[days[1:]] - autocorrelation * columns[days[:-1]]
    limit = _CLIPPING_STD_DEVS * np.median(np.abs(y)) / _MEDIAN_ABSOLUTE_NORMAL
    y = y.clip(-limit, limit)
    return bool(y.any()) and _log_bayes_factor(X, y) > _LOG_BAYES_FACTOR


def _deviations(logs: Floats, days: Integers) -> Floats:
    """Return the logs of these days less their mean over a month, and less the weekday's mean."""
    positions = days - days[0]
    sums = moving_average(sums_by(positions, logs, positions[-1] + 1), _LONGEST_MONTH)
    shares_counted = moving_average(np.bincount(positions) > 0, _LONGEST_MONTH)
    deviations: Floats = logs - sums[positions] / shares_counted[positions]
    weekday = days % 7
    deviations -= np.bincount(weekday, deviations)[weekday] / np.bincount(weekday)[weekday]
    return deviations.round(9)  # or the rounding errors of constant counts would be tested


def _log_bayes_factor(X: Floats, y: Floats) -> float:
    """Return the log Bayes factor of y = Xθ + noise against y = noise.

    The noise is white, with an unknown standard deviation σ. The prior of θ is N(0, (sσ)² I), with
    the best s of `_SIGNAL_TO_NOISE`.
    """
    eigenvalues, axes = np.linalg.eigh(X.T @ X)
    prior_variances = _SIGNAL_TO_NOISE[:, None] ** 2
    inflation = 1 + prior_variances * eigenvalues
    explained_share = (prior_variances / inflation) @ (y @ X @ axes) ** 2 / (y @ y)
    log_factors = -np.log(inflation).sum(1) / 2 - len(y) / 2 * np.log1p(-explained_share)
    return float(log_factors.max())


def _correlation_root(days: int) -> Floats:
    """Return a Cholesky factor of the prior correlation between the effects of consecutive days."""
    distances = np.abs(np.arange(days)[:, None] - np.arange(days))
    return np.linalg.cholesky(np.exp(-distances / _CORRELATION_DAYS)).astype(float)
