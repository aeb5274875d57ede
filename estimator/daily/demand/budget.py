"""The forecast for a given spend: the structural model with the cost as its exposure.

    log clicks = b × log cost + level + AR(1) + weekday + year + occasions + noise

b is the spend elasticity: 1% more spend goes with b% more clicks. It is an association and not
a causal effect, because spend also rises when demand does. It is estimated from fortnightly totals.
From day to day, cost follows clicks almost mechanically, which would give a b near 1.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from estimator.campaign import Total
from estimator.daily.demand.projection import Projection, Range, std_devs_within
from estimator.daily.demand.series import Series
from estimator.daily.spans import moving_average
from estimator.effects import Z_95
from estimator.types import Floats, Mask

_TYPICAL_ELASTICITY = 0.7  # of clicks, over 17 real accounts. It is the prior mean
_PRIOR_STD_DEV = 0.15  # about the spread between the real accounts
_PRIOR_WEIGHT = 2.0  # as much as four fortnights in which the spend doubled. Tuned on the backtest
_LOWEST_ELASTICITY, _HIGHEST_ELASTICITY = 0.3, 1.0  # more money never buys fewer or cheaper clicks

# An estimate that keeps this share of the prior's standard deviation has learned little from the
# account's own data. A judgement call.
_MOSTLY_PRIOR_SHARE = 0.8
# An elasticity counts as at least this many standard errors above 0. All the usual interval levels
# lie within so many, so they share one cap on the standard error.
_FEWEST_STD_ERRORS = 3

_FORTNIGHT = 14
_MOST_FORTNIGHTS = 78  # three years, as for the rest of the model
# A day's cost is probably missing or refunded if it is below this share of the mean daily cost of
# the surrounding month. That month has an odd number of days, so that it is centred on the day.
_NEGLIGIBLE_COST = 0.1
_MONTH_AROUND = 29


@dataclass(frozen=True)
class SpendElasticity:
    """The percentage change in a measure that goes with 1% more spend."""

    coefficient: float
    std_error: float

    @property
    def lower(self) -> float:
        """The lower end of the 95% interval."""
        return max(self.coefficient - Z_95 * self.std_error, 0)

    @property
    def upper(self) -> float:
        """The upper end of the 95% interval."""
        return self.coefficient + Z_95 * self.std_error

    @property
    def is_mostly_prior(self) -> bool:
        """Whether the account's own data has narrowed the prior by less than a fifth."""
        return self.std_error > _MOSTLY_PRIOR_SHARE * _PRIOR_STD_DEV

    @classmethod
    def of(cls, series: Series, cost: Floats, prior: float, bounds: tuple[float, float]) -> Self:
        """Regress the changes in the log totals of fortnights on those of their cost.

        It is a ridge regression towards `prior`, so an account with constant cost gets the prior.
        """
        counted = days_with_spend(cost, series.counted)
        counted[: series.first] = False
        x = _fortnightly_changes(cost, counted)
        y = _fortnightly_changes(series.counts, counted)
        information = x @ x + _PRIOR_WEIGHT
        coefficient = (x @ y + _PRIOR_WEIGHT * prior) / information
        # The prior counts as one more observation, so that a few fortnights cannot seem exact.
        squared_residuals = np.sum((y - coefficient * x) ** 2) + _PRIOR_STD_DEV**2
        residual_variance = squared_residuals / (len(x) + 1)
        variance = residual_variance * (x @ x) + (_PRIOR_WEIGHT * _PRIOR_STD_DEV) ** 2
        return cls(float(np.clip(coefficient, *bounds)), math.sqrt(variance) / float(information))

    @classmethod
    def of_clicks(cls, clicks: Series, cost: Floats) -> Self:
        return cls.of(clicks, cost, _TYPICAL_ELASTICITY, (_LOWEST_ELASTICITY, _HIGHEST_ELASTICITY))


@dataclass(frozen=True, eq=False)
class SpendResponse:
    """The forecast of each measure but cost, if the spend is known."""

    projections: Mapping[Total, Projection]
    """For a spend that equals the cost forecast."""
    elasticities: Mapping[Total, SpendElasticity]

    def total(self, measure: Total, days: slice, level: float, log_spend_ratio: float) -> Range:
        """Return a total and its interval, given the log of the spend over the cost forecast."""
        elasticity = self.elasticities[measure]
        # The error of the elasticity counts for more the further the spend is from the usual. The
        # cap keeps both ends of the interval rising with the spend, at every level.
        cap = elasticity.coefficient / max(std_devs_within(level), _FEWEST_STD_ERRORS)
        std_error = min(elasticity.std_error, cap)
        factor = math.exp(elasticity.coefficient * log_spend_ratio)
        return self.projections[measure].total(
            days, level, factor, (std_error * log_spend_ratio) ** 2
        )


def spend_elasticities(
    series: Mapping[Total, Series], cost: Floats
) -> dict[Total, SpendElasticity]:
    """Return the elasticity of each of these series, which must include the clicks.

    That of the clicks is the prior of the others, and bounds them: further spend is not expected
    to raise the click-through rate, the conversion rate or the order value.
    """
    clicks = SpendElasticity.of_clicks(series["clicks"], cost)
    elasticities: dict[Total, SpendElasticity] = {"clicks": clicks}
    b = clicks.coefficient
    elasticities["impressions"] = SpendElasticity.of(
        series["impressions"], cost, b, (b, _HIGHEST_ELASTICITY)
    )
    for measure in ("conversions", "value"):
        if measure in series:
            elasticities[measure] = SpendElasticity.of(
                series[measure], cost, b, (_LOWEST_ELASTICITY, b)
            )
            b = elasticities[measure].coefficient
    return elasticities


def clicks_per_spend(clicks: Series, cost: Floats, elasticity: float) -> Series:
    """Return the clicks with the exposure cost^b."""
    counted = days_with_spend(cost, clicks.counted)
    return Series(clicks.counts, counted, exposure=cost**elasticity)


def clicks_at_expected_cost(per_spend: Floats, clicks: Floats, cost: Floats, b: float) -> Floats:
    """(h,) the clicks to expect if exactly the cost forecast is spent.

    `per_spend` is the forecast of `clicks_per_spend`, and `clicks` the forecast without a budget.
    On the real accounts, the geometric mean of the two was more accurate than either.
    """
    mean: Floats = np.sqrt(per_spend * cost**b * clicks)
    return mean


def days_with_spend(cost: Floats, counted: Mask) -> Mask:
    """Return the counted days whose cost is more than negligible."""
    return counted & (cost > _NEGLIGIBLE_COST * moving_average(cost * counted, _MONTH_AROUND))


def _fortnightly_changes(totals: Floats, counted: Mask) -> Floats:
    """Return the changes in the log daily mean between successive fortnights that mostly count."""
    days = min(len(totals) // _FORTNIGHT, _MOST_FORTNIGHTS) * _FORTNIGHT
    counted_days = counted[len(totals) - days :].reshape(-1, _FORTNIGHT).sum(1)
    sums = (totals * counted)[len(totals) - days :].reshape(-1, _FORTNIGHT).sum(1)
    changes: Floats = np.diff(np.log((sums + 0.5) / counted_days.clip(1)))  # never log(0)
    is_usable = counted_days >= _FORTNIGHT / 2
    usable_changes: Floats = changes[is_usable[1:] & is_usable[:-1]]
    return usable_changes
