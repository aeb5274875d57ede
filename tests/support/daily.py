"""Generated campaigns whose clicks and conversions follow the daily model."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from estimator import fit_daily
from tests.support.campaigns import as_csv

START = date(2024, 1, 1)  # a Monday


def factors(p, *runs):
    """Each run is a first day, a length and a lift."""
    calendar = np.ones(p)
    for first, days, lift in runs:
        first = (first - START).days if isinstance(first, date) else first
        calendar[first : first + days] *= 1 + lift
    return calendar


def spans(events):
    return [((e.start_date - START).days, (e.end_date - e.start_date).days + 1) for e in events]


@dataclass
class Drawn:
    figures: dict  # (n, p) each

    def __getitem__(self, name):
        return self.figures[name]

    def fit(self, **options):
        return fit_daily(start_date=START, **self.figures, **options)

    def only(self, kept):
        return Drawn({name: values * kept for name, values in self.figures.items()})

    def csv(self):
        header = [name.replace("value", "conversion_value") for name in self.figures]
        rows = (
            [f"keyword {i}", START + timedelta(int(t)), *(f[i, t] for f in self.figures.values())]
            for i, t in zip(*np.nonzero(self["impressions"]), strict=True)
        )
        return as_csv([["keyword", "date", *header], *rows])


def draw(n=60, p=180, seed=0, eta=0.8, rate=0.3, calendar=1, conversions=None):
    """`conversions` is the calendar of the conversion rate, if there are any."""
    rng = np.random.default_rng(seed)
    impressions = rng.poisson(np.exp(rng.normal(4.5, 0.7, (n, 1)) + rng.normal(0, 0.5, (n, p))))
    clicks = rng.poisson(rate * rng.lognormal(0, 0.3, (n, 1)) * impressions**eta * calendar)
    figures = {"impressions": impressions, "clicks": clicks}
    if conversions is not None:
        orders = figures["conversions"] = rng.poisson(0.1 * clicks * conversions)
        figures["value"] = rng.gamma(3 * orders, 20).round(2)
        figures["cost"] = rng.gamma(5 * clicks, 0.1).round(2)
    return Drawn(figures)


def black_fridays(seed=0, lifts=(0.8, 0.8), **options):
    """Two years, with more conversions from Black Friday to Cyber Monday."""
    days = date(2024, 11, 29), date(2025, 11, 28)
    rate = factors(731, *((day, 4, lift) for day, lift in zip(days, lifts, strict=True)))
    return draw(**{"n": 30, "p": 731, "seed": seed, "conversions": rate} | options)
