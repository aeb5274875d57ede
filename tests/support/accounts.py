"""Generated ad accounts whose demand is as restless as real ones', and things that befall them."""

from datetime import timedelta

import numpy as np
from scipy.signal import lfilter

from estimator.campaign import Campaign
from estimator.daily.incidents import incidents_in
from estimator.daily.occasions import occasions_in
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


def on_days(p, holds):
    """Whether each day of an account passes the test."""
    return np.array([holds(START + timedelta(t)) for t in range(p)])


def is_christmas_break(day):
    return (day.month, day.day) >= (12, 23) or (day.month, day.day) <= (1, 2)


def arrived(p, mean_delay):
    """The share of each day's conversions that a report drawn after the last day has."""
    return 1 - np.exp(-(np.arange(p, 0, -1) - 0.5) / mean_delay)


def incidents_of(drawn, country=None):
    """Kind, first day and length of each, without the rest of a fit."""
    cells = np.nonzero(drawn["impressions"])
    n, p = drawn["impressions"].shape
    counts = drawn["impressions"][cells], drawn["clicks"][cells]
    amounts = {"conversions": drawn["conversions"][cells].astype(float)}
    campaign = Campaign(Window(START, p), n, *cells, *counts, amounts)
    found = incidents_in(campaign, (), occasions_in(country, campaign.window, 0), search=True)
    return [(i.kind, (i.start_date - START).days, i.period.days) for i in found]
