"""Negative amounts, by which platforms take back a conversion or refund a click."""

from dataclasses import replace

import numpy as np

from estimator.campaign import Campaign
from service.uploads.campaign.measures import dropped
from worker.results import FitWarning

_DUST = 1e-6  # what floats leave of 0


def netted(campaign: Campaign) -> tuple[Campaign, list[FitWarning]]:
    """What a keyword's day cannot cover is taken from that day's other keywords, in proportion."""
    amounts, warnings = dict(campaign.amounts), []
    for name, values in campaign.amounts.items():
        if not (is_negative := values < 0).any():
            continue
        amounts[name] = np.where(is_negative, 0, values)
        net, gross = (np.bincount(campaign.days, each) for each in (values, amounts[name]))
        if net.min() < -_DUST:
            day = campaign.window.date_at(int(net.argmin()))
            cause = f"The sum of {day} is negative, {net.min():,.2f}. Correct that day's rows."
            warnings.append(dropped(name, cause))
            del amounts[name]
        elif (is_short := values < -_DUST).any():
            amounts[name] *= (net.clip(0) / gross.clip(_DUST))[campaign.days]
            day = campaign.window.date_at(int(campaign.days[is_short].min()))
            detail = (
                f"A keyword has negative {name} on {day}. Such amounts were taken from the other "
                "keywords of their day, so that each day's total is right."
            )
            warnings.append(FitWarning(code="negative_amounts", detail=detail))
    return replace(campaign, amounts=amounts), warnings
