"""Finds pauses: the keywords that bring half of the clicks nearly stop, and the total falls too.

Wherever the total falls, each keyword is compared with its own previous two weeks. The pause ends
where the cumulative evidence for it peaks, as in a CUSUM control chart. The thresholds were tuned
on the generated accounts and the real campaigns of docs/incidents.md.
"""

import statistics
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammaincc

from estimator.campaign import Campaign, sums_by, to_narrowest_dtype
from estimator.daily.incidents.incident import ALL_BUT_STOPPED, LONG_RUN_DAYS, Run
from estimator.daily.incidents.weekday_factors import weekday_factors
from estimator.daily.spans import FOUR_WEEKS, YEAR_OF_WEEKS, moving_average
from estimator.types import Floats, Integers, Mask

_BASELINE_DAYS = 14  # long enough to average out, and short enough to follow the season
_FEWEST_BASELINE_DAYS = 4  # fewer days cannot show a usual level. A judgement call
_QUARTER = 91  # whole weeks
_FIRST_HORIZON = 32  # days searched for a pause's end. It doubles until the end is inside it
_SUSTAINED_DAYS = 21  # from this length on, a lower level could be the account's usual one

_STOPPED_KEYWORD = 0.17  # a keyword below this share of its baseline impressions has stopped
_QUIET_WEEKDAY = 0.2  # a weekday below this share of the average impressions is off the schedule

# The "stopped share" of a day is the share of the baseline's clicks whose keywords have stopped.
_STOPPED_SHARE_IN_PAUSE = 0.5  # on the median day of a pause
_STOPPED_SHARE_AT_START = 0.4  # gained within two days. Keywords that come and go fade more slowly
_STOPPED_SHARE_AT_END = 0.2  # below it the keywords are back
_LOWEST_CUSUM_REFERENCE = 0.35  # a day with a smaller stopped share is evidence against the pause

# The total clicks, as shares of the baseline.
_TOTAL_IN_PAUSE = 0.65  # above it, other keywords have taken over
_TOTAL_AT_END = 0.5  # above it, and with the keywords back, the pause is over
_TOTAL_CUSUM_REFERENCE = 0.9  # a day above it is evidence against the pause

_FAMILIAR_SHARE = 0.4  # of an earlier low level. Demand can drift that far within months

_FALSE_ALARM_RATE = 0.01  # the accepted chance that a campaign has any such run by accident
_TESTS_PER_DAY = 10  # the effective number of run lengths tried, for a Bonferroni correction
_LULL_BASELINE_DAYS = 29  # a centred month
_SMALLEST_USEFUL_MEDIAN = 2  # the median of smaller counts is too coarse, so the mean is used


def find_pauses(campaign: Campaign, counted: Mask) -> list[Run]:
    """Return the pauses among the `counted` days, in date order, with the dismissed candidates."""
    scan, pauses = _PauseScan(campaign, counted), []
    start = _FEWEST_BASELINE_DAYS
    while start < len(scan.days) - 1:
        length = scan.candidate_length(start)
        if not length:
            start += 1
            continue
        run = scan.confirm(start, start + length)
        if run:
            pauses.append(run)
        # After a rejected candidate, resume within 14 days: by then the lower level is the
        # baseline, and may contain a pause of its own.
        start += length if run and not run.is_dismissed else min(length, _BASELINE_DAYS)
    return pauses


class _Rows(NamedTuple):
    """The campaign's rows on some days."""

    day: Integers  # each row's index among those days
    keyword: Integers
    impressions: Integers
    clicks: Integers


