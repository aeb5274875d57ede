"""Simulated campaigns for the accuracy study of the daily model.

Each case is a function that draws a campaign from a real one, and records what it planted there.
`CASES` are the main cases, and `HARD_CASES` probe where the model fails. Shapes use n for keywords
and p for days.
"""

import csv
import gzip
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from estimator.types import Floats, Integers, Mask
from tests.support.data import NO_REAL_CAMPAIGN, real_report

Shapes = tuple[tuple[int, float], ...]
PLANTED: Shapes = ((1, 0.4), (4, -0.25), (7, 0.25))
"""The length and the lift of each event."""


@dataclass(frozen=True)
class Case:
    """A campaign, with as much of the truth behind it as is known."""

    start: date
    impressions: Integers  # (n, p)
    clicks: Integers  # (n, p)
    events: list[tuple[int, int, float]] = field(default_factory=list)  # first day, last, lift
    steps: list[tuple[int, float]] = field(default_factory=list)  # first day, lift
    returns: float | None = None  # the true elasticity η of clicks to impressions
    expected: Floats | None = None  # (p,) each day's expected clicks
    calendar: Floats | None = None  # (p,) each day's multiplier of the click rate


Draw = Callable[[np.random.Generator, Case], Case]


@cache
def real(name: str = "adwords") -> Case:
    """Load a real campaign, without relying on the service's own CSV reader."""
    if not (path := real_report(name)):
        raise SystemExit(NO_REAL_CAMPAIGN)
    with gzip.open(path, "rt") as file:
        header, *rows = csv.reader(file)
    columns = dict(zip(map(str.lower, header), zip(*rows, strict=True), strict=True))
    # The columns before the impressions, apart from the date, identify the keyword.
    leading = list(columns)[: list(columns).index("impressions")]
    names = zip(*(columns[heading] for heading in leading if heading != "date"), strict=True)
    keywords = np.unique(["\t".join(name) for name in names], return_inverse=True)[1]
    dates = np.array(columns["date"], dtype="datetime64[D]")
    days = (dates - dates.min()).astype(int)
    counts = np.zeros((2, keywords.max() + 1, days.max() + 1), dtype=int)
    for matrix, column in zip(counts, ("impressions", "clicks"), strict=True):
        np.add.at(matrix, (keywords, days), np.array(columns[column], dtype=float).astype(int))
    return Case(dates.min().item(), *counts)


def flat(rng: np.random.Generator, base: Case) -> Case:
    """Give each keyword one click rate all year, by shuffling the real keywords' rates."""
    rates = rng.permutation(base.clicks.sum(1) / np.maximum(base.impressions.sum(1), 1))
    return _poisson_case(
        rng, base, base.impressions * rates[:, None], 1.0, np.ones(base.clicks.shape[1])
    )


def shifted(rng: np.random.Generator, base: Case) -> Case:
    """Shift each keyword's days circularly by a random amount.

    Every keyword keeps its real drift and bursts, but the keywords share no calendar.
    """
    n, p = base.clicks.shape
    days = (np.arange(p) + rng.integers(p, size=(n, 1))) % p
    return Case(
        base.start, *(np.take_along_axis(a, days, 1) for a in (base.impressions, base.clicks))
    )


def small(rng: np.random.Generator, base: Case) -> Case:
    """The first 90 days of `shifted`, with 3% of the impressions."""
    case = shifted(rng, base)
    impressions, clicks = case.impressions[:, :90], case.clicks[:, :90]
    clicked = rng.binomial(clicks, 0.03)
    return Case(base.start, clicked + rng.binomial((impressions - clicks).clip(0), 0.03), clicked)


def planted(rng: np.random.Generator, base: Case, shapes: Shapes = PLANTED) -> Case:
    """`shifted`, with each event at a random place in its own part of the year."""
    case = shifted(rng, base)
    factors, events = np.ones(case.clicks.shape[1]), []
    part = len(factors) // len(shapes)
    for place, (days, lift) in zip(rng.permutation(len(shapes)), shapes, strict=True):
        first = int(place * part + rng.integers(10, part - 10 - days))
        factors[first : first + days] = 1 + lift
        events.append((first, first + days - 1, lift))
    return replace(scaled(rng, case, factors), events=events)


def stepped(rng: np.random.Generator, base: Case) -> Case:
    """`shifted`, with 20% more or fewer clicks from some day on."""
    case = shifted(rng, base)
    p = case.clicks.shape[1]
    day, lift = int(rng.integers(30, p - 30)), float(rng.choice([-0.2, 0.2]))
    return replace(scaled(rng, case, 1 + lift * (np.arange(p) >= day)), steps=[(day, lift)])


def known_truth(rng: np.random.Generator, base: Case) -> Case:
    """η = 0.7, a sine season of ±20%, and a slow drift of 20% for each keyword."""
    n, p = base.clicks.shape
    season = 1 + 0.2 * np.sin(2 * np.pi * (np.arange(p) / 365 + rng.random()))
    drift = gaussian_filter1d(rng.standard_normal((n, p + 240)), 30)[:, 120:-120]
    exposure = base.impressions**0.7
    levels = base.clicks.sum(1, keepdims=True) / np.maximum(exposure.sum(1, keepdims=True), 1)
    return _poisson_case(
        rng, base, levels * exposure * season * np.exp(0.2 * drift / drift.std()), 0.7, season
    )


