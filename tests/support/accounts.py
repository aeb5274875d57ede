"""Generated ad accounts.

`account` draws its demand from the model's own priors, so intervals are expected to hold on it.
`misspecified_account` breaks the model's assumptions, and is the harder test.
"""

from datetime import timedelta

import numpy as np
from scipy.signal import lfilter

from estimator.campaign import Campaign
from estimator.daily.demand.day_of_month import days_of_month
from estimator.daily.demand.fit import fit_demand
from estimator.daily.demand.usable_days import UsableDays
from estimator.daily.incidents import incidents_in
from estimator.daily.occasions import occasions_in
from estimator.daily.spans import DAYS_AHEAD
from estimator.periods import Window
from tests.support.daily import START, Drawn

WEEK = np.array([1.1, 1.1, 1.05, 1, 0.95, 0.8, 1])  # from Monday, as `START` is


def swings(rng, shape, size, days):
    """In logs: an AR(1) of this size that fades in so many days."""
    phi = np.exp(-1 / days)
    shocks = rng.normal(0, size * np.sqrt(1 - phi**2), shape)
    shocks[..., 0] = rng.normal(0, size, shape[:-1])
    return lfilter([1], [1, -phi], shocks)


def account(
    seed=0, n=12, p=400, clicks=1000, conversions=30, demand=1, tracking=1, restless=1, week=WEEK
):
    """`clicks` and `conversions` are a usual day's. `demand` and `tracking` are factors by day."""
    rng = np.random.default_rng(seed)
    shared = rng.normal(0, 0.012, p).cumsum() + swings(rng, (p,), 0.12, 6) + rng.normal(0, 0.06, p)
    sizes = rng.lognormal(0, 1, (n, 1))
    own = sizes / sizes.sum() * np.exp(swings(rng, (n, p), 0.2, 20))
    level = clicks * own * np.exp(restless * (shared - shared.mean())) * np.resize(week, p)
    impressions = rng.poisson(20 * level * demand)
    clicked = rng.binomial(impressions, 0.05)
    rate = conversions / clicks * np.exp(swings(rng, (p,), 0.1, 10) + rng.normal(0, 0.1, p))
    orders = rng.poisson(clicked * rate * tracking)
    amounts = {"value": rng.gamma(3 * orders, 20).round(2), "cost": rng.gamma(5 * clicked, 0.1)}
    amounts["cost"] = amounts["cost"].round(2)
    return Drawn({"impressions": impressions, "clicks": clicked, "conversions": orders, **amounts})


def _budget_changes(rng, p):
    """Flat, except for a sudden change of the budget about every four months."""
    return np.exp((rng.normal(0, 0.35, p) * (rng.random(p) < 1 / 120)).cumsum())


def _outliers(rng, p):
    """Student's t with three degrees of freedom, where the model assumes normal noise."""
    return np.exp(0.12 * rng.standard_t(3, p).clip(-15, 15))


def _steady_growth(rng, p):
    """Up to 50% a year, up or down, where the model has no slope."""
    return np.exp(rng.uniform(-0.4, 0.4) * (np.arange(p) - p / 2) / 365)


def _slow_cycles(rng, p):
    """Swings that last for weeks, where the model's fade in six days."""
    return np.exp(swings(rng, (p,), 0.25, 30))


def _changing_volatility(rng, p):
    """Calm months and erratic ones, where the model's noise is constant."""
    return np.exp(0.1 * np.exp(swings(rng, (p,), 0.6, 60)) * rng.normal(0, 1, p))


BROKEN_ASSUMPTIONS = {
    "budget changes": _budget_changes,
    "outliers": _outliers,
    "steady growth": _steady_growth,
    "slow cycles": _slow_cycles,
    "changing volatility": _changing_volatility,
}


def misspecified_account(seed, assumption, p=400, **settings):
    """An account whose demand mostly follows one of `BROKEN_ASSUMPTIONS`, not the model."""
    rng = np.random.default_rng(seed)
    return account(
        rng, p=p, demand=BROKEN_ASSUMPTIONS[assumption](rng, p), restless=0.4, **settings
    )


def on_days(p, holds):
    """Whether each day of an account passes the test."""
    return np.array([holds(START + timedelta(t)) for t in range(p)])


def is_christmas_break(day):
    return (day.month, day.day) >= (12, 23) or (day.month, day.day) <= (1, 2)


def monthly_budget(seed, p, fewest, most, share=0):
    """Demand by day, at this share for the last `fewest` to `most` days of each month."""
    days_off = np.random.default_rng(seed).integers(fewest, most + 1, p // 28 + 2)
    before, after = days_of_month(Window(START, p))
    return np.where(after < days_off[np.cumsum(before == 0)], share, 1.0)


def arrived(p, mean_delay):
    """The share of each day's conversions that a report drawn after the last day has."""
    return 1 - np.exp(-(np.arange(p, 0, -1) - 0.5) / mean_delay)


def campaign_of(drawn):
    """The account's impressions, clicks and conversions."""
    cells = np.nonzero(drawn["impressions"])
    n, p = drawn["impressions"].shape
    counts = drawn["impressions"][cells], drawn["clicks"][cells]
    amounts = {"conversions": drawn["conversions"][cells].astype(float)}
    return Campaign(Window(START, p), n, *cells, *counts, amounts)


def incidents_of(drawn, country=None):
    """Kind, first day and length of each, without the rest of a fit."""
    campaign = campaign_of(drawn)
    found = incidents_in(campaign, (), occasions_in(country, campaign.window, 0), search=True)
    return [(i.kind, (i.start_date - START).days, i.period.days) for i in found]


def demand_of(drawn, country=None):
    """The demand and the forecast of the clicks, without the rest of a fit."""
    totals = {measure: drawn[measure].sum(0) * 1.0 for measure in ("impressions", "clicks")}
    window = Window(START, len(totals["clicks"]))
    return demand_of_totals(window, totals, occasions_in(country, window, DAYS_AHEAD))


def demand_of_totals(window, totals, occasions):
    """The demand and the forecast of daily totals, with no search for incidents or events."""
    days = UsableDays.of(window, totals, occasions, incidents=(), incomplete_days=0)
    return fit_demand(window, totals, days, occasions, returns=0.8, events={})[:2]
