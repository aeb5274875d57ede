"""Each day's conversions beside those that its clicks would normally bring.

The counts are modelled as negative binomial: Poisson, with a rate that varies from day to day.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import xlogy

from estimator.campaign import Campaign, sums_by
from estimator.daily.incidents.weekday_factors import weekday_factors
from estimator.daily.spans import moving_average
from estimator.types import Floats, Integers, Mask

TINY = 1e-9
"""Added to an expected count that could be 0."""

_PRIOR_CONVERSIONS = 10  # with so many, a keyword's rate is half its own and half the campaign's
_LOCAL_RATE_DAYS = 15  # two weeks, centred
_WINSORISED_QUANTILE = 0.9  # larger squared residuals are cut, so that incidents add little
_WINSORISED_MEAN = 0.83  # of a squared standard normal that is cut at that quantile
_SPIKE_MEDIAN_DAYS = 29  # a centred month
_SPIKE_FACTOR = 4  # a spike has this many times the month's median rate, more than a good sale,
_SPIKE_EXTRA_COUNT = 5  # and this many conversions on top, so that small counts make none
_SMALLEST_MEDIAN_COUNT = 0.5  # avoids dividing by almost nothing in sparse accounts
_SMALLEST_OVERDISPERSION = 1e-4  # the negative binomial needs a value above 0


@dataclass(frozen=True, eq=False)
class KeywordConversions:
    """The rows that have clicks, with their observed and expected conversions."""

    rows: Campaign
    observed: Floats  # (r,)
    expected: Floats  # (r,) at the keyword's own rate, so that a flood of poor clicks is expected

    @classmethod
    def of(cls, campaign: Campaign, counted: Mask) -> Self:
        """An upload with value but no conversions counts each mean row's value as a conversion."""
        rows = campaign.where(counted[campaign.days] & (campaign.clicks > 0))
        if "conversions" in rows.amounts:
            observed = rows.amounts["conversions"]
        else:
            value = rows.amounts["value"]
            observed = value * np.count_nonzero(value) / (value.sum() + TINY)
        clicks = sums_by(rows.keywords, rows.clicks, rows.size)
        conversions = sums_by(rows.keywords, observed, rows.size)
        prior_clicks = _PRIOR_CONVERSIONS * clicks.sum() / (conversions.sum() + TINY)
        rates = (conversions + _PRIOR_CONVERSIONS) / (clicks + prior_clicks + TINY)
        return cls(rows, observed, rows.clicks * rates[rows.keywords])

    def by_day(self) -> "ConversionSeries":
        """Return the daily totals, with the weekday pattern of the rate in the expected ones."""
        p = self.rows.window.days
        observed = sums_by(self.rows.days, self.observed, p)
        expected = sums_by(self.rows.days, self.expected, p)
        days = np.flatnonzero(expected)
        expected *= weekday_factors(observed, expected)
        return ConversionSeries(days, observed[days], expected[days])


@dataclass(frozen=True, eq=False)
class ConversionSeries:
    """Totals of the n days that have clicks. A position is an index into these arrays."""

    days: Integers  # (n,) indices of the window's days
    observed: Floats  # (n,)
    expected: Floats  # (n,) at the average rate of the whole window

    def __len__(self) -> int:
        return len(self.days)

    def without(self, start: int, stop: int) -> "ConversionSeries":
        kept = np.r_[:start, stop : len(self)]
        return ConversionSeries(self.days[kept], self.observed[kept], self.expected[kept])

    def sums(self, starts: Integers | int, stops: Integers | int) -> tuple[Floats, Floats]:
        """Return the observed and the expected totals of each run of positions."""
        observed, expected = (
            (cumulative[stops] - cumulative[starts]).clip(0) for cumulative in self._cumulative
        )
        return observed, expected

    def means_by_weekday(self, values: Floats, positions: Integers) -> Floats:
        """(n,) for each day, the mean of `values`, (n,), over the `positions` with its weekday.

        For a weekday that none of them has, it is the mean over all of them.
        """
        weekdays = self.days % 7
        counts = np.bincount(weekdays[positions], minlength=7)
        means = sums_by(weekdays[positions], values[positions], 7) / np.maximum(counts, 1)
        overall = values[positions].sum() / max(len(positions), 1)
        return np.where(counts > 0, means, overall)[weekdays]

    @cached_property
    def without_spikes(self) -> "ConversionSeries":
        """The series with each day far above the local median rate set to that rate."""
        usual = median_filter(self.observed / self.expected, _SPIKE_MEDIAN_DAYS) * self.expected
        is_spike = (usual > 0) & (self.observed > _SPIKE_FACTOR * usual + _SPIKE_EXTRA_COUNT)
        return ConversionSeries(self.days, np.where(is_spike, usual, self.observed), self.expected)

    @cached_property
    def overdispersion(self) -> float:
        """The squared coefficient of variation of a day's rate, beyond Poisson noise.

        It is a winsorised moment estimate, from Anscombe residuals around the local rate.
        """
        observed, expected = (
            moving_average(totals, _LOCAL_RATE_DAYS) for totals in (self.observed, self.expected)
        )
        local = observed / expected * self.expected
        residuals = _anscombe(self.observed) - _anscombe(local)
        squares = np.minimum(residuals**2, np.quantile(residuals**2, _WINSORISED_QUANTILE))
        excess = squares.mean() / _WINSORISED_MEAN - 1
        median_count = max(np.median(local), _SMALLEST_MEDIAN_COUNT)
        return max(float(excess / median_count), _SMALLEST_OVERDISPERSION)

    @cached_property
    def _cumulative(self) -> tuple[Floats, Floats]:
        return np.append(0, self.observed.cumsum()), np.append(0, self.expected.cumsum())


def _anscombe(counts: Floats) -> Floats:
    """Return the Anscombe transform, which gives Poisson counts a variance of about 1."""
    transformed: Floats = 2 * np.sqrt(counts + 3 / 8)
    return transformed


def deviance(observed: Floats, expected: Floats, overdispersion: Floats | float) -> Floats:
    """Return the negative binomial deviance of each count."""
    shape = 1 / overdispersion
    gamma_term = (observed + shape) * np.log((observed + shape) / (expected + shape))
    deviances: Floats = 2 * (xlogy(observed, observed / expected) - gamma_term)
    return deviances
