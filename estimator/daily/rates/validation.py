"""Cross-validation and the bootstrap over keywords, and a test for conversions that lag."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from estimator.daily.rates.panel import Panel
from estimator.daily.rates.search import Candidates
from estimator.daily.rates.selection import CalendarModel, SearchSpace, select_calendar
from estimator.types import Floats

LONGEST_LAG = 30
"""Conversions are dated by their click, and may arrive this many days later."""

_FOLDS = 2
_LAG_DAYS = np.array([0.7, 1.5, 3, 6, 10])
_CLEAR_LAG = 3.2  # z
_NEGLIGIBLE = 0.02


def held_out_gain(model: CalendarModel, panel: Panel, space: SearchSpace) -> float | None:
    """The share of deviance that the calendar removes on keywords that its search never saw."""
    n, deviance = panel.rows.n, panel.flat_deviance()
    if n < 2 or deviance <= 1e-9 * panel.rows.keyword_totals.sum():
        return None
    folds = np.empty(n, dtype=int)
    folds[panel.rows.ranked()] = np.arange(n) % _FOLDS
    gain = 0.0
    for held_out in (folds == fold for fold in range(_FOLDS)):
        days = panel.of(1.0 - held_out)
        own = replace(model, days=days, terms=space.known, guess=model.without_events)
        if space.most:
            own = own.searched(Candidates(days.has_data, space.direct), space.most)
        gain += panel.gain(own.calendar, held_out)
    return gain / deviance


def stability(
    panel: Panel, space: SearchSpace, resamples: int, seed: int, on_progress: Callable[[int], None]
) -> Floats:
    """(p,) the share of redraws of the keywords that find an event within a day of each day."""
    rng, order, n = np.random.default_rng(seed), panel.rows.ranked(), panel.rows.n
    found = np.zeros((resamples, panel.rows.p), dtype=bool)
    for done, near in enumerate(found, 1):
        counts = np.bincount(order[rng.integers(n, size=n)], minlength=n)
        for term in select_calendar(panel.of(counts.astype(float)), space).terms:
            if term.kind != "step":
                near[max(term.start - 1, 0) : term.stop + 1] = True
        on_progress(done)
    shares: Floats = found.mean(0)
    return shares


def unfinished_days(model: CalendarModel) -> int:
    """How many of the window's last days fall short, the more the later they are."""
    p, last = len(model.guess), np.flatnonzero(model.days.has_data)[-1]
    falls = [
        term
        for term, size in zip(model.terms, model.theta[model.of_terms], strict=True)
        if size < 0 and term.kind != "known" and term.start >= p - LONGEST_LAG and term.stop >= last
    ]
    without = replace(model, terms=[term for term in model.terms if term not in falls])
    shapes = np.exp(-np.arange(p)[::-1, None] / _LAG_DAYS)
    weights = without.smoother.unexplained(shapes)
    information = np.maximum(np.vecdot(weights.T, shapes.T), 1e-9)
    z = model.levels @ weights / np.sqrt(information)

    days, best = max((p - term.start for term in falls), default=0), int(z.argmin())
    shortfall = -z[best] / math.sqrt(information[best])
    if z[best] < -_CLEAR_LAG and shortfall > _NEGLIGIBLE:
        days = max(days, math.ceil(_LAG_DAYS[best] * math.log(shortfall / _NEGLIGIBLE)))
    return min(days, LONGEST_LAG, p // 2)