class _PauseScan:
    """The search for pauses. Its positions index `days`, the days on which the ads normally run."""

    def __init__(self, campaign: Campaign, counted: Mask) -> None:
        self._campaign = campaign
        totals = campaign.by_day()
        impressions, clicks = totals["impressions"], totals["clicks"]
        factors = weekday_factors(impressions * counted, counted)
        has_launched = np.cumsum(impressions * counted) > 0
        self.days = np.flatnonzero(counted & has_launched & (factors > _QUIET_WEEKDAY))

        # The totals of those days, adjusted for the weekday.
        self._weekday_factors = factors[self.days]
        self._impressions = impressions[self.days] / self._weekday_factors
        self._clicks = (clicks / weekday_factors(clicks * counted, counted))[self.days]
        self._may_be_baseline = np.ones(len(self.days), dtype=bool)
        self._lull_starts = _lull_starts(self._impressions)

    def candidate_length(self, start: int) -> int:
        """Return for how many days the keywords and the total stay down from `start`, or 0."""
        baseline = self._baseline(start)
        level = _typical(self._clicks[baseline])
        if self._clicks[start] + self._clicks[start + 1] >= 2 * _TOTAL_IN_PAUSE * level:
            return 0
        earlier, now = self._stopped_shares(baseline, np.array([baseline[-2], start]))
        if now - max(earlier, 0) < _STOPPED_SHARE_AT_START:
            return 0

        horizon = _FIRST_HORIZON
        while True:
            ahead = np.arange(start, min(start + horizon, len(self.days)))
            stopped = self._stopped_shares(baseline, ahead)
            evidence = _cumulative_evidence(stopped, self._clicks[ahead] / level)
            length = int(evidence.argmax()) + 1
            if len(ahead) < horizon or length <= horizon // 2:
                break
            horizon *= 2
        is_pause = length > 1 and np.median(stopped[:length]) >= _STOPPED_SHARE_IN_PAUSE
        return length if is_pause else 0

    def confirm(self, start: int, stop: int) -> Run | None:
        """Return the candidate as a run, or None if it is Poisson noise or the end of a peak.

        The run is dismissed if it is a new level, or if the account often has such lulls. The days
        of a pause, unlike those of a dismissed run, are kept out of later baselines.
        """
        if self._is_poisson_noise(start, stop):
            return None
        observed = self._clicks[start:stop].mean()
        expected = _typical(self._clicks[self._baseline(start)])
        is_ongoing = stop == len(self.days)
        stop_day = self._campaign.window.days if is_ongoing else int(self.days[stop - 1]) + 1
        run = Run(int(self.days[start]), stop_day, is_ongoing, float(observed / expected))
        if self._is_common_lull(start, stop) or self._is_new_level(run, start, stop, expected):
            return run._replace(is_dismissed=True)
        if observed >= _TOTAL_IN_PAUSE * min(expected, self._level_after(start, stop)):
            return None
        self._may_be_baseline[start:stop] = False
        return run

    def _is_new_level(self, run: Run, start: int, stop: int, expected: float) -> bool:
        """Return whether the run, at these positions, is a level at which the account operates.

        `expected` is a typical day's clicks before the run.
        """
        if run.ongoing and stop - start >= start:  # it has outlasted the days before it
            return True
        if run.days <= LONG_RUN_DAYS:
            if run.ongoing or run.days < _SUSTAINED_DAYS:
                return False
            return self._is_familiar(_lowest_mean(self._clicks[start:stop], 7), start, expected)
        if self._is_familiar(run.share * expected, start, expected):
            return True
        last_level = _typical(self._clicks[start:stop][-_BASELINE_DAYS:])
        if run.ongoing:
            return last_level >= ALL_BUT_STOPPED * expected
        # A long pause ends in a recovery: the clicks rise at once, unlike after an off-season. If
        # the account kept running, they must also regain their level, and that must be the usual.
        level_after = self._level_after(start, stop)
        rises_at_once = last_level < _TOTAL_IN_PAUSE * level_after
        is_regained = level_after > _TOTAL_AT_END * expected and 2 * (stop - start) < len(self.days)
        return not (rises_at_once and (run.share < ALL_BUT_STOPPED or is_regained))

    def _is_familiar(self, level: float, start: int, expected: float) -> bool:
        """Return whether the account had four weeks near this level in the year before `start`.

        It did if the level is that of an off-season, or of the time between two budget increases.
        """
        lowest = _lowest_mean(self._clicks[self._baseline(start, YEAR_OF_WEEKS)], FOUR_WEEKS)
        return level > _FAMILIAR_SHARE * lowest and lowest < _TOTAL_AT_END * expected

    def _level_after(self, start: int, stop: int) -> float:
        """Return the typical clicks after a candidate. They stay low if a peak has merely ended.

        If too few days follow it, the off-season's level stands in: that of the last quarter or of
        the last year, whichever is lower.
        """
        after = self._clicks[stop : stop + _BASELINE_DAYS]
        if len(after) >= _FEWEST_BASELINE_DAYS:
            return _typical(after)
        baselines = (self._baseline(start, days) for days in (_QUARTER, YEAR_OF_WEEKS))
        return min(_typical(self._clicks[baseline]) for baseline in baselines)

    def _is_common_lull(self, start: int, stop: int) -> bool:
        """Return whether days without ads are so common that this many in a row can be chance."""
        n = len(self.days)
        other_lulls = self._lull_starts.sum() - self._lull_starts[start:stop].sum()
        return bool(n * (other_lulls / n) ** (stop - start) > _FALSE_ALARM_RATE)

    def _is_poisson_noise(self, start: int, stop: int) -> bool:
        """Return whether the counts are so small that the candidate's shortfall can be chance."""
        n, length = len(self.days), stop - start

        def p_value(totals: Floats) -> float:
            expected = totals[self._baseline(start)].mean() * length
            return float(gammaincc(totals[start:stop].sum() + 1, expected))  # Poisson's lower tail

        smallest = min(p_value(self._impressions), p_value(self._clicks))
        return n * _TESTS_PER_DAY * smallest > _FALSE_ALARM_RATE

    def _baseline(self, start: int, days: int = _BASELINE_DAYS) -> Integers:
        """Return the last positions before `start` that are in no pause."""
        return np.flatnonzero(self._may_be_baseline[:start])[-days:]

    def _stopped_shares(self, baseline: Integers, positions: Integers) -> Floats:
        """Return, at each position, the share of the baseline's clicks whose keywords have stopped.

        It is relative to an average baseline day, so keywords that run only now and then add none.
        """
        rows, keywords = self._rows_at(baseline), self._campaign.size
        weights = (1 / (self._weekday_factors[baseline] * len(baseline)))[rows.day]
        mean_impressions = sums_by(rows.keyword, rows.impressions * weights, keywords)
        mean_clicks = sums_by(rows.keyword, rows.clicks * weights, keywords)

        def clicks_of_running_keywords(positions: Integers) -> Floats:
            rows = self._rows_at(positions)
            expected = self._weekday_factors[positions][rows.day] * mean_impressions[rows.keyword]
            is_running = rows.impressions > _STOPPED_KEYWORD * expected
            return sums_by(rows.day, mean_clicks[rows.keyword] * is_running, len(positions))

        normal = max(clicks_of_running_keywords(baseline).mean(), 1e-9)
        shares: Floats = 1 - clicks_of_running_keywords(positions) / normal
        return shares

    def _rows_at(self, positions: Integers) -> _Rows:
        rows_by_day = [self._rows_by_day[day] for day in self.days[positions]]
        day = np.arange(len(positions)).repeat([len(rows) for rows in rows_by_day])
        rows, campaign = np.concatenate(rows_by_day), self._campaign
        columns = campaign.keywords, campaign.impressions, campaign.clicks
        return _Rows(day, *(column[rows] for column in columns))

    @cached_property
    def _rows_by_day(self) -> list[Integers]:
        """Each day's row indices. Computed on demand, since most campaigns have no candidate."""
        days, p = to_narrowest_dtype(self._campaign.days), self._campaign.window.days
        return np.split(days.argsort(kind="stable"), np.bincount(days, minlength=p).cumsum())


