"""Synthetic campaigns whose daily effects a test chooses."""

from datetime import date, timedelta

import numpy as np

from service import synthetic


def between(first, last, factor):
    """Return a function of the day: `factor` from `first` to `last` (ISO dates), otherwise 1."""
    return lambda day: factor if first <= str(day) <= last else 1


def shop(
    n=40,
    p=120,
    start=date(2025, 9, 1),
    clicks=lambda day: 1,
    conversions=None,
    cost=None,
    runs=lambda day: True,
    rate=0.3,
    order_rate=0.1,
    swing=0.5,
    unit="keyword",
    seed=0,
):
    """Return a CSV of n keywords (or other `unit`s) on p days.

    `clicks`, `conversions` and `cost` are functions that give a day's factor on the click rate, the
    conversion rate and the cost per click. The last two columns exist only if their function is
    given. Days on which `runs` is false get no rows.

    `rate` and `order_rate` scale the clicks and the conversions, and `swing` is the daily standard
    deviation of log impressions. Clicks grow with impressions to the power 0.7, so twice the
    impressions bring 62% more clicks.
    """
    rng = np.random.default_rng(seed)
    days = [start + timedelta(day) for day in range(p)]

    def by_day(factor):
        return np.array([factor(day) for day in days])

    impressions = rng.poisson(np.exp(rng.normal(6, 0.3, (n, 1)) + rng.normal(0, swing, (n, p))))
    clicked = rng.poisson(rate * impressions**0.7 * by_day(clicks))
    columns = {"impressions": impressions, "clicks": clicked}
    if conversions:
        columns["conversions"] = rng.poisson(order_rate * clicked * by_day(conversions))
    if cost:
        columns["cost"] = rng.gamma(6 * clicked, 0.1 * by_day(cost)).round(2)
    names = [f"{unit} {i}" for i in range(n)]
    rows = (
        [name, day, *(f"{figure:g}" for figure in figures)]
        for name, day, *figures in synthetic.daily_rows(names, days, columns.values())
        if runs(day)
    )
    return synthetic.csv_bytes([[unit, "date", *columns], *rows])


BLACK_FRIDAY_CSV = shop(
    clicks=between("2025-10-06", "2025-10-10", 1.3),
    conversions=between("2025-11-28", "2025-12-01", 1.8),
    cost=lambda day: 1,
)
