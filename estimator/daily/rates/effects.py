"""Elasticities and scenarios within keywords: η times a period's share of the clicks.

With each day at its own level, the clicks that the model expects of a day are those that it had.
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
from estimator.effects import Z_95, Elasticity, Limits, log_changes, percent
from estimator.periods import Period, Window
from estimator.types import Floats, Mask


@dataclass(frozen=True, eq=False)
class DailyEffects:
    window: Window
    returns: Returns
    clicks: Floats  # (p,)
    has_data: Mask  # (p,)
    events: tuple[Event, ...] = ()

    @classmethod
    def of(cls, window: Window, rows: Rows, returns: Returns, events: tuple[Event, ...]) -> Self:
        return cls(window, returns, rows.day_totals, rows.days_with_data(), events)

    @classmethod
    def without_calendar(cls, campaign: Campaign) -> Self | None:
        """The same totals as a whole daily fit gives. None without clicks by day."""
        if campaign.undated_clicks is not None or not (rows := Rows.of(campaign, "clicks")).n:
            return None
        return cls.of(campaign.window, rows, fit_returns(rows)[0], ())

    @cached_property
    def beta(self) -> Floats:
        return self.window.days * self.returns.coefficient * (self._shares - self._by_events)

    def band(self, tail: float) -> tuple[Floats, Floats]:
        plain = np.ones(self.window.days)
        for event in self.events:
            plain[self.window.slice_of(event.period)] = 1 / (1 + event.lift)
        by_count = -ndtri(tail) * self.returns.coefficient * np.sqrt(self._variances)
        by_returns = self.returns.half_width(tail) * self._shares
        half_width = self.window.days * plain * np.hypot(by_returns, by_count)
        return self.beta - half_width, self.beta + half_width

    def elasticity(self, period: Period) -> Elasticity:
        days, eta = self.window.slice_of(period), self.returns.coefficient
        share, inside = float(self._shares[days].sum()), float(self._variances[days].sum())
        variance = (1 - share) ** 2 * inside + share**2 * (self._all_variance - inside)
        half_width = math.hypot(self._half_width * share, Z_95 * eta * math.sqrt(abs(variance)))
        total, impact = eta * share, eta * float(self._by_events[days].sum())
        touched = (event for event in self.events if event.period.touches(period))
        limits = Limits(total, total - half_width, total + half_width)
        return Elasticity(period, limits, total - impact, impact, [e.start_date for e in touched])

    def scenario(self, changes: Iterable[tuple[Period, float]]) -> Limits:
        """Only the days that change gain or lose clicks, so this is not linear in logarithms."""
        shift, eta = log_changes(self.window, changes), self.returns.coefficient
        etas = np.array([eta, eta - self._half_width, eta + self._half_width])
        percent(float(np.outer(etas, shift).max()) * 2)  # refuses what would overflow
        factors = np.exp(np.outer(etas, shift))
        value, *ends = np.log(np.maximum(factors @ self._shares, 1e-300)).tolist()
        by_count = Z_95 * math.sqrt(self._variances @ (factors[0] / math.exp(value) - 1) ** 2)
        lower = value - math.hypot(min(*ends, value) - value, by_count)
        upper = value + math.hypot(max(*ends, value) - value, by_count)
        return Limits(percent(value), percent(lower), percent(upper))

    def coefficient(self, event: Event) -> tuple[float, float]:
        """What an event adds to the elasticity of its days, and its standard error."""
        days, eta = self.window.slice_of(event.period), self.returns.coefficient
        added, plain = self._by_events[days].sum(), self._shares[days].sum() / (1 + event.lift)
        error = math.hypot(eta * plain * event.log_error, self.returns.std_error * added)
        return float(eta * added), error

    @cached_property
    def _half_width(self) -> float:
        return self.returns.half_width()

    @cached_property
    def _shares(self) -> Floats:
        shares: Floats = self.clicks / self.clicks.sum()
        return shares

    @cached_property
    def _variances(self) -> Floats:
        """Of the shares, by counting. A day without clicks might have had one."""
        variances: Floats = np.maximum(self.clicks, self.has_data) / self.clicks.sum() ** 2
        return variances

    @cached_property
    def _all_variance(self) -> float:
        return float(self._variances.sum())

    @cached_property
    def _by_events(self) -> Floats:
        """The part of each day's share that an event brought."""
        added = np.zeros(self.window.days)
        for event in self.events:
            days = self.window.slice_of(event.period)
            added[days] = self._shares[days] * event.lift / (1 + event.lift)
        return added
