"""A rolling-origin backtest of the click forecast, beside the four-week baseline.

The baseline repeats each weekday's mean of the last four weeks.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimator.daily.demand import budget
from estimator.daily.demand.projection import expected_counts
from estimator.daily.demand.ratios import expected_ratios, fit_ratio
from estimator.daily.demand.regressors import Regressors
from estimator.daily.demand.series import Series
from estimator.daily.demand.structural import Posterior
from estimator.daily.spans import FOUR_WEEKS
from estimator.types import Floats, Mask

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
    error_given_spend: float | None = None  # None without cost, and before release 1.3


def backtest(
    clicks: Series, regressors: Regressors, cost: Series | None = None
) -> Iterator[Accuracy]:
    """Yield the accuracy at each horizon that the series is long enough for.

    Each forecast uses only the days before its origin, and days that are left out are in no total.
    With `cost`, a second forecast is also told the total that was spent over the horizon.
    """
    p = len(clicks.counts)
    origins = range(p - FOUR_WEEKS, FOUR_WEEKS - 1, -FOUR_WEEKS)[:_MOST_ORIGINS][::-1]
    totals_by_horizon = defaultdict(list)
    std_devs: dict[str, Floats] = {}
    for number, origin in enumerate(origins):
        past = clicks.before(origin)
        if past.counted[-FOUR_WEEKS:].sum() < _FEWEST_RECENT_DAYS or not past.highest:
            continue
        if not number % _ORIGINS_PER_ESTIMATE:
            std_devs.clear()
        regressors = regressors.adapted_to([(past.counts, past.counted)])
        forecast = _PastForecast(past, cost.before(origin) if cost else None, regressors, std_devs)
        for days in HORIZONS:
            ahead = slice(origin, origin + days)
            counted = clicks.counted[ahead]
            if origin + days <= p and counted.any():
                by_day = clicks.counts[ahead], forecast.clicks[:days], baseline_forecast(past, days)
                spend = float(cost.counts[ahead] @ counted) if cost else 0
                totals = *(np.array(by_day) @ counted), forecast.total_given(spend, counted)
                totals_by_horizon[days].append(totals)

    for days, rows in sorted(totals_by_horizon.items()):
        actual, model, baseline, given_spend = np.array(rows).T
        if actual.any():
            errors = _error(model, actual), _error(baseline, actual)
            error_given_spend = _error(given_spend, actual) if cost else None
            yield Accuracy(days, *errors, len(actual), error_given_spend)


class _PastForecast:
    """The click forecast from one origin, with and without knowing the spend."""

    def __init__(
        self,
        clicks: Series,
        cost: Series | None,
        regressors: Regressors,
        std_devs: dict[str, Floats],
    ) -> None:
        """`std_devs` has the standard deviations from earlier origins, and gains missing ones."""

        def remembered(name: str, posterior: Posterior) -> Posterior:
            std_devs[name] = posterior.std_devs
            return posterior

        posterior = remembered("clicks", clicks.fit(regressors, std_devs.get("clicks")))
        self.clicks = expected_counts(posterior, clicks.highest)
        self._cost: Floats | None = None
        if cost is None or not (per_click := cost.per(clicks.counts)).highest:
            return
        self._b = budget.SpendElasticity.of_clicks(clicks, cost.counts).coefficient
        per_spend = budget.clicks_per_spend(clicks, cost.counts, self._b)
        if not per_spend.highest:
            return
        season = regressors.season(posterior.theta)
        posterior = remembered(
            "cost", fit_ratio(per_click, regressors, season, std_devs.get("cost"))
        )
        self._cost = self.clicks * expected_ratios(posterior)
        posterior = remembered("spend", per_spend.fit(regressors, std_devs.get("spend")))
        self._clicks_at_cost = budget.clicks_at_expected_cost(
            expected_counts(posterior, highest=np.inf), self.clicks, self._cost, self._b
        )

    def total_given(self, spend: float, days: Mask) -> float:
        """Return the clicks of the marked days ahead if `spend` goes on them.

        Before the account had any cost, it is the forecast without the spend.
        """
        if self._cost is None:
            return float(self.clicks[: len(days)] @ days)
        spend_ratio = spend / (self._cost[: len(days)] @ days)
        return float(self._clicks_at_cost[: len(days)] @ days * spend_ratio**self._b)


def baseline_forecast(past: Series, days: int) -> Floats:
    """Return the next `days` days, each as its weekday's mean of the last four weeks."""
    counts = past.counts[-FOUR_WEEKS:].reshape(-1, 7)
    counted = past.counted[-FOUR_WEEKS:].reshape(-1, 7)
    days_by_weekday = counted.sum(0)
    weekday_means = (counts * counted).sum(0) / days_by_weekday.clip(1)
    return np.resize(np.where(days_by_weekday, weekday_means, counts[counted].mean()), days)


def _error(forecast: Floats, actual: Floats) -> float:
    return float(np.abs(forecast - actual).sum() / actual.sum())
