"""Conversions, value and cost for each click, without the days whose conversions are to come."""

from collections.abc import Mapping, Sequence

import numpy as np

from estimator.campaign import AMOUNTS, Amount, Campaign, Measure, Total
from estimator.daily.occasions import Occasion
from estimator.daily.rates.measure import Estimation, MeasureFit
from estimator.daily.rates.rows import Rows
from estimator.daily.rates.selection import SearchSpace
from estimator.daily.rates.validation import unfinished_days
from estimator.types import Mask

_LAGGING: tuple[Amount, ...] = ("conversions", "value")


def fit_amounts(
    campaign: Campaign,
    left_out: Mapping[Total, Mask],
    space: SearchSpace,
    occasions: Sequence[Occasion],
) -> dict[Measure, MeasureFit]:
    window, fits = campaign.window, dict[Measure, MeasureFit]()
    clicked = campaign.where(campaign.clicks > 0) if campaign.amounts else campaign

    def estimated(amount: Amount, last_days: int) -> Estimation | None:
        is_late = np.arange(window.days) >= window.days - last_days
        rows = Rows.of(clicked.without_days(left_out[amount] | is_late), amount)
        return Estimation.of(rows, space) if rows.n else None

    unfinished = 0  # what holds for conversions holds for their value, which comes next
    for amount in filter(campaign.amounts.__contains__, AMOUNTS):
        late = unfinished if amount in _LAGGING else 0
        estimation = estimated(amount, late)
        if estimation and amount in _LAGGING and not (late or estimation.is_thin):
            late = unfinished = unfinished_days(estimation.model)
            estimation = estimated(amount, late) if late else estimation
        if estimation:
            first_late = window.date_at(window.days - late) if late else None
            fits[amount] = estimation.summarized(window, occasions, first_late)
    return fits
