"""A generated account as real ones are: a peak season, a pause, and a gap in its tracking."""

import csv
import io
from datetime import date
from functools import cache

import numpy as np

from estimator.periods import Period, Window
from estimator.types import Floats

WINDOW = Window(date(2024, 7, 1), 903)  # to 20 December 2026
PAUSE = Period("A card expired", date(2026, 3, 9), date(2026, 3, 17))
GAP = Period("A new checkout lost its tag", date(2026, 8, 11), date(2026, 8, 19))
SALE = Period("A spring sale", date(2026, 5, 12), date(2026, 5, 18))
BLACK_FRIDAYS = date(2024, 11, 29), date(2025, 11, 28), date(2026, 11, 27)

_WEEKDAYS = np.array([1.08, 1.02, 0.98, 0.95, 0.88, 0.93, 1.16])
_CAMPAIGNS = (
    *("Brand", "Jackets", "Boots", "Tents", "Backpacks", "Sleeping bags", "Gifts", "Fleece"),
    *("Stoves", "Climbing", "Kids", "Outlet", "Head torches", "Trail running"),
)


@cache
def account_csv() -> bytes:
    # RandomState, since NumPy promises that its numbers never change.
    random, n = np.random.RandomState(7), len(_CAMPAIGNS)

    def each(mean: float, spread: float) -> Floats:
        return random.lognormal(np.log(mean), spread, (n, 1))

    def swings(size: float, days: float, rows: int) -> Floats:
        phi = np.exp(-1 / days)
        shocks = random.normal(0, size * np.sqrt(1 - phi**2), (rows, WINDOW.days))
        for day in range(1, WINDOW.days):
            shocks[:, day] += phi * shocks[:, day - 1]
        factors: Floats = np.exp(shocks)
        return factors

    runs = np.ones((n, WINDOW.days))
    runs[-2, :240] = runs[-1, 600:] = 0  # one starts late, and one ends early
    runs[1:, WINDOW.slice_of(PAUSE)] = 0
    level = each(2600, 0.6) * _demand() * swings(0.1, 7, 1) * swings(0.2, 15, n)
    impressions = random.poisson(level * runs)
    clicks = random.binomial(impressions, each(0.045, 0.25) * swings(0.05, 3, n))

    weekends = sum(_days_from(day, 0, 3) for day in BLACK_FRIDAYS)
    ordering = (1 + 0.7 * weekends) * (1 + 0.4 * WINDOW.mask_of([SALE]))
    tracked = 1 - 0.93 * WINDOW.mask_of([GAP])
    conversions = random.poisson(clicks * each(0.035, 0.3) * ordering * tracked)
    value = random.gamma(4 * conversions, each(22, 0.3)).round(2)
    cost = random.gamma(6 * clicks, each(0.09, 0.3) * (1 + 0.3 * weekends)).round(2)

    text, figures = io.StringIO(), (impressions, clicks, conversions, value, cost)
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ("date", "campaign", "impressions", "clicks", "conversions", "conversion_value", "cost")
    )
    for day, campaign in zip(*np.nonzero(impressions.T), strict=True):
        row = (figure[campaign, day] for figure in figures)
        writer.writerow((WINDOW.date_at(day), _CAMPAIGNS[campaign], *row))
    return text.getvalue().encode()


def _demand() -> Floats:
    """A rise towards Black Friday, presents until the last delivery, and a quiet Christmas."""
    days = np.arange(WINDOW.days)
    demand: Floats = _WEEKDAYS[(days + WINDOW.start.weekday()) % 7] * 1.12 ** (days / 365)
    for friday in BLACK_FRIDAYS:
        after, christmas = days - WINDOW.index_of(friday), date(friday.year, 12, 25)
        demand *= 1 + 1.3 * np.exp(-(((after - 5) / 20) ** 2))
        demand *= 1 + 0.8 * _days_from(friday, 0, 3) - 0.4 * _days_from(christmas, -1, 1)
    return demand


def _days_from(day: date, first: int, last: int) -> Floats:
    distance = np.arange(WINDOW.days) - (day - WINDOW.start).days
    return np.where((distance >= first) & (distance <= last), 1.0, 0.0)
