"""Fits the rates of conversions, value and cost, each per click."""

from collections.abc import Mapping, Sequence
from datetime import date

from estimator.campaign import AMOUNTS, Campaign, Measure, Total
from estimator.daily.occasions import Occasion
from estimator.daily.rates.measure import MeasureFit
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.segments import estimate
from estimator.daily.rates.selection import SearchSpace
from estimator.types import Mask


def fit_amounts(
    campaign: Campaign,
    left_out: Mapping[Total, Mask],
    incomplete_from: date | None,
    space: SearchSpace,
    occasions: Sequence[Occasion],
) -> dict[Measure, MeasureFit]:
    """Return the rates of each amount that is above 0 on a day that counts.

    `left_out` has the days to skip for each measure. `incomplete_from` is the first of the last
    days that are among them because their conversions are still arriving.
    """
    fits: dict[Measure, MeasureFit] = {}
    clicked = campaign.where(campaign.clicks > 0) if campaign.amounts else campaign
    for amount in (amount for amount in AMOUNTS if amount in campaign.amounts):
        rows = Rows.of(clicked.without_days(left_out[amount]), amount)
        if rows.n:
            first_incomplete = None if amount == "cost" else incomplete_from
            estimation = estimate(rows, space)
            fits[amount] = estimation.summarise(
                campaign.window, occasions, first_incomplete, is_per_click=True
            )
    return fits
