"""Detects conversions that are still arriving, and tells them from broken tracking.

The platforms date a conversion by its click, so a fresh report lacks the latest ones. That
shortfall grows gradually towards the last day, whereas broken tracking starts with a sudden drop.
Four models of the last weeks' conversion rate are compared by their negative binomial deviance:
a constant rate, a delay curve, an outage, and a flood of extra clicks that do not convert.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammainc

from estimator.campaign import Campaign
from estimator.daily.incidents.conversion_series import (
    TINY,
    ConversionSeries,
    KeywordConversions,
    deviance,
)
from estimator.daily.spans import FOUR_WEEKS
from estimator.types import Floats, Integers, Mask

LONGEST_DELAY = 30
"""Days. It is the platforms' default conversion window."""

RECENT_DAYS = 7
"""A shortfall that ended this many days before the last day cannot be a delay."""

_MEAN_DELAYS = np.geomspace(0.5, LONGEST_DELAY, 14)  # days, of the gamma distributions tried
_GAMMA_SHAPES = 1, 2  # delays that are most often short, and delays with a typical length
_DELAYED_SHARES = 1, 0.5  # of the conversions. The others arrive at once
_IMPORT_LAGS = 1, 2  # imported conversions are often missing for this many whole days
_LONGEST_FLOOD = 14  # days
_FLOOD_FACTOR = 1.5  # times the usual clicks. Ordinary swings in demand stay below it
_COMPLETE_SHARE = 0.98  # a day with this share of its conversions counts as complete
_CHI_SQUARED_MEDIAN = 0.455  # of a deviance with one degree of freedom
_INFLATION_WITHOUT_HISTORY = 2  # a judgement call, for data too short to show how rates drift

# These thresholds are differences in deviance, tuned on the generated accounts.
_CLEAR_DELAY = 8  # by which the delay must beat a constant rate
# By which an outage must beat the delay, which is far more common, for each of `_DELAYED_SHARES`.
# A delay of half of the conversions looks much like a partial outage, so it gets no such benefit.
_CLEAR_OUTAGE = 4, 0


def incomplete_days(campaign: Campaign, counted: Mask) -> int:
    """Return how many of the window's last days still lack conversions, which may be 0.

    `counted`, (p,), marks the days that are in no incident.
    """
    if not campaign.amounts.keys() & {"conversions", "value"}:
        return 0
    series, p = KeywordConversions.of(campaign, counted).by_day(), campaign.window.days
    if len(series) < 2 * RECENT_DAYS or p - series.days[-1] > RECENT_DAYS:
        return 0
    delay = DelayFit.of(series, max(len(series) - LONGEST_DELAY, 0))
    inflation = _variance_inflation(series, delay.effective_days)
    if not (delay.beats_outage and delay.gain > _CLEAR_DELAY * inflation):
        return 0
    return min(p - delay.first_incomplete_day, LONGEST_DELAY, p // 2)


@dataclass(frozen=True)
class DelayFit:
    """The delay curve that fits the last weeks best, compared with the other two models."""

    gain: float  # the deviance of a constant rate, or of a flood if that is lower, less the curve's
    beats_outage: bool
    effective_days: int  # the length of a block of days that would carry the same evidence
    first_incomplete_day: int  # as an index of the window's days

    @classmethod
    def of(cls, series: ConversionSeries, start: int) -> Self:
        """Fit the positions from `start` on, with four weeks before them to show the full rate."""
        recent = slice(max(start - FOUR_WEEKS, 0), None)
        days = series.days[recent]
        observed, expected = series.observed[recent], series.expected[recent]
        ages = days[-1] - days

        def deviances(shares: Floats) -> Floats:
            """The deviance of each row of relative rates, scaled to the observed total."""
            means = expected * shares + TINY
            means = means * observed.sum() / means.sum(1, keepdims=True) + TINY
            totals: Floats = deviance(observed, means, series.overdispersion).sum(1)
            return totals

        curves = _delay_curves(ages)
        by_curve = deviances(curves)
        best = by_curve.argmin()
        no_delay = deviances(_flood_rates(series)[:, recent]).min()
        outage = deviances(_outage_rates(ages, observed, expected)).min(initial=np.inf)
        margins = np.repeat(_CLEAR_OUTAGE, len(curves) // len(_DELAYED_SHARES))
        missing = 1 - curves[best]
        return cls(
            gain=float(no_delay - by_curve[best]),
            beats_outage=bool((by_curve < outage + margins).any()),
            effective_days=round(missing.sum() ** 2 / (missing @ missing)),
            first_incomplete_day=int(days[np.argmax(curves[best] < _COMPLETE_SHARE)]),
        )


def _delay_curves(ages: Integers) -> Floats:
    """(curves, days) the share of each day's conversions that has arrived, under each curve."""
    elapsed = ages + 0.5  # days from an average click to the end of the last day
    arrived = [
        gammainc(shape, shape * elapsed / mean) for shape in _GAMMA_SHAPES for mean in _MEAN_DELAYS
    ]
    arrived += [ages >= lag for lag in _IMPORT_LAGS]
    return np.array([1 - share * (1 - curve) for share in _DELAYED_SHARES for curve in arrived])


def _flood_rates(series: ConversionSeries) -> Floats:
    """(floods, n) relative rates under which the extra clicks of the last days bring nothing.

    Row k is for a flood on the last k days, so the first row is the constant rate.
    """
    n = len(series)
    rates = np.ones((min(_LONGEST_FLOOD, n // 2) + 1, n))
    for days, row in enumerate(rates[1:], 1):
        before = np.arange(max(n - days - FOUR_WEEKS, 0), n - days)
        usual = series.means_by_weekday(series.expected, before)[-days:]
        if usual.sum() * _FLOOD_FACTOR < series.expected[-days:].sum():
            row[-days:] = np.minimum(usual / series.expected[-days:], 1)
    return rates


def _outage_rates(ages: Integers, observed: Floats, expected: Floats) -> Floats:
    """(outages, days) relative rates that are lower on one run of days, and otherwise 1.

    The runs are all those that end recently and are too long, or too early, for an import lag.
    """
    n = len(ages)
    starts, lasts = np.nonzero(np.tri(n, dtype=bool).T & (ages < RECENT_DAYS))
    is_candidate = (starts > 0) & (ages[starts] >= max(_IMPORT_LAGS))
    starts, lasts = starts[is_candidate, None], lasts[is_candidate, None]
    inside = (starts <= np.arange(n)) & (np.arange(n) <= lasts)
    rate_inside = inside @ observed / (inside @ expected)
    rate_outside = ~inside @ observed / (~inside @ expected) + TINY
    return np.where(inside, np.minimum(rate_inside / rate_outside, 1)[:, None], 1)


def _variance_inflation(series: ConversionSeries, days: int) -> float:
    """Return how much more the rate of `days` days varies than independent days would explain.

    Conversion rates drift, so low last days are weaker evidence than their deviance suggests. Each
    earlier run is compared with the four weeks before it, and the median resists real changes.
    """
    starts = np.arange(FOUR_WEEKS, len(series) - 2 * days)
    if len(starts) < FOUR_WEEKS:
        return _INFLATION_WITHOUT_HISTORY
    observed, expected = series.sums(starts, starts + days)
    observed_before, expected_before = series.sums(starts - FOUR_WEEKS, starts)
    expected = expected * observed_before / expected_before + TINY
    deviances = deviance(observed, expected, series.overdispersion / days)
    return max(float(np.median(deviances)) / _CHI_SQUARED_MEDIAN, 1)
