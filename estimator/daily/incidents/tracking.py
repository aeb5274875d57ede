"""Broken conversion tracking, by a scan statistic over every run of days.

A run's conversions are compared with those that its clicks would bring at the rate of the four
weeks before it, and of those after. The side that is nearer counts, so a season is no incident.
"""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy.special import gammainc, xlogy

from estimator.campaign import Campaign, sums_by
from estimator.daily.incidents.incident import LONGEST_INCIDENT
from estimator.daily.incidents.habits import Run
from estimator.daily.incidents.weekday_factors import weekly_factors
from estimator.daily.spans import moving_average
from estimator.types import Floats, Integers, Mask

_MISSING, _INFLATED = 0.3, 6.0  # of the expected conversions
_SIDE, _SHORTEST_SIDE = 28, 7
_PRICE = 11  # beyond 2 log(days), which the worst run reaches by chance
_PRIOR_CONVERSIONS = 10  # before a keyword's own rate weighs half
_SHORTEST_ONGOING = 3  # imported conversions are often two days late
_MEAN_DELAYS = np.geomspace(0.5, 30, 14)
_TINY = 1e-9

Sign = Literal[-1, 1]


class Tracking:
    """Positions count the days with clicks."""

    def __init__(self, campaign: Campaign, counted: Mask) -> None:
        rows = campaign.where(counted[campaign.days] & (campaign.clicks > 0))
        self._rows, p = rows, campaign.window.days
        conversions = rows.amounts["conversions"]
        seen = sums_by(rows.days, conversions, p)
        # Each keyword at its own rate, so that a flood of poor clicks is no incident.
        clicks = sums_by(rows.keywords, rows.clicks, rows.size)
        prior = _PRIOR_CONVERSIONS * clicks.sum() / (seen.sum() + _TINY)
        rates = sums_by(rows.keywords, conversions, rows.size) + _PRIOR_CONVERSIONS
        self._by_row = rows.clicks * (rates / (clicks + prior + _TINY))[rows.keywords]
        expected = sums_by(rows.days, self._by_row, p)
        self._days = np.flatnonzero(expected)
        self._seen = seen[self._days]
        self._expected = (expected * weekly_factors(seen, expected))[self._days]
        self._last = int(self._days[-1]) if len(self._days) else 0

    def missing(self) -> list[Run]:
        return list(self._runs(-1))

    def inflated(self) -> list[Run]:
        return list(self._runs(1))

    def _runs(self, sign: Sign) -> Iterator[Run]:
        """The clearest first. Each is then taken out, so that it masks no other."""
        while len(self._days) > _SHORTEST_SIDE and (found := self._clearest(sign)):
            start, stop = self._ends(*found, sign)
            days, rate = slice(start, stop), self._rate_beside(start, stop, sign)[0]
            share = float(self._seen[days].sum() / (rate * self._expected[days].sum() + _TINY))
            first, last = int(self._days[start]), int(self._days[stop - 1])
            is_large = share <= _MISSING if sign < 0 else share >= _INFLATED and stop - start > 1
            # Tracking that was set up late, or given up early, has no usual rate to go by.
            has_usual = self._seen[:start].any() or self._seen[stop:].any()
            if is_large and has_usual and last - first < LONGEST_INCIDENT:
                is_late = sign < 0 and self._is_still_arriving(start, stop, float(rate))
                if not is_late and self._is_widespread(first, last, float(rate), sign):
                    yield Run(first, last + 1, last == self._last, share)
            kept = np.r_[:start, stop : len(self._days)]
            self._days, self._seen = self._days[kept], self._seen[kept]
            self._expected = self._expected[kept]

    def _clearest(self, sign: Sign) -> tuple[int, int] | None:
        n = len(self._days)
        starts, lengths = np.divmod(np.arange(n * LONGEST_INCIDENT), LONGEST_INCIDENT)
        stops = starts + lengths + 1
        starts, stops = starts[stops <= n], stops[stops <= n]
        rates, beside = self._rate_beside(starts, stops, sign)
        seen, expected = (_sums(v, starts, stops) for v in (self._seen, self._expected))
        expected = expected * rates + _TINY
        is_large = seen <= _MISSING * expected if sign < 0 else seen >= _INFLATED * expected
        if not is_large.any():
            return None
        starts, stops, beside = starts[is_large], stops[is_large], beside[is_large]
        variance = self._day_noise() / (stops - starts) + 1 / (beside + 0.5)
        deviances = _deviance(seen[is_large], expected[is_large], variance)
        best = deviances.argmax()
        is_clear = deviances[best] > 2 * math.log(n) + _PRICE
        return (int(starts[best]), int(stops[best])) if is_clear else None

    def _rate_beside(
        self, starts: Integers | int, stops: Integers | int, sign: Sign
    ) -> tuple[Floats, Floats]:
        """Seen over expected on the nearer side, and the conversions that this rests on. At an
        end of the window, all its days stand in for the side that is not there."""
        n, sides = len(self._days), []
        whole = [_sums(v, 0, starts) + _sums(v, stops, n) for v in (self._seen, self._expected)]
        for a, b in (np.maximum(starts - _SIDE, 0), starts), (stops, np.minimum(stops + _SIDE, n)):
            seen, expected = (
                np.where(b - a >= _SHORTEST_SIDE, _sums(v, a, b), otherwise)
                for v, otherwise in zip((self._seen, self._expected), whole, strict=True)
            )
            sides.append(((seen + (sign > 0)) / (expected + _TINY), seen))
        rate, seen = np.where(sign * (sides[0][0] - sides[1][0]) > 0, *sides)
        return rate, seen

    def _ends(self, start: int, stop: int, sign: Sign) -> tuple[int, int]:
        """The run that overlaps it whose days are likeliest at its rate, not at that beside it."""
        days = slice(start, stop)
        usual = self._expected * self._rate_beside(start, stop, sign)[0] + _TINY
        share = (self._seen[days].sum() + 0.5) / (usual[days].sum() + 0.5)
        noise = self._day_noise()
        gains = _deviance(self._seen, usual, noise) - _deviance(self._seen, share * usual, noise)
        sums = np.append(0, gains.cumsum())
        through = np.maximum.accumulate(sums[::-1])[-2::-1] - np.minimum.accumulate(sums)[:-1]
        middle = start + int(through[days].argmax())
        earlier, later = gains[middle::-1].cumsum(), gains[middle:].cumsum()
        return middle - int(earlier.argmax()), middle + int(later.argmax()) + 1

    def _day_noise(self) -> float:
        """The squared coefficient of variation of a day's rate, beyond that of counting."""
        rate = moving_average(self._seen, 15) / moving_average(self._expected, 15)
        usual = rate * self._expected
        squares = 4 * (np.sqrt(self._seen + 3 / 8) - np.sqrt(usual + 3 / 8)) ** 2
        # Cut where incidents would swell it. For normal noise that leaves 0.83 of the mean.
        dispersion = np.minimum(squares, np.quantile(squares, 0.9)).mean() / 0.83
        return max(float((dispersion - 1) / max(np.median(usual), 0.5)), 0.01)

    def _is_still_arriving(self, start: int, stop: int, rate: float) -> bool:
        """Late conversions thin out towards the last day, where broken tracking is a cliff."""
        if self._last - self._days[stop - 1] >= _SHORTEST_SIDE:
            return False
        if self._last - self._days[start] + 1 < _SHORTEST_ONGOING:
            return True
        days = np.arange(max(start - _SIDE, 0), len(self._days))
        seen, expected, noise = self._seen[days], self._expected[days], self._day_noise()
        age, inside = self._last - self._days[days] + 0.5, (days >= start) & (days < stop)
        share = seen[inside].sum() / (rate * expected[inside].sum())

        def misfit(arrived: Floats) -> float:
            shape = expected * arrived + _TINY
            return float(_deviance(seen, shape * seen.sum() / shape.sum() + _TINY, noise).sum())

        delayed = min(misfit(gammainc(k, k * age / mean)) for k in (1, 2) for mean in _MEAN_DELAYS)
        return delayed < misfit(np.where(inside, share, 1)) + _PRICE / 2

    def _is_widespread(self, first: int, last: int, rate: float, sign: Sign) -> bool:
        """False if the keywords beside the largest have enough conversions, and as usual."""
        rows, during = self._rows, (self._rows.days >= first) & (self._rows.days <= last)
        seen, expected = (
            sums_by(rows.keywords[during], v[during])
            for v in (rows.amounts["conversions"], rate * self._by_row)
        )
        others = np.arange(len(seen)) != np.argmax(sign * (seen - expected))
        came, usual = seen[others].sum(), expected[others].sum()
        return bool(
            usual < _PRIOR_CONVERSIONS or (came < usual / 2 if sign < 0 else came > 2 * usual)
        )


def _sums(values: Floats, starts: Integers | int, stops: Integers | int) -> Floats:
    cumulative = np.append(0, values.cumsum())
    sums: Floats = cumulative[stops] - cumulative[starts]
    return sums.clip(0)


def _deviance(seen: Floats, expected: Floats, variance: Floats | float) -> Floats:
    """The negative binomial's, whose rate has this squared coefficient of variation."""
    k = 1 / variance
    half = xlogy(seen, seen / expected) - (seen + k) * np.log((seen + k) / (expected + k))
    deviance: Floats = 2 * half
    return deviance
