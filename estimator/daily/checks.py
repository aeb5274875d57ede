"""Putting a calendar to the test: on other keywords, on redrawn ones, and at its fresh end."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from estimator.daily.draft import Draft, Wanted, draft_calendar
from estimator.daily.pool import Pool
from estimator.daily.search import Candidates
from estimator.types import Floats

LONGEST_LAG = 30
"""Conversions are dated by their click, and may arrive this many days later."""

_FOLDS = 2
_LAG_DAYS = np.array([0.7, 1.5, 3, 6, 10])
_CLEAR_LAG = 3.2  # z
_NEGLIGIBLE = 0.02


def held_out_gain(draft: Draft, pool: Pool, wanted: Wanted) -> float | None:
    """The share of deviance that the calendar removes on keywords that its search never saw."""
    n, deviance = pool.rows.n, pool.flat_deviance()
    if n < 2 or deviance <= 1e-9 * pool.rows.keyword_totals.sum():
        return None
    folds = np.empty(n, dtype=int)
    folds[pool.rows.ranked()] = np.arange(n) % _FOLDS
    gain = 0.0
    for held_out in (folds == fold for fold in range(_FOLDS)):
        days = pool.of(1.0 - held_out)
        own = replace(draft, days=days, terms=wanted.known, guess=draft.without_events)
        if wanted.most:
            own = own.searched(Candidates(days.has_data, wanted.direct), wanted.most)
        gain += pool.gain(own.calendar, held_out)
    return gain / deviance


def stability(
    pool: Pool, wanted: Wanted, resamples: int, seed: int, on_progress: Callable[[int], None]
) -> Floats:
    """(p,) the share of redraws of the keywords that find an event within a day of each day."""
    rng, order, n = np.random.default_rng(seed), pool.rows.ranked(), pool.rows.n
    found = np.zeros((resamples, pool.rows.p), dtype=bool)
    for done, near in enumerate(found, 1):
        counts = np.bincount(order[rng.integers(n, size=n)], minlength=n)
        for term in draft_calendar(pool.of(counts.astype(float)), wanted).terms:
            if term.kind != "step":
                near[max(term.start - 1, 0) : term.stop + 1] = True
        on_progress(done)
    shares: Floats = found.mean(0)
    return shares


def unfinished_days(draft: Draft) -> int:
    """How many of the window's last days fall short, the more the later they are."""
    p, last = len(draft.guess), np.flatnonzero(draft.days.has_data)[-1]
    falls = [
        term
        for term, size in zip(draft.terms, draft.theta[draft.of_terms], strict=True)
        if size < 0 and term.kind != "known" and term.start >= p - LONGEST_LAG and term.stop >= last
    ]
    without = replace(draft, terms=[term for term in draft.terms if term not in falls])
    shapes = np.exp(-np.arange(p)[::-1, None] / _LAG_DAYS)
    weights = without.smoother.unexplained(shapes)
    information = np.maximum(np.vecdot(weights.T, shapes.T), 1e-9)
    z = draft.levels @ weights / np.sqrt(information)

    days, best = max((p - term.start for term in falls), default=0), int(z.argmin())
    shortfall = -z[best] / math.sqrt(information[best])
    if z[best] < -_CLEAR_LAG and shortfall > _NEGLIGIBLE:
        days = max(days, math.ceil(_LAG_DAYS[best] * math.log(shortfall / _NEGLIGIBLE)))
    return min(days, LONGEST_LAG, p // 2)
