"""A generated campaign: a year of an outdoor shop's keywords, with a season and three dates."""

from datetime import date
from functools import cache
from itertools import accumulate, product

import numpy as np

from estimator.functional.result import grid_weights
from estimator.functional.steady import log_impressions
from estimator.periods import Window
from estimator.types import Floats, Integers

WINDOW = Window(date(2025, 1, 1), 365)
PLANTED = {date(2025, 4, 18): -0.18, date(2025, 7, 8): 0.22, date(2025, 11, 28): 0.3}

_PRODUCTS = (
    *("rain jacket", "hiking boots", "tent", "sleeping bag", "backpack", "trail shoes", "fleece"),
    *("head torch", "camping stove", "down jacket", "walking poles", "base layer", "dry bag"),
    *("sleeping mat", "hammock", "climbing rope", "sun hat", "ski gloves", "gaiters", "cool box"),
)
_PREFIXES = ("", "best ", "cheap ", "lightweight ", "womens ", "kids ")
_SUFFIXES = ("", " sale", " review", " near me", " online")


def seasonal_curve() -> Floats:
    """β, which is highest in late summer."""
    t = np.linspace(0, 1, WINDOW.days)
    return 0.62 + 0.5 * np.cos(2 * np.pi * (t - 0.6))


@cache
def example_csv() -> bytes:
    # RandomState, since NumPy promises that its numbers never change.
    random = np.random.RandomState(2025)
    keywords = ["".join(parts) for parts in product(_PREFIXES, _PRODUCTS, _SUFFIXES)]
    impressions = _impressions(random, len(keywords))
    points = np.array([WINDOW.index_of(day) for day in PLANTED])
    weights = grid_weights(seasonal_curve(), points, np.array(list(PLANTED.values())))
    log_clicks = 2.9 + log_impressions(impressions) @ weights + random.normal(0, 0.2, len(keywords))

    days = [str(day) for day in WINDOW.dates]
    lines = ["keyword,date,impressions,clicks"]
    for keyword, shown, total in zip(keywords, impressions, np.exp(log_clicks), strict=True):
        clicks = np.minimum(random.multinomial(round(total), shown / shown.sum()), shown)
        rows = zip(days, shown.tolist(), clicks.tolist(), strict=True)
        lines += [f"{keyword},{day},{seen},{clicked}" for day, seen, clicked in rows if seen]
    return "\n".join([*lines, ""]).encode()


def _impressions(random: np.random.RandomState, n: int) -> Integers:
    """Each keyword has a size, a peak season, quiet weekends and slow swings of its own."""
    day = np.arange(WINDOW.days)
    size = random.normal(4.2, 1.1, (n, 1))
    peak, height = random.normal(200, 60, (n, 1)), random.uniform(0, 0.6, (n, 1))
    season = height * np.cos(2 * np.pi * (day - peak) / 365)
    weekend = -0.15 * np.array([d.weekday() >= 5 for d in WINDOW.dates])
    shocks = random.normal(0, 0.16, (n, len(day) + 100)).T
    swings = np.array(list(accumulate(shocks, lambda level, new: 0.97 * level + new))[100:]).T
    noise = random.normal(0, 0.3, swings.shape)
    impressions: Integers = random.poisson(np.exp(size + season + weekend + swings + noise))
    impressions[::50, : WINDOW.days // 2] = 0  # these started in July, so the fit drops them
    return impressions
