"""Two synthetic keyword reports of an outdoor shop, which `peses example` writes.

`example_csv` covers one year and suits both models. Each keyword's total clicks follow the paper's
regression (`estimator.functional`), with a seasonal curve and three points of impact: single days
whose impressions have an effect of their own. The total is then distributed over the days as the
daily model (`estimator.daily`) assumes, with weekdays, a season and three events.

`conversions_example_csv` covers two years and adds conversions, their value and cost.

All parameters are invented to give plausible data with effects that a fit can recover. Changing
one, or the order of the random draws, changes the files (see synthetic.py).
"""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from itertools import chain, product

import numpy as np

from estimator.functional.result import grid_weights
from estimator.functional.steady import log_impressions
from estimator.periods import Period, Window
from estimator.types import Floats, Integers
from service import synthetic

# The one-year example.
WINDOW = Window(date(2025, 1, 1), 365)
TRUE_POINTS_OF_IMPACT = {date(2025, 4, 18): -0.18, date(2025, 7, 8): 0.22, date(2025, 11, 28): 0.3}
"""The true points of impact, with their coefficients."""
EVENTS = {
    Period("A summer sale", date(2025, 6, 12), date(2025, 6, 18)): 0.25,
    synthetic.black_friday_weekend(date(2025, 11, 28)): 0.4,
    Period("Christmas Day", date(2025, 12, 24), date(2025, 12, 26)): -0.3,
}
"""The true events, with their relative change in the click rate."""

# The two-year example. The lifts apply from Black Friday to Cyber Monday.
TWO_YEARS = Window(date(2024, 1, 1), 731)
BLACK_FRIDAYS = (date(2024, 11, 29), date(2025, 11, 28))
CLICK_RATE_LIFT = 0.2
CONVERSION_RATE_LIFT = 0.8
COST_PER_CLICK_LIFT = 0.25

# In both examples, a day's clicks are proportional to its impressions raised to this power.
CLICK_ELASTICITY = 0.8

_WEEKDAY_FACTORS = (1.04, 1.02, 1.0, 0.98, 0.94, 0.94, 1.08)  # Monday to Sunday
_BURN_IN_DAYS = 100  # simulated and discarded, so that the AR(1) process starts out stationary
_PRODUCTS = (
    *("rain jacket", "hiking boots", "tent", "sleeping bag", "backpack", "trail shoes", "fleece"),
    *("head torch", "camping stove", "down jacket", "walking poles", "base layer", "dry bag"),
    *("sleeping mat", "hammock", "climbing rope", "sun hat", "ski gloves", "gaiters", "cool box"),
)
_PREFIXES = ("", "best ", "cheap ", "lightweight ", "womens ", "kids ")
_SUFFIXES = ("", " sale", " review", " near me", " online")


def seasonal_curve() -> Floats:
    """Return the true curve β for each day of `WINDOW`. It peaks in late summer."""
    t = np.linspace(0, 1, WINDOW.days)
    return 0.62 + 0.5 * np.cos(2 * np.pi * (t - 0.6))


@cache
def example_csv() -> bytes:
    """Return one year of daily impressions and clicks for 600 keywords."""
    random = np.random.RandomState(2025)
    keywords = ["".join(parts) for parts in product(_PREFIXES, _PRODUCTS, _SUFFIXES)]
    impressions = _draw_impressions(random, len(keywords), WINDOW)

    # The paper's model: log clicks = intercept + weighted sum of log impressions + noise.
    impact_days = np.array([WINDOW.index_of(day) for day in TRUE_POINTS_OF_IMPACT])
    weights = grid_weights(
        seasonal_curve(), impact_days, np.array(list(TRUE_POINTS_OF_IMPACT.values()))
    )
    noise = random.normal(0, 0.2, len(keywords))
    expected_totals = np.exp(2.9 + log_impressions(impressions) @ weights + noise)

    daily_random = np.random.RandomState(1)
    rate_factors = _rate_factors(WINDOW, EVENTS)
    clicks = []
    for shown, expected_total in zip(impressions, expected_totals, strict=True):
        # Reduce the total by the clicks that would exceed the impressions of their day.
        uncapped = random.multinomial(round(expected_total), shown / shown.sum())
        total = np.minimum(uncapped, shown).sum()
        day_weights = shown**CLICK_ELASTICITY * rate_factors
        clicks.append(_distribute_clicks(daily_random, total, day_weights, shown))
    return _keyword_report(WINDOW, keywords, impressions, clicks=np.array(clicks))