def _cumulative_evidence(stopped: Floats, total: Floats) -> Floats:
    """Return the CUSUM of the evidence that a pause goes on, for each day from its first.

    `stopped` is each day's stopped share, and `total` its clicks as a share of the baseline.
    """
    reference = max(stopped[0] / 2, _LOWEST_CUSUM_REFERENCE)
    evidence = np.minimum(stopped - reference, _TOTAL_CUSUM_REFERENCE - total)
    is_back = (stopped < _STOPPED_SHARE_AT_END) & (total > _TOTAL_AT_END)
    if total[:2].mean() < ALL_BUT_STOPPED:
        is_back |= total > _TOTAL_IN_PAUSE  # the account may restart with new keywords
    # The first day on which the ads are back ends the pause, even if they stop again later.
    evidence[np.maximum.accumulate(is_back)] = -1
    cumulative: Floats = evidence.cumsum()
    return cumulative


def _lowest_mean(totals: Floats, days: int) -> float:
    """Return the lowest mean of so many consecutive totals, or of all if they are fewer."""
    return float(sliding_window_view(totals, min(days, len(totals))).mean(1).min())


def _typical(totals: Floats) -> float:
    """Return the median, or the mean for very small counts."""
    median = statistics.median(totals.tolist())  # faster than NumPy's for a few values
    return float(median if median > _SMALLEST_USEFUL_MEDIAN else totals.mean())


def _lull_starts(impressions: Floats) -> Mask:
    """Mark the first day of each run with almost no impressions."""
    baseline = moving_average(impressions, _LULL_BASELINE_DAYS)
    is_low: Mask = impressions <= _STOPPED_KEYWORD * baseline
    return is_low & ~np.roll(is_low, 1)
