"""The cases on which the daily model is judged. Each draws a campaign and its truth."""

import csv
import gzip
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from estimator.types import Floats, Integers
from tests.support.data import NO_REAL_CAMPAIGN, real_report

PLANTED = ((1, 0.4), (4, -0.25), (7, 0.25))
"""The length and the lift of each event."""


@dataclass(frozen=True)
class Case:
    start: date
    impressions: Integers  # (n, p)
    clicks: Integers  # (n, p)
    events: list[tuple[int, int, float]] = field(default_factory=list)  # first day, last, lift
    steps: list[tuple[int, float]] = field(default_factory=list)
    returns: float | None = None
    expected: Floats | None = None  # (p,) clicks
    calendar: Floats | None = None  # (p,) as factors


@cache
def real(name: str = "adwords") -> Case:
    """Read without the product's reader."""
    if not (path := real_report(name)):
        raise SystemExit(NO_REAL_CAMPAIGN)
    with gzip.open(path, "rt") as file:
        header, *rows = csv.reader(file)
    columns = dict(zip(map(str.lower, header), zip(*rows, strict=True), strict=True))
    figures = list(columns).index("impressions")
    names = zip(
        *(cells for h, cells in list(columns.items())[:figures] if h != "date"), strict=True
    )
    keywords = np.unique(["\t".join(name) for name in names], return_inverse=True)[1]
    dates = np.array(columns["date"], dtype="datetime64[D]")
    days = (dates - dates.min()).astype(int)
    counts = np.zeros((2, keywords.max() + 1, days.max() + 1), dtype=int)
    for matrix, column in zip(counts, ("impressions", "clicks"), strict=True):
        np.add.at(matrix, (keywords, days), np.array(columns[column], dtype=float).astype(int))
    return Case(dates.min().item(), *counts)


def flat(rng: np.random.Generator, base: Case) -> Case:
    """One click rate for each keyword all year: the real rates, shuffled."""
    rates = rng.permutation(base.clicks.sum(1) / np.maximum(base.impressions.sum(1), 1))
    return _drawn(rng, base, base.impressions * rates[:, None], 1.0, np.ones(base.clicks.shape[1]))


def shifted(rng: np.random.Generator, base: Case) -> Case:
    """Each keyword's days are rotated apart. Drift and bursts stay, and nothing is shared."""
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


def planted(rng: np.random.Generator, base: Case, shapes=PLANTED) -> Case:  # noqa: ANN001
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
    return _drawn(
        rng, base, levels * exposure * season * np.exp(0.2 * drift / drift.std()), 0.7, season
    )


def scaled(rng: np.random.Generator, case: Case, factors: Floats) -> Case:
    """Each click is lost, or brings others, at random."""
    factors = np.broadcast_to(factors, case.clicks.shape)
    changed, clicks = factors != 1, case.clicks.copy()
    whole, part = np.divmod(factors[changed], 1)
    clicks[changed] = clicks[changed] * whole + rng.binomial(clicks[changed], part)
    return replace(case, clicks=clicks)


def _drawn(
    rng: np.random.Generator, base: Case, mu: Floats, returns: float, calendar: Floats
) -> Case:
    truth = {"returns": returns, "expected": mu.sum(0), "calendar": calendar}
    return Case(base.start, base.impressions, rng.poisson(mu), **truth)


CASES: dict[str, Callable[[np.random.Generator, Case], Case]] = {
    "Flat": flat,
    "Shifted": shifted,
    "Small": small,
    "Planted": planted,
    "Step": stepped,
    "Known truth": known_truth,
}