@cache
def conversions_example_csv() -> bytes:
    """Return two years of 100 keywords with conversions, their value and cost.

    Black Friday raises the rates in both years, so that a fit expects it again in the next.
    """
    random = np.random.RandomState(2026)
    keywords = ["".join(parts) for parts in product(_PRODUCTS, _SUFFIXES)]
    weekends = [synthetic.black_friday_weekend(friday) for friday in BLACK_FRIDAYS]
    impressions = _draw_impressions(random, len(keywords), TWO_YEARS)

    def per_keyword(median: float, sigma: float) -> Floats:
        """Draw a log-normal value for each keyword, shaped (keywords, 1)."""
        return synthetic.lognormal_column(random, len(keywords), median, sigma)

    def per_day(black_friday_lift: float) -> Floats:
        return _rate_factors(TWO_YEARS, dict.fromkeys(weekends, black_friday_lift))

    click_scale = per_keyword(median=0.15, sigma=0.3)
    mean_clicks = click_scale * impressions**CLICK_ELASTICITY * per_day(CLICK_RATE_LIFT)
    clicks = np.minimum(random.poisson(mean_clicks), impressions)
    conversion_rate = per_keyword(median=0.06, sigma=0.3)
    conversions = random.poisson(clicks * conversion_rate * per_day(CONVERSION_RATE_LIFT))
    # A sum of gamma variables is a gamma variable, so one draw gives the total of a day's
    # conversions (shape 4 each) or clicks (shape 6 each).
    value = random.gamma(4 * conversions, per_keyword(20, 0.4))
    cost = random.gamma(6 * clicks, per_keyword(0.1, 0.3) * per_day(COST_PER_CLICK_LIFT))
    return _keyword_report(
        TWO_YEARS,
        keywords,
        impressions,
        clicks=clicks,
        conversions=conversions,
        conversion_value=value.round(2),
        cost=cost.round(2),
    )


def _draw_impressions(random: np.random.RandomState, n: int, window: Window) -> Integers:
    """Draw Poisson impressions for n keywords, shaped (n, days).

    The log of the mean is the sum of the keyword's size, its own yearly cycle, a weekend dip, a
    slow AR(1) process and daily noise.
    """
    size = random.normal(4.2, 1.1, (n, 1))
    peak_day = random.normal(200, 60, (n, 1))
    amplitude = random.uniform(0, 0.6, (n, 1))
    season = amplitude * np.cos(2 * np.pi * (np.arange(window.days) - peak_day) / 365)
    weekend_dip = synthetic.by_weekday(window, (0, 0, 0, 0, 0, -0.15, -0.15))
    innovations = random.normal(0, 0.16, (n, _BURN_IN_DAYS + window.days))
    drift = synthetic.ar1(innovations, 0.97)[:, _BURN_IN_DAYS:]
    noise = random.normal(0, 0.3, drift.shape)
    impressions: Integers = random.poisson(np.exp(size + season + weekend_dip + drift + noise))
    # Every 50th keyword starts halfway through, to show that the paper's methods drop it.
    impressions[::50, : window.days // 2] = 0
    return impressions


def _rate_factors(window: Window, event_lifts: Mapping[Period, float]) -> Floats:
    """Return each day's factor on a rate, from its weekday, a peak in July and the events."""
    factors = synthetic.by_weekday(window, _WEEKDAY_FACTORS)
    factors *= 1 + 0.1 * np.cos(2 * np.pi * (np.arange(window.days) - 190) / 365.25)
    for period, lift in event_lifts.items():
        factors[window.slice_of(period)] *= 1 + lift
    return factors


def _distribute_clicks(
    random: np.random.RandomState, total: int, weights: Floats, impressions: Integers
) -> Integers:
    """Distribute one keyword's clicks over the days at random, in proportion to `weights`.

    Clicks that exceed a day's impressions are drawn again among the days that still have room.
    """
    clicks = np.zeros_like(impressions)
    while remaining := total - clicks.sum():
        open_weights = np.where(clicks < impressions, weights, 0)
        drawn = random.multinomial(remaining, open_weights / open_weights.sum())
        clicks = np.minimum(clicks + drawn, impressions)
    return clicks


def _keyword_report(
    window: Window, keywords: Sequence[str], impressions: Integers, **columns: Integers | Floats
) -> bytes:
    """Write a CSV with a row for each keyword and day that has impressions."""
    header = ["keyword", "date", "impressions", *columns]
    rows = synthetic.served_rows(keywords, window.dates, impressions, *columns.values())
    return synthetic.csv_bytes(chain([header], rows))