def scaled(rng: np.random.Generator, case: Case, factors: Floats) -> Case:
    """Multiply the expected clicks by `factors`, by dropping or copying clicks at random."""
    factors = np.broadcast_to(factors, case.clicks.shape)
    changed, clicks = factors != 1, case.clicks.copy()
    whole, part = np.divmod(factors[changed], 1)
    clicks[changed] = clicks[changed] * whole + rng.binomial(clicks[changed], part)
    return replace(case, clicks=clicks)


def _poisson_case(
    rng: np.random.Generator, base: Case, mu: Floats, returns: float, calendar: Floats
) -> Case:
    """Draw clicks with the (n, p) means `mu`, and record the truth behind them."""
    truth = {"returns": returns, "expected": mu.sum(0), "calendar": calendar}
    return Case(base.start, base.impressions, rng.poisson(mu), **truth)


CASES: dict[str, Draw] = {
    "Flat": flat,
    "Shifted": shifted,
    "Small": small,
    "Planted": planted,
    "Step": stepped,
    "Known truth": known_truth,
}


def _reshaped(shape: Callable[[Floats], Floats]) -> Draw:
    """`shifted`, times a function of the days since the middle of the year."""

    def draw(rng: np.random.Generator, base: Case) -> Case:
        p = base.clicks.shape[1]
        return scaled(rng, shifted(rng, base), shape(np.arange(p) - p // 2))

    return draw


def _in_some_keywords(rng: np.random.Generator, base: Case, share: float) -> Case:
    case = shifted(rng, base)
    factors = np.ones(case.clicks.shape)
    factors[rng.random(len(factors)) < share, 180:185] = 2
    return replace(scaled(rng, case, factors), events=[(180, 184, share)])


def _largest_bursts(rng: np.random.Generator, base: Case) -> Case:
    case = shifted(rng, base)
    factors = np.ones(case.clicks.shape)
    factors[case.clicks.sum(1).argmax(), 180:185] = 20
    return scaled(rng, case, factors)


def _few(rng: np.random.Generator, base: Case, draw: Draw, keywords: int) -> Case:
    """`draw`, cut down to this many keywords, picked at random from the largest hundred."""
    case = draw(rng, base)
    rows = rng.choice(base.clicks.sum(1).argsort()[-100:], keywords, replace=False)
    return replace(case, impressions=case.impressions[rows], clicks=case.clicks[rows])


def _cut(rng: np.random.Generator, base: Case, ran: Callable[[Integers, Integers], Mask]) -> Case:
    """`shifted`, on the days when `ran(keyword, day)`."""
    case = shifted(rng, base)
    kept = ran(*np.indices(case.clicks.shape))
    return replace(case, impressions=case.impressions * kept, clicks=case.clicks * kept)


def _four_weeks(rng: np.random.Generator, base: Case) -> Case:
    case = shifted(rng, base)
    return replace(case, impressions=case.impressions[:, :28], clicks=case.clicks[:, :28])


def _bids_raised(rng: np.random.Generator, base: Case) -> Case:
    """Each keyword's ad position drifts, and moves its impressions and its click rate together."""
    position = gaussian_filter1d(rng.standard_normal(base.clicks.shape), 10)
    position /= position.std()
    case = replace(base, impressions=rng.poisson(base.impressions * np.exp(0.3 * position)))
    rates = base.clicks.sum(1, keepdims=True) / base.impressions.sum(1, keepdims=True)
    mu = case.impressions * rates * np.exp(0.2 * position)
    return _poisson_case(rng, case, mu, 1.0, np.ones(mu.shape[1]))


HARD_CASES: dict[str, Draw] = {
    "Nothing: four weeks": _four_weeks,
    "Nothing: thirty keywords": partial(_few, draw=shifted, keywords=30),
    "Nothing: ten keywords": partial(_few, draw=shifted, keywords=10),
    "Nothing: five keywords": partial(_few, draw=shifted, keywords=5),
    "Nothing: one keyword": partial(_few, draw=shifted, keywords=1),
    "Nothing: a pause of 108 days": partial(_cut, ran=lambda _, day: (day < 130) | (day >= 238)),
    "Nothing: all keywords replaced in midyear": partial(
        _cut, ran=lambda keyword, day: (keyword % 2 == 0) == (day < 180)
    ),
    "Nothing: each keyword runs for four weeks": partial(
        _cut, ran=lambda keyword, day: (day + 7 * keyword) % 365 < 28
    ),
    "Nothing: the largest keyword bursts twentyfold": _largest_bursts,
    "Planted, five keywords": partial(_few, draw=planted, keywords=5),
    "Planted at +160%, −70% and +100%, ten keywords": partial(
        _few, draw=partial(planted, shapes=((1, 1.6), (4, -0.7), (7, 1.0))), keywords=10
    ),
    "Planted at half the size": partial(planted, shapes=tuple((d, x / 2) for d, x in PLANTED)),
    "Five days doubled in a fifth of the keywords": partial(_in_some_keywords, share=0.2),
    "The same in one of twenty": partial(_in_some_keywords, share=0.05),
    "Three weeks at +25%": _reshaped(lambda t: 1 + 0.25 * ((t >= 0) & (t < 21))),
    "A rise of 30% over a month": _reshaped(lambda t: 1 + 0.3 * np.clip(t / 30, 0, 1)),
    "A burst of +60% that fades in a week": _reshaped(
        lambda t: 1 + 0.6 * (t >= 0) * np.exp(-np.abs(t) / 4)
    ),
    "Bids move impressions and click rates together": _bids_raised,
}
