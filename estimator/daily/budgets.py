"""What a reader must know about a forecast for a given budget: its caveat and its warnings.

`days_without_budget` tells whether the account's own monthly budget regularly runs out.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from estimator.daily.demand.closures import Closures
from estimator.daily.demand.day_of_month import days_of_month
from estimator.daily.demand.schedule import Schedule
from estimator.daily.fit import DailyFit
from estimator.daily.incidents import left_out_days
from estimator.daily.spans import DAYS_AHEAD, runs_of, weekday_numbers
from estimator.periods import Period, Window
from estimator.types import Floats, InvalidInputError
from estimator.warnings import ModelWarning

CAVEAT = (
    "This is a conditional forecast, not an experiment: it assumes that you spend the budget "
    "as usual, and cannot prove that the ads cause these results."
)
"""Shown wherever the figures of a budget are."""

# A budget is out of range if it exceeds the highest past spend, or falls short of the lowest, by
# this factor. It is a judgement call that leaves room for an account's ordinary growth.
_OUT_OF_RANGE_FACTOR = 1.5
# With fewer conversions in all, chance alone moves the conversion rate by a third (95% interval).
_FEWEST_CONVERSIONS = 35


def budget_warnings(fit: DailyFit, budget: float, periods: Sequence[Period]) -> list[ModelWarning]:
    """Return the reasons to distrust the forecast for a total `budget` on all these periods."""
    if fit.forecast is None:
        raise InvalidInputError("a budget needs a fit that has a forecast")
    fit.forecast.split_budget(budget, periods)  # raises if there is no such forecast
    if not budget:  # nothing is uncertain about spending nothing
        return []
    return [
        *out_of_range_warnings(fit, budget, periods),
        *_assumed_elasticity(fit),
        *_few_conversions(fit),
    ]


def out_of_range_warnings(
    fit: DailyFit, budget: float, periods: Sequence[Period]
) -> Iterator[ModelWarning]:
    """Warn if the budget is far from the spend of every past run of as many days with ads."""
    assert fit.forecast is not None
    has_ads = fit.forecast.projections["cost"].expected > 0
    days = int((has_ads & fit.forecast.window.mask_of(periods)).sum())
    lowest, highest = _spend_range(_past_daily_spend(fit), days)
    if budget > _OUT_OF_RANGE_FACTOR * highest:
        comparison, record = "far above the most", highest
    elif 0 < budget < lowest / _OUT_OF_RANGE_FACTOR:
        comparison, record = "far below the least", lowest
    else:
        return
    yield ModelWarning(
        "budget_out_of_range",
        f"The budget is {comparison} that this account has spent in {days} "
        f"{'day' if days == 1 else 'days'} with ads, which is about {_amount(record)}. The data "
        "does not show what such a budget brings, so treat the figures as a rough guess.",
    )


def has_few_conversions(fit: DailyFit) -> bool:
    """Return whether conversions are forecast, but from too few to tell what one costs."""
    assert fit.demand is not None
    assert fit.forecast is not None
    is_forecast = "conversions" in fit.forecast.projections
    return is_forecast and bool(fit.demand.totals["conversions"].sum() < _FEWEST_CONVERSIONS)


def days_without_budget(fit: DailyFit) -> int:
    """Return for how many days at the end of a month the ads are usually off, or 0 if they run.

    Such a closure is what a monthly budget that runs out looks like, and the forecast repeats it.
    A fit does not store its ad schedule, so this infers it again from the daily totals.
    """
    assert fit.demand is not None
    left_out = left_out_days(fit.incidents or (), fit.window, "clicks")
    schedule = Schedule.of(fit.window, fit.demand.totals["impressions"], left_out, occasions=())
    all_days = Window(fit.window.start, fit.window.days + DAYS_AHEAD)
    on_schedule = schedule.weekdays[weekday_numbers(all_days)]
    closed = Closures(all_days, schedule.ran, on_schedule).monthly()
    days_left_in_month = days_of_month(all_days)[1]
    lengths = [stop - start for start, stop in runs_of(closed) if not days_left_in_month[stop - 1]]
    return round(float(np.median(lengths))) if lengths else 0


def _past_daily_spend(fit: DailyFit) -> Floats:
    """Return the cost of each day on which the ads ran as intended and the cost was reported."""
    assert fit.demand is not None
    totals = fit.demand.totals
    faults = [incident for incident in fit.incidents or () if not incident.is_new_level]
    counted = (totals["impressions"] > 0) & ~left_out_days(faults, fit.window, "clicks")
    counted &= (totals["cost"] > 0) | (totals["clicks"] == 0)
    counted[-1] &= not fit.demand.last_day_unfinished
    return totals["cost"][counted]


def _spend_range(daily_spend: Floats, days: int) -> tuple[float, float]:
    """Return the lowest and highest total of any run of `days`. A shorter history is scaled up."""
    run = min(days, len(daily_spend))
    if not run:
        return 0, 0
    totals = np.convolve(daily_spend, np.full(run, days / run), "valid")
    return float(totals.min()), float(totals.max())


def _amount(money: float) -> str:
    """Format an amount to three significant digits, as "42,700" or "3.25"."""
    return f"{float(f'{money:.3g}'):,.2f}".removesuffix(".00")


def _assumed_elasticity(fit: DailyFit) -> Iterator[ModelWarning]:
    assert fit.demand is not None
    assert fit.demand.spend_elasticity is not None
    elasticity = fit.demand.spend_elasticity["clicks"]
    if elasticity.is_mostly_prior:
        yield ModelWarning(
            "spend_elasticity_assumed",
            "The spend has varied too little, or the data is too short, to show what another "
            "budget brings. The forecast assumes that twice the spend brings "
            f"{2**elasticity.coefficient:.1f} times the clicks, a figure that comes mostly from "
            "other accounts.",
        )


def _few_conversions(fit: DailyFit) -> Iterator[ModelWarning]:
    if has_few_conversions(fit):
        yield ModelWarning(
            "few_conversions",
            f"The data has fewer than {_FEWEST_CONVERSIONS} conversions, too few to tell what a "
            "conversion costs. Base your plan on the clicks instead.",
        )
