"""Priors for the standard deviations in the demand model, all on the scale of log totals.

The model estimates one standard deviation for each noise component and for each group of
regressors. The priors were tuned on the real series of the backtest in docs/forecast.md.
"""

from typing import NamedTuple

import numpy as np


class LogNormalPrior(NamedTuple):
    """A log-normal prior for a standard deviation."""

    median: float
    log_sd: float
    upper_bound: float = np.inf
    """The bound keeps an outlier that falls on a holiday from becoming a yearly effect."""


NOISE_PRIORS = {
    "level": LogNormalPrior(0.017, 0.5),  # of the random walk's daily step
    "AR(1)": LogNormalPrior(0.12, 1),  # of the stationary process, not of its shocks
    "observation": LogNormalPrior(0.06, 1),  # in addition to the Poisson noise of the counts
}

REGRESSOR_PRIORS = {
    "weekday": LogNormalPrior(0.12, 1),
    "year": LogNormalPrior(0.15, 0.7, 0.5),
    "large occasions": LogNormalPrior(0.15, 0.8, 0.6),
    "small occasions": LogNormalPrior(0.08, 0.8, 0.4),
    "block occasions": LogNormalPrior(0.3, 0.7),  # a judgement call, as are the next two
    "uncertain ends": LogNormalPrior(0.3, 0.1),
    "day of month": LogNormalPrior(0.12, 0.8),
    # The advertiser names the events that matter, so they are large. Both are judgement calls.
    "own events": LogNormalPrior(0.7, 0.4),  # the effect that the events of one name share
    "own occurrences": LogNormalPrior(0.15, 0.6),  # how far one of them differs from that
    "season of the clicks": LogNormalPrior(0.3, 0.3),  # in a ratio. Accounts differ in its sign
    "days off": LogNormalPrior(0.1, 1),
    "weekday drift": LogNormalPrior(0.06, 0.7),  # over one year
}

PRIORS = NOISE_PRIORS | REGRESSOR_PRIORS

GROUPS = {name: index for index, name in enumerate(PRIORS)}
"""Each group's index in an array of standard deviations. The noise components come first."""

NOISE_GROUPS = slice(len(NOISE_PRIORS))
