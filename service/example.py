"""Generated campaigns of an outdoor shop.

A keyword's clicks in the year follow the paper's model, with a season and three dates. How they
fall on the days follows the daily model, with returns, weekdays and three events.
"""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import cache
from itertools import accumulate, product
from typing import Any

import numpy as np

from estimator.functional.result import grid_weights
from estimator.functional.steady import log_impressions
from estimator.periods import Period, Window
from estimator.types import Floats, Integers

WINDOW = Window(date(2025, 1, 1), 365)
PLANTED = {date(2025, 4, 18): -0.18, date(2025, 7, 8): 0.22, date(2025, 11, 28): 0.3}
EVENTS = {
    Period("A summer sale", date(2025, 6, 12), date(2025, 6, 18)): 0.25,
    Period("Black Friday", date(2025, 11, 28), date(2025, 12, 1)): 0.4,
    Period("Christmas Day", date(2025, 12, 24), date(2025, 12, 26)): -0.3,
}
RETURNS = 0.8

TWO_YEARS = Window(date(2024, 1, 1), 731)
BLACK_FRIDAYS = (date(2024, 11, 29), date(2025, 11, 28))
CONVERSION_LIFT = 0.8  # from Black Friday to Cyber Monday

_WEEKDAYS = (1.04, 1.02, 1.0, 0.98, 0.94, 0.94, 1.08)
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

    by_day, calendar = np.random.RandomState(1), _calendar(WINDOW, EVENTS)
    clicks = []
    for shown, total in zip(impressions, np.exp(log_clicks), strict=True):
        in_the_year = np.minimum(random.multinomial(round(total), shown / shown.sum()), shown).sum()
        clicks.append(_spread(by_day, in_the_year, shown**RETURNS * calendar, shown))
    return _csv(WINDOW, keywords, impressions=impressions, clicks=np.array(clicks))


@cache
def conversions_example_csv() -> bytes:
    """Two years with conversions, their value and cost, to plan the next from."""
    random, keywords = np.random.RandomState(2026), [k + s for k in _PRODUCTS for s in _SUFFIXES]
    weekends = [Period("", day, day + timedelta(3)) for day in BLACK_FRIDAYS]
    impressions = _impressions(random, len(keywords), TWO_YEARS)

    def each(mean: float, spread: float) -> Floats:
        return random.lognormal(np.log(mean), spread, (len(keywords), 1))

    def lifted(lift: float) -> Floats:
        return _calendar(TWO_YEARS, dict.fromkeys(weekends, lift))

    clicks = random.poisson(each(0.15, 0.3) * impressions**RETURNS * lifted(0.2))
    clicks = np.minimum(clicks, impressions)
    conversions = random.poisson(clicks * each(0.06, 0.3) * lifted(CONVERSION_LIFT))
    value = random.gamma(4 * conversions, each(20, 0.4)).round(2)
    cost = random.gamma(6 * clicks, each(0.1, 0.3) * lifted(0.25)).round(2)
    amounts: dict[str, Any] = {"conversions": conversions, "conversion_value": value, "cost": cost}
    return _csv(TWO_YEARS, keywords, impressions=impressions, clicks=clicks, **amounts)


def _calendar(window: Window, events: Mapping[Period, float]) -> Floats:
    factors = np.array([_WEEKDAYS[day.weekday()] for day in window.dates])
    factors *= 1 + 0.1 * np.cos(2 * np.pi * (np.arange(window.days) - 190) / 365.25)
    for period, lift in events.items():
        factors[window.slice_of(period)] *= 1 + lift
    return factors


def _spread(random: np.random.RandomState, total: int, weights: Floats, room: Integers) -> Integers:
    """No day gets more clicks than it has impressions."""
    clicks = np.zeros_like(room)
    while left := total - clicks.sum():
        open_days = weights * (clicks < room)
        clicks = np.minimum(clicks + random.multinomial(left, open_days / open_days.sum()), room)
    return clicks


def _csv(window: Window, keywords: Sequence[str], **figures: Integers | Floats) -> bytes:
    days, lines = [str(day) for day in window.dates], [",".join(("keyword", "date", *figures))]
    for keyword, *columns in zip(keywords, *(f.tolist() for f in figures.values()), strict=True):
        rows = zip(days, *columns, strict=True)
        lines += [",".join((keyword, *map(str, row))) for row in rows if row[1]]
    return "\n".join([*lines, ""]).encode()


def _impressions(random: np.random.RandomState, n: int, window: Window = WINDOW) -> Integers:
    """Each keyword has a size, a peak season, quiet weekends and slow swings of its own."""
    day = np.arange(window.days)
    size = random.normal(4.2, 1.1, (n, 1))
    peak, height = random.normal(200, 60, (n, 1)), random.uniform(0, 0.6, (n, 1))
    season = height * np.cos(2 * np.pi * (day - peak) / 365)
    weekend = -0.15 * np.array([d.weekday() >= 5 for d in window.dates])
    shocks = random.normal(0, 0.16, (n, len(day) + 100)).T
    swings = np.array(list(accumulate(shocks, lambda level, new: 0.97 * level + new))[100:]).T
    noise = random.normal(0, 0.3, swings.shape)
    impressions: Integers = random.poisson(np.exp(size + season + weekend + swings + noise))
    impressions[::50, : window.days // 2] = 0  # these start late, so the paper's fit drops them
    return impressions
