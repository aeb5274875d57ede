"""How a campaign's total clicks respond to a change in impressions on some of its days.

In the rates model, a day's clicks are proportional to its impressions to the power η. Each day has
its own fixed effect, so its fitted clicks equal its observed clicks. It follows that

    elasticity of a period = η × Σ share[t], over the period's days
    clicks in a scenario / clicks now = Σ share[t] × multiplier[t]^η, over all days

    η            the elasticity of clicks to impressions within a keyword
    share        day t's share of all clicks in the window of p days
    multiplier   the factor by which the scenario changes day t's impressions

Confidence intervals combine two independent errors by the delta method: the error in η, and the
Poisson error in the shares.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from estimator.campaign import Campaign
from estimator.daily.lifts import Event
from estimator.daily.rates.returns import Returns, fit_returns
from estimator.daily.rates.rows import Rows
from estimator.effects import Z_95, Elasticity, IntervalEstimate, log_change_to_percent, log_changes
from estimator.periods import Period, Window
from estimator.types import Floats, Mask

_TINY = 1e-300  # keeps the logarithm finite in a scenario that removes every click


@dataclass(frozen=True, eq=False)
class DailyEffects:
    """The daily model's implementation of the `estimator.effects.Effects` protocol."""

    window: Window
    returns: Returns  # the estimate of η
    clicks: Floats  # (p,) each day's total
    has_data: Mask  # (p,)
    events: tuple[Event, ...] = ()  # the events in the click rate

    @classmethod
    def of(cls, window: Window, rows: Rows, returns: Returns, events: tuple[Event, ...]) -> Self:
        return cls(window, returns, rows.day_totals, rows.days_with_data(), events)

    @classmethod
    def without_calendar(cls, campaign: Campaign) -> Self | None:
        """Estimate only η, which is enough for total elasticities and scenarios.

        Returns None if the campaign has no clicks by day.
        """
        if campaign.undated_clicks is not None:
            return None
        rows = Rows.of(campaign, "clicks")
        if not rows.n:
            return None
        returns, _ = fit_returns(rows)
        return cls.of(campaign.window, rows, returns, events=())

    @cached_property
    def beta(self) -> Floats:
        """(p,) each day's elasticity without events, times p, like the paper's curve β(t)."""
        return self.window.days * self.returns.coefficient * (self._shares - self._event_shares)

    def band(self, tail: float) -> tuple[Floats, Floats]:
        """Return the lower and upper ends of a pointwise confidence band for `beta`.

        On any one day, each end is crossed with the probability `tail`.
        """
        non_event_fraction = np.ones(self.window.days)
        for event in self.events:
            non_event_fraction[self.window.slice_of(event.period)] = 1 / (1 + event.lift)
        from_counts = -ndtri(tail) * self.returns.coefficient * np.sqrt(self._share_variances)
        from_eta = self.returns.half_width(tail) * self._shares
        half_width = self.window.days * non_event_fraction * np.hypot(from_eta, from_counts)
        return self.beta - half_width, self.beta + half_width

    def elasticity(self, period: Period) -> Elasticity:
        """Return the percentage change in all clicks for 1% more impressions in the period."""
        days = self.window.slice_of(period)
        eta = self.returns.coefficient
        share = float(self._shares[days].sum())
        total = eta * share
        from_events = eta * float(self._event_shares[days].sum())

        variance_inside = float(self._share_variances[days].sum())
        variance_outside = self._total_share_variance - variance_inside
        share_variance = (1 - share) ** 2 * variance_inside + share**2 * variance_outside
        share_error = math.sqrt(abs(share_variance))  # rounding can make the variance negative
        half_width = math.hypot(self._eta_half_width * share, Z_95 * eta * share_error)

        event_dates = [event.start_date for event in self.events if event.period.touches(period)]
        interval = IntervalEstimate(total, total - half_width, total + half_width)
        return Elasticity(period, interval, total - from_events, from_events, event_dates)

    def scenario(self, changes: Iterable[tuple[Period, float]]) -> IntervalEstimate:
        """Return the percentage change in all clicks, given percentage changes in impressions.

        Only the changed days gain or lose clicks, so the result is not linear in the logarithms,
        and the interval is not symmetric.
        """
        log_multipliers = log_changes(self.window, changes)
        eta = self.returns.coefficient
        etas = np.array([eta, eta - self._eta_half_width, eta + self._eta_half_width])
        log_factors = np.outer(etas, log_multipliers)
        # This call raises an input error if the squares of the factors would overflow below.
        log_change_to_percent(float(log_factors.max()) * 2)
        factors = np.exp(log_factors)
        log_change, *at_eta_limits = np.log(np.maximum(factors @ self._shares, _TINY)).tolist()

        gradient = factors[0] / math.exp(log_change) - 1
        from_counts = Z_95 * math.sqrt(self._share_variances @ gradient**2)
        lower = log_change - math.hypot(min(*at_eta_limits, log_change) - log_change, from_counts)
        upper = log_change + math.hypot(max(*at_eta_limits, log_change) - log_change, from_counts)
        return IntervalEstimate(
            log_change_to_percent(log_change),
            log_change_to_percent(lower),
            log_change_to_percent(upper),
        )

    def coefficient(self, event: Event) -> tuple[float, float]:
        """Return what an event adds to the elasticity of its days, and the standard error."""
        days = self.window.slice_of(event.period)
        eta = self.returns.coefficient
        added_share = self._event_shares[days].sum()
        share_without_event = self._shares[days].sum() / (1 + event.lift)
        from_lift = eta * share_without_event * event.log_error
        from_eta = self.returns.std_error * added_share
        return float(eta * added_share), math.hypot(from_lift, from_eta)

    @cached_property
    def _eta_half_width(self) -> float:
        return self.returns.half_width()

    @cached_property
    def _shares(self) -> Floats:
        shares: Floats = self.clicks / self.clicks.sum()
        return shares

    @cached_property
    def _share_variances(self) -> Floats:
        """(p,) the shares' Poisson variances. A day with data counts as having at least a click."""
        variances: Floats = np.maximum(self.clicks, self.has_data) / self.clicks.sum() ** 2
        return variances

    @cached_property
    def _total_share_variance(self) -> float:
        return float(self._share_variances.sum())

    @cached_property
    def _event_shares(self) -> Floats:
        """(p,) the part of each day's share that is due to an event. It is negative in a dip."""
        added = np.zeros(self.window.days)
        for event in self.events:
            days = self.window.slice_of(event.period)
            added[days] = self._shares[days] * event.lift / (1 + event.lift)
        return added
