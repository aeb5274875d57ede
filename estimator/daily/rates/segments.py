"""Fit the rates of a long window in consecutive segments, so that the time is linear in its days.

The season has a regressor for every twelve days, so the time for one calendar grows with the cube
of its length. A window of more than `MAX_UNSEGMENTED_DAYS` is therefore split:

- The elasticity η is estimated once, from the whole window.
- Each segment has its own calendar, with its own events and steps.
- The calendars are joined at the levels that the whole window's keyword fixed effects give them.
- The weekdays, the outlook and the diagnostics are those of the latest segment.

A step within two weeks of a boundary shows in the joined calendar but is not listed as a step, and
an event that crosses a boundary is tested as two. Shapes use p for the days of the whole window.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from estimator.daily.lifts import Calendar
from estimator.daily.occasions import Occasion
from estimator.daily.rates.measure import Estimation, MeasureFit
from estimator.daily.rates.panel import Panel
from estimator.daily.rates.returns import fit_returns
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.selection import SearchSpace
from estimator.periods import Window
from estimator.types import Floats

MAX_UNSEGMENTED_DAYS = 1830
"""Five years. Up to here the cubic part of the time is small."""

LATEST_SEGMENT_DAYS = 1096
"""Three years, so that the outlook has seen every holiday and season three times."""

_MAX_EARLIER_SEGMENT_DAYS = 731  # two years. A longer segment takes more time for each day
_EMPTY_SEGMENT_ERROR = 2.0  # in log units: wide enough to say that the rate is unknown


@dataclass(frozen=True, eq=False)
class _Segment:
    days: slice  # of the whole window
    estimation: Estimation | None  # None if the measure was never above 0 on these days

    def window_in(self, whole: Window) -> Window:
        return Window(whole.date_at(self.days.start), self.days.stop - self.days.start)

    def renumbered(self, occasions: Sequence[Occasion]) -> list[Occasion]:
        """Return the occasions with their days counted from the segment's first day."""
        return [replace(occasion, day=occasion.day - self.days.start) for occasion in occasions]


@dataclass(frozen=True, eq=False)
class SegmentedEstimation:
    """The counterpart of `Estimation` for a long window."""

    panel: Panel  # of the whole window
    segments: Sequence[_Segment]  # in date order. The last one always has data

    @classmethod
    def of(cls, rows: Rows, space: SearchSpace) -> Self:
        """Estimate η, and select each segment's calendar.

        The segments share `space.max_terms`, and the later ones have the first claim to it.
        """
        returns, residuals = fit_returns(rows)
        segments: list[_Segment] = []
        terms_left = space.max_terms
        for days in reversed(_segment_days(rows)):
            own_rows, estimation = rows.within(days), None
            if own_rows.n:
                own_space = replace(space.within(days), max_terms=terms_left)
                estimation = Estimation.of(own_rows, own_space, returns)
                terms_left -= sum(term.kind != "known" for term in estimation.model.terms)
                if estimation.too_little_data and not segments:
                    terms_left = 0  # the result will say that nothing was searched for
            segments.insert(0, _Segment(days, estimation))
        return cls(Panel(rows, returns, residuals), segments)

    def summarise(
        self,
        window: Window,
        occasions: Sequence[Occasion],
        incomplete_from: date | None = None,
        is_per_click: bool = False,
    ) -> MeasureFit:
        """Return the latest segment's fit, extended by the earlier events, steps and calendars."""
        *earlier, latest = self.segments
        assert latest.estimation is not None
        fit = latest.estimation.summarise(
            latest.window_in(window), latest.renumbered(occasions), incomplete_from, is_per_click
        )
        events, steps, calendars = fit.events, fit.steps, [fit.calendar]
        for segment in reversed(earlier):
            own_window = segment.window_in(window)
            if segment.estimation is None:
                calendars.insert(0, _unknown_calendar(own_window))
                continue
            past = segment.estimation.past(own_window, segment.renumbered(occasions))
            events, steps = past.events + events, past.steps + steps
            calendars.insert(0, past.calendar)
        return replace(fit, events=events, steps=steps, calendar=self._joined(calendars, window))

    def stability(self, resamples: int, seed: int, on_progress: Callable[[int], None]) -> Floats:
        """Return the (p,) stability of `Estimation.stability`, from each segment in turn."""
        shares = np.zeros(self.panel.rows.p)
        fitted = [(each.days, each.estimation) for each in self.segments if each.estimation]
        for index, (days, estimation) in enumerate(fitted):

            def report(done: int, done_before: int = index * resamples) -> None:
                on_progress((done_before + done) // len(fitted))

            shares[days] = estimation.stability(resamples, seed, report)
        return shares

    def _joined(self, calendars: Sequence[Calendar], window: Window) -> Calendar:
        """Join the segments' calendars, each shifted to reproduce its total in the whole panel.

        A segment's keywords have levels of their own, so its calendar is known only up to a
        constant. The errors of different segments are independent, except those of the shifts.
        """
        series = self.panel.series
        log_lifts = np.zeros(window.days)
        in_segment = np.zeros((window.days, len(calendars)), dtype=np.float32)
        level_contrasts = np.zeros((len(calendars), window.days))
        for index, (segment, calendar) in enumerate(zip(self.segments, calendars, strict=True)):
            if segment.estimation is None:
                continue
            days = segment.days
            expected = series.baseline[days] * np.exp(calendar.log_lifts) * calendar.has_data
            shift = math.log(series.observed[days].sum() / expected.sum())
            log_lifts[days] = calendar.log_lifts + shift
            in_segment[days, index] = 1
            level_contrasts[index, days] = expected / expected.sum()

        covariance = self.panel.jackknife_covariance(level_contrasts, log_lifts)
        variances, directions = np.linalg.eigh(covariance)
        from_keywords = directions * np.sqrt(variances.clip(0))
        from_elasticity = self.panel.error_from_elasticity(level_contrasts)
        shift_errors = in_segment @ np.column_stack([from_keywords, from_elasticity])
        own_errors = block_diag(*(calendar.errors for calendar in calendars))
        errors = np.hstack([own_errors, shift_errors], dtype=np.float32)
        has_data = np.concatenate([calendar.has_data for calendar in calendars])
        return Calendar(window, log_lifts, errors, has_data)


def estimate(rows: Rows, space: SearchSpace) -> Estimation | SegmentedEstimation:
    """Fit the rates of one measure, in segments if its window is long."""
    if rows.p <= MAX_UNSEGMENTED_DAYS:
        return Estimation.of(rows, space)
    return SegmentedEstimation.of(rows, space)


def _segment_days(rows: Rows) -> list[slice]:
    """Return the segments in date order. The earlier ones are equally long.

    The latest is counted back from the last day with an outcome, so that it has data even if the
    measure stopped long before the window's end.
    """
    data_stop = int(np.flatnonzero(rows.day_totals)[-1]) + 1
    earlier_days = data_stop - LATEST_SEGMENT_DAYS
    if earlier_days < _MAX_EARLIER_SEGMENT_DAYS / 2:  # too short for a season of its own
        return [slice(0, rows.p)]
    count = math.ceil(earlier_days / _MAX_EARLIER_SEGMENT_DAYS)
    starts = [earlier_days * index // count for index in range(count + 1)]
    return [slice(start, stop) for start, stop in pairwise([*starts, rows.p])]


def _unknown_calendar(window: Window) -> Calendar:
    errors = np.full((window.days, 1), _EMPTY_SEGMENT_ERROR)
    return Calendar(window, np.zeros(window.days), errors, np.zeros(window.days, dtype=bool))
