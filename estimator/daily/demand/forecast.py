"""The forecast of every measure, with or without a budget."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

from estimator.campaign import Total
from estimator.daily.demand.budget import SpendResponse
from estimator.daily.demand.calendar import OccasionLift
from estimator.daily.demand.projection import Projection, Range
from estimator.daily.spans import YEAR
from estimator.periods import Period, Window
from estimator.types import InvalidInputError, Mask

MAX_BUDGET = 1e18
"""Far above any real budget in any currency, and far below an overflow."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """The totals to expect on the days after the data."""

    window: Window  # of the days ahead
    projections: Mapping[Total, Projection]
    """Only for the measures that were ever above 0."""
    occasions: tuple[OccasionLift, ...]
    """Every occurrence, on the days ahead, of the occasions that `Demand` lists."""
    returns: float  # η, the elasticity of clicks to impressions
    unseen: Mask  # (h,) the data does not contain this time of year
    spend_response: SpendResponse | None = None
    """What a budget changes. None without cost, and in fits from before release 1.3."""

    def total(
        self,
        period: Period,
        measure: Total = "clicks",
        level: float = 0.8,
        budget: float | None = None,
    ) -> Range:
        """Return the period's total, with an interval that holds it with the chance `level`.

        With a `budget`, the forecast is conditional on that total spend in the period.
        """
        if not 0 < level < 1:
            raise InvalidInputError(f"level must lie between 0 and 1, not {level!r}")
        if measure not in self.projections:
            raise InvalidInputError(f"there is no {measure}, only {', '.join(self.projections)}")
        days = self._days(period)
        if budget is None:
            total = self.projections[measure].total(days, level)
        else:
            response, expected_cost = self._check_budget(budget, [period])
            if measure == "cost" or not budget:
                return Range(float(budget), float(budget), float(budget))
            log_spend_ratio = math.log(budget) - math.log(expected_cost[0])
            total = response.total(measure, days, level, log_spend_ratio)
        if measure != "impressions":
            return total
        # The two are fitted apart, but there cannot be fewer impressions than clicks.
        clicks = self.total(period, "clicks", level, budget)
        return Range(
            max(total.expected, clicks.expected),
            max(total.lower, clicks.lower),
            max(total.upper, clicks.upper),
        )

    def split_budget(self, budget: float, periods: Sequence[Period]) -> list[float]:
        """Divide a budget among periods, in proportion to their cost forecasts.

        A period without ads gets 0. The periods must not overlap.
        """
        for earlier, later in pairwise(sorted(periods, key=lambda period: period.start)):
            if earlier.touches(later):
                raise InvalidInputError(
                    f"{earlier.name} and {later.name} overlap, so a budget cannot be divided "
                    "between them"
                )
        _, expected_costs = self._check_budget(budget, periods)
        all_costs = sum(expected_costs) or 1
        return [budget * (cost / all_costs) for cost in expected_costs]

    def _check_budget(
        self, budget: float, periods: Sequence[Period]
    ) -> tuple[SpendResponse, list[float]]:
        """Raise if the budget cannot be forecast. Return the model and each period's usual cost."""
        if self.spend_response is None:
            raise InvalidInputError("a budget needs a fit of data that has cost")
        if (
            isinstance(budget, bool)
            or not isinstance(budget, Real)
            or not 0 <= budget <= MAX_BUDGET
        ):
            raise InvalidInputError(
                f"budget must be a number from 0 to {MAX_BUDGET:g}, not {budget!r}"
            )
        cost = self.projections["cost"].expected
        expected_costs = [float(cost[self._days(period)].sum()) for period in periods]
        if budget and not any(expected_costs):
            raise InvalidInputError(
                "No ads are expected to run on these days, so a budget cannot be spent on them. "
                "Ask for other days, or leave out budget."
            )
        return self.spend_response, expected_costs

    def elasticity(self, period: Period) -> float:
        """Return the percentage change in the next 365 days' clicks that goes with 1% more
        impressions in the period."""
        clicks = self.projections["clicks"].expected
        clicks_in_year = float(clicks[:YEAR].sum()) or 1
        return self.returns * float(clicks[self._days(period)].sum()) / clicks_in_year

    def has_seen(self, period: Period) -> bool:
        """Return whether the data contains most of this time of year."""
        return bool(self.unseen[self._days(period)].mean() < 0.5)

    def _days(self, period: Period) -> slice:
        if period.start > period.end:
            raise InvalidInputError(f"{period.start} is after {period.end}. Swap them.")
        return self.window.slice_of(period)
