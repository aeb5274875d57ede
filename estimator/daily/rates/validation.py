"""Checks on a fitted calendar.

- `held_out_gain` cross-validates the search for events and steps over keywords.
- `bootstrap_stability` bootstraps that search over keywords.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from estimator.daily.rates.panel import Panel
from estimator.daily.rates.search import Candidates
from estimator.daily.rates.selection import CalendarModel, SearchSpace, select_calendar
from estimator.types import Floats

_FOLDS = 2  # each fold costs one more search
_PERFECT_FIT = 1e-9  # a deviance below this share of the total outcome is only rounding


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
            model,
            series=series,
            terms=space.known_terms,
            linearised_at=model.calendar_without_events,
        )
        if space.max_terms:
            candidates = Candidates(series.has_data, space.holiday_spans)
            trained = trained.with_searched_terms(candidates, space.max_terms)
        reduction += panel.deviance_reduction(trained.calendar, is_held_out)
    return reduction / null_deviance


def bootstrap_stability(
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
