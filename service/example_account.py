"""A synthetic ad account for the daily model, which `peses example --account` writes.

It has what real accounts have: weekdays, growth, a peak season, campaigns that start or end midway,
a pause, a sale, and days on which conversion tracking was broken. All parameters are invented.
Changing one, or the order of the random draws, changes the file (see synthetic.py).
"""

from datetime import date
from functools import cache

import numpy as np

from estimator.periods import Period, Window
from estimator.types import Floats, Mask
from service import synthetic

WINDOW = Window(date(2024, 7, 1), 903)  # to 20 December 2026
PAUSE = Period("A card expired", date(2026, 3, 9), date(2026, 3, 17))
TRACKING_GAP = Period("A new checkout lost its tag", date(2026, 8, 11), date(2026, 8, 19))
SALE = Period("A spring sale", date(2026, 5, 12), date(2026, 5, 18))
BLACK_FRIDAYS = date(2024, 11, 29), date(2025, 11, 28), date(2026, 11, 27)

_BLACK_FRIDAY_WEEKENDS = [synthetic.black_friday_weekend(friday) for friday in BLACK_FRIDAYS]
_WEEKDAY_FACTORS = (1.08, 1.02, 0.98, 0.95, 0.88, 0.93, 1.16)  # Monday to Sunday
_YEARLY_GROWTH = 1.12
_HEADER = ("date", "campaign", "impressions", "clicks", "conversions", "conversion_value", "cost")
_CAMPAIGNS = (
    *("Brand", "Jackets", "Boots", "Tents", "Backpacks", "Sleeping bags", "Gifts", "Fleece"),
    *("Stoves", "Climbing", "Kids", "Outlet", "Head torches", "Trail running"),
)


@cache
def account_csv() -> bytes:
    """Return a CSV with a row for each day and campaign that has impressions, in date order."""
    random = np.random.RandomState(7)
    n = len(_CAMPAIGNS)

    def per_campaign(median: float, sigma: float) -> Floats:
        return synthetic.lognormal_column(random, n, median, sigma)

    size = per_campaign(2600, 0.6)
    shared_fluctuation = _fluctuation(random, rows=1, sigma=0.1, decay_days=7)
    own_fluctuation = _fluctuation(random, rows=n, sigma=0.2, decay_days=15)
    mean_impressions = size * _demand() * shared_fluctuation * own_fluctuation
    impressions = random.poisson(mean_impressions * _is_running())

    click_rate = per_campaign(0.045, 0.25) * _fluctuation(random, rows=n, sigma=0.05, decay_days=3)
    clicks = random.binomial(impressions, click_rate)

    promotions = _factor_on(_BLACK_FRIDAY_WEEKENDS, lift=0.7) * _factor_on([SALE], lift=0.4)
    tracked_share = _factor_on([TRACKING_GAP], lift=-0.93)
    conversions = random.poisson(clicks * per_campaign(0.035, 0.3) * promotions * tracked_share)

    # A sum of gamma variables is a gamma variable, so one draw gives the total of a day's
    # conversions (shape 4 each) or clicks (shape 6 each).
    value = random.gamma(4 * conversions, per_campaign(22, 0.3)).round(2)
    cost_scale = per_campaign(0.09, 0.3) * _factor_on(_BLACK_FRIDAY_WEEKENDS, lift=0.3)
    cost = random.gamma(6 * clicks, cost_scale).round(2)

    by_campaign = synthetic.served_rows(
        _CAMPAIGNS, WINDOW.dates, impressions, clicks, conversions, value, cost
    )
    rows = [(day, campaign, *figures) for campaign, day, *figures in by_campaign]
    rows.sort(key=lambda row: row[0])
    return synthetic.csv_bytes([_HEADER, *rows])


def _demand() -> Floats:
    """Return each day's factor on the impressions of all campaigns."""
    days = np.arange(WINDOW.days)
    demand: Floats = synthetic.by_weekday(WINDOW, _WEEKDAY_FACTORS) * _YEARLY_GROWTH ** (days / 365)
    for weekend in _BLACK_FRIDAY_WEEKENDS:
        # The gift season is a bell curve that peaks five days after Black Friday.
        days_from_peak = days - WINDOW.index_of(weekend.start) - 5
        demand *= 1 + 1.3 * np.exp(-((days_from_peak / 20) ** 2))
        year = weekend.start.year
        christmas = Period("Christmas", date(year, 12, 24), date(year, 12, 26))
        demand *= _factor_on([weekend], lift=0.8) * _factor_on([christmas], lift=-0.4)
    return demand


def _is_running() -> Mask:
    """Return whether each campaign ran on each day, shaped (campaigns, days)."""
    is_running = np.ones((len(_CAMPAIGNS), WINDOW.days), dtype=bool)
    is_running[-2, :240] = False  # one campaign starts late
    is_running[-1, 600:] = False  # another ends early
    is_running[1:, WINDOW.slice_of(PAUSE)] = False  # all but "Brand" are paused
    return is_running


def _fluctuation(
    random: np.random.RandomState, rows: int, sigma: float, decay_days: float
) -> Floats:
    """Draw factors around 1, shaped (rows, days), whose logarithm is an AR(1) process.

    The process has the stationary standard deviation `sigma`, and its autocorrelation falls to 1/e
    after `decay_days`.
    """
    phi = np.exp(-1 / decay_days)
    innovations = random.normal(0, sigma * np.sqrt(1 - phi**2), (rows, WINDOW.days))
    factors: Floats = np.exp(synthetic.ar1(innovations, phi))
    return factors


def _factor_on(periods: list[Period], lift: float) -> Floats:
    """Return `1 + lift` on the days of the periods, and 1 on all other days."""
    return np.where(WINDOW.mask_of(periods), 1 + lift, 1.0)
