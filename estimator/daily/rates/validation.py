"""Checks on a fitted calendar.

- `held_out_gain` cross-validates the search for events and steps over keywords.
- `stability` bootstraps that search over keywords.
- `unfinished_days` tests whether conversions are still arriving for the window's last days.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from estimator.daily.rates.panel import Panel
from estimator.daily.rates.search import Candidates, Term
from estimator.daily.rates.selection import CalendarModel, SearchSpace, select_calendar
from estimator.types import Floats

LONGEST_LAG = 30
"""Conversions are dated by their click, and may arrive up to this many days after it."""

_FOLDS = 2  # each fold costs one more search
_PERFECT_FIT = 1e-9  # a deviance below this share of the total outcome is only rounding

# The test for late conversions. All three are judgement calls.
_MEAN_LAGS = np.array([0.7, 1.5, 3, 6, 10])  # the mean delays that are tried, in days
_LAG_CRITICAL_Z = 3.2  # the z statistic that the best of them must exceed
_NEGLIGIBLE_SHORTFALL = 0.02  # a day that lacks less than about 2% counts as complete


def held_out_gain(model: CalendarModel, panel: Panel, space: SearchSpace) -> float | None:
    """Return the share of Poisson deviance that the calendar removes on held-out keywords.

    Each fold repeats the search and the regression on the other keywords, with the variances of
    `model`. The result is None if there is only one keyword, or no deviance to remove.
    """
    n = panel.rows.n
    null_deviance = panel.null_deviance()
    if n < 2 or null_deviance <= _PERFECT_FIT * panel.rows.keyword_totals.sum():
        return None
    folds = np.empty(n, dtype=int)
    folds[panel.rows.keywords_by_size()] = np.arange(n) % _FOLDS  # so the folds are alike in size

    reduction = 0.0
    for fold in range(_FOLDS):
        is_held_out = folds == fold
        series = panel.resampled_series(np.where(is_held_out, 0.0, 1.0))
        trained = replace(
            model, series=series, terms=space.known, linearised_at=model.calendar_without_events
        )
        if space.most:
            candidates = Candidates(series.has_data, space.direct)
            trained = trained.with_searched_terms(candidates, space.most)
        reduction += panel.deviance_reduction(trained.calendar, is_held_out)
    return reduction / null_deviance


def stability(
    panel: Panel, space: SearchSpace, resamples: int, seed: int, on_progress: Callable[[int], None]
) -> Floats:
    """Return, for each of the p days, the share of resamples with an event within a day of it.

    A resample draws keywords with replacement, and selects the calendar again. `on_progress` is
    called with the number of resamples that are done.
    """
    rng = np.random.default_rng(seed)
    n, order = panel.rows.n, panel.rows.keywords_by_size()
    is_near_event = np.zeros((resamples, panel.rows.p), dtype=bool)
    for resample in range(resamples):
        multiplicities = np.bincount(order[rng.integers(n, size=n)], minlength=n)
        series = panel.resampled_series(multiplicities.astype(float))
        for term in select_calendar(series, space).terms:
            if term.kind != "step":
                is_near_event[resample, max(term.start - 1, 0) : term.stop + 1] = True
        on_progress(resample + 1)
    shares: Floats = is_near_event.mean(0)
    return shares


def unfinished_days(model: CalendarModel) -> int:
    """Return how many of the window's last days seem to lack conversions that are still to come.

    There are two signs, and the one that covers more days decides. The first is a dip or a
    downward step that lasts to the end of the data. The second is a shortfall that grows
    exponentially towards the last day.
    """
    p = model.p
    last_day_with_data = np.flatnonzero(model.series.has_data)[-1]

    def is_final_drop(term: Term, log_lift: float) -> bool:
        is_at_end = term.start >= p - LONGEST_LAG and term.stop >= last_day_with_data
        return log_lift < 0 and term.kind != "known" and is_at_end

    terms = zip(model.terms, model.term_log_lifts, strict=True)
    drops = [term for term, log_lift in terms if is_final_drop(term, log_lift)]
    days_in_drops = max((p - term.start for term in drops), default=0)
    without_drops = replace(model, terms=[term for term in model.terms if term not in drops])
    return min(max(days_in_drops, _days_in_shortfall(without_drops)), LONGEST_LAG, p // 2)


def _days_in_shortfall(model: CalendarModel) -> int:
    """Return the number of last days with a shortfall of the form size × exp(−age / mean lag).

    `age` counts the days back from the last one. Each mean lag gets a score test, and the result
    is 0 unless the best of them is significant.
    """
    ages = np.arange(model.p)[::-1, None]
    shapes = np.exp(-ages / _MEAN_LAGS)
    weighted_shapes = model.smoother.times_precision(shapes)
    information = np.maximum(np.vecdot(weighted_shapes.T, shapes.T), 1e-9)  # never divide by zero
    z = model.log_rates @ weighted_shapes / np.sqrt(information)

    best = int(z.argmin())
    size = -float(z[best]) / math.sqrt(information[best])
    if z[best] < -_LAG_CRITICAL_Z and size > _NEGLIGIBLE_SHORTFALL:
        return math.ceil(float(_MEAN_LAGS[best]) * math.log(size / _NEGLIGIBLE_SHORTFALL))
    return 0
