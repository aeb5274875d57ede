"""A generated account whose advertiser changes the budget."""

import numpy as np

from tests.support.accounts import WEEK, account
from tests.support.daily import Drawn


def with_cost(drawn, factor):
    """The account with its cost multiplied by a number, or by one for each day."""
    return Drawn(drawn.figures | {"cost": (drawn["cost"] * factor).round(2)})


# From 2024-01-01 to 2024-07-13, without ads on Sundays. It spends about 500 a day, and that
# changes every four weeks. The clicks follow the spend with an elasticity of 0.6.
_SPEND = np.repeat([1, 1.9, 0.8, 1.7, 0.7, 1.6, 1], 28)[:-1]
_WEEK = WEEK * (np.arange(7) < 6)
STEERED = with_cost(account(n=3, p=195, demand=_SPEND**0.6, restless=0.3, week=_WEEK), _SPEND**0.4)
