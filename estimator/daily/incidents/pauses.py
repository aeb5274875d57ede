"""Pauses: keywords that bring half of the clicks all but stop, and the total falls with them.

Where the total falls, each keyword is compared with its own two weeks before. The pause ends where
the cumulative evidence for it peaks, as in a CUSUM chart.
"""

import statistics
from functools import cached_property

import numpy as np
from scipy.special import gammaincc

from estimator.campaign import Campaign, compact, sums_by
from estimator.daily.incidents.incident import LONGEST_INCIDENT
from estimator.daily.incidents.habits import Run
from estimator.daily.incidents.weekday_factors import weekly_factors
from estimator.daily.spans import moving_average
from estimator.types import Floats, Integers, Mask

_USUAL_DAYS, _FEWEST_USUAL_DAYS, _QUARTER, _YEAR = 14, 4, 91, 364
_STOPPED = 0.17  # of a keyword's usual impressions
_HALF = 0.5  # of the usual clicks
_FALLEN = 0.65  # of the usual total
_DAY_OFF = 0.2  # a weekday with less of an average day's impressions tells nothing
_CHANCE = 0.01  # that a campaign has any such run by itself
_RUNS_A_DAY = 10  # how many runs of different lengths have their chance from each day


def find_pauses(campaign: Campaign, counted: Mask) -> list[Run]:
    scan, runs, resumed = _Scan(campaign, counted), [], 0
    for start in range(_FEWEST_USUAL_DAYS, len(scan.days) - 1):
        if start >= resumed and (length := scan.pause_from(start)):
            runs += (found := scan.confirmed(start, start + length))
            # What is no pause is the usual level after two weeks, and may then have one in it.
            resumed = start + (length if found else min(length, _USUAL_DAYS))
    return runs


class _Scan:
    """Positions count the days that can tell: those on which the ads usually run."""

    def __init__(self, campaign: Campaign, counted: Mask) -> None:
        self._campaign, totals = campaign, campaign.by_day()
        shown, clicks = totals["impressions"], totals["clicks"]
        factors = weekly_factors(shown * counted, counted)
        has_begun = np.cumsum(shown * counted) > 0
        self.days = np.flatnonzero(counted & has_begun & (factors > _DAY_OFF))
        self._factors = factors[self.days]
        self._shown = shown[self.days] / self._factors
        self._clicks = (clicks / weekly_factors(clicks * counted, counted))[self.days]
        self._is_usual = np.ones(len(self.days), dtype=bool)
        self._lulls = _lulls(self._shown)

    def pause_from(self, start: int) -> int:
        """For how many days the keywords and the total stay down from there. 0 if they do not."""
        before = self._before(start, _USUAL_DAYS)
        level = _typical(self._clicks[before])
        if self._clicks[start] + self._clicks[start + 1] >= 2 * _FALLEN * level:
            return 0
        # They stop together, where keywords that come and go dwindle.
        earlier, now = self._stopped(before, np.array([before[-2], start]))
        if now - max(earlier, 0) < 0.8 * _HALF:
            return 0
        ahead = np.arange(start, min(start + LONGEST_INCIDENT + 7, len(self.days)))
        stopped = self._stopped(before, ahead)
        evidence = np.minimum(stopped - max(stopped[0], 0.7) / 2, 0.9 - self._clicks[ahead] / level)
        # A day on which the keywords and the total are back ends it, even if they stop again.
        is_back = (stopped < 0.4 * _HALF) & (self._clicks[ahead] > _HALF * level)
        evidence[np.maximum.accumulate(is_back)] = -1
        length = int(evidence.cumsum().argmax()) + 1
        return length if length > 1 and np.median(stopped[:length]) >= _HALF else 0

    def confirmed(self, start: int, stop: int) -> list[Run]:
        """Not what lasts, what chance explains, or the end of a peak."""
        first, last, ongoing = self.days[start], self.days[stop - 1], stop == len(self.days)
        others = np.count_nonzero(self._lulls) - np.count_nonzero(self._lulls[start:stop])
        by_chance = len(self.days) * (others / len(self.days)) ** (stop - start)
        if last - first >= LONGEST_INCIDENT or by_chance > _CHANCE:
            return []
        if all(self._is_counting_noise(v, start, stop) for v in (self._shown, self._clicks)):
            return []
        if ongoing and stop - start >= start:  # it has had longer than the usual level did
            return []
        expected, quarter, year = (
            _typical(self._clicks[self._before(start, n)]) for n in (_USUAL_DAYS, _QUARTER, _YEAR)
        )
        seen, after = self._clicks[start:stop].mean(), self._clicks[stop : stop + _USUAL_DAYS]
        # With no days after it yet, the past must show that it is not the off-season's level.
        beyond = min(quarter, year) if len(after) < _FEWEST_USUAL_DAYS else _typical(after)
        if seen >= _FALLEN * min(expected, beyond):
            return []
        self._is_usual[start:stop] = False
        end = self._campaign.window.days if ongoing else last + 1
        return [Run(int(first), int(end), bool(ongoing), float(seen / expected))]

    def _is_counting_noise(self, totals: Floats, start: int, stop: int) -> bool:
        """Whether Poisson counts at the usual level would fall so low in some run of the window."""
        usual = totals[self._before(start, _USUAL_DAYS)].mean() * (stop - start)
        chance = gammaincc(totals[start:stop].sum() + 1, usual)
        return bool(len(self.days) * _RUNS_A_DAY * chance > _CHANCE)

    def _before(self, start: int, days: int) -> Integers:
        return np.flatnonzero(self._is_usual[:start])[-days:]

    def _stopped(self, before: Integers, ahead: Integers) -> Floats:
        """On each day ahead, the share of the usual clicks whose keywords have all but stopped.
        Keywords that come and go anyway count only as far as they were there every day."""
        n, (day, keyword, shown, clicks) = self._campaign.size, self._rows_on(before)
        weights = 1 / (self._factors[before] * len(before))
        usual_shown, usual_clicks = (sums_by(keyword, v * weights[day], n) for v in (shown, clicks))

        def running(days: Integers) -> Floats:
            day, keyword, shown, _ = self._rows_on(days)
            runs = shown > _STOPPED * self._factors[days][day] * usual_shown[keyword]
            return sums_by(day, usual_clicks[keyword] * runs, len(days))

        stopped: Floats = 1 - running(ahead) / max(running(before).mean(), 1e-9)
        return stopped

    def _rows_on(self, days: Integers) -> tuple[Integers, Integers, Integers, Integers]:
        """Each row's place among these days, its keyword, its impressions and its clicks."""
        by_day, campaign = [self._rows_by_day[day] for day in self.days[days]], self._campaign
        rows, day = np.concatenate(by_day), np.arange(len(days)).repeat([*map(len, by_day)])
        return day, campaign.keywords[rows], campaign.impressions[rows], campaign.clicks[rows]

    @cached_property
    def _rows_by_day(self) -> list[Integers]:
        """Most campaigns never need them."""
        days, p = compact(self._campaign.days), self._campaign.window.days
        return np.split(days.argsort(kind="stable"), np.bincount(days, minlength=p).cumsum())


def _typical(totals: Floats) -> float:
    """The median, unless the counts are so few that it is 0 or 1."""
    return float(median if (median := statistics.median(totals.tolist())) > 2 else totals.mean())


def _lulls(impressions: Floats) -> Mask:
    """The first day of each run with next to no impressions."""
    is_low: Mask = impressions <= _STOPPED * moving_average(impressions, 29)
    return is_low & ~np.roll(is_low, 1)
