"""A contrast between groups of days, and the test of whether it stands out from chance.

The test is a two-sided z-test of the log lift, with the Bonferroni correction for the number of
groups that were compared. Without the correction, one of twelve ordinary months would often have a
95% confidence interval that excludes zero.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import ndtri

from estimator.daily.lifts import Lift
from estimator.types import Mask

Kind = Literal["weekday", "month", "season", "trend", "occasion", "event", "step"]

# The chance that any group of a family, such as the seven weekdays, stands out by chance alone.
_FAMILY_ERROR_RATE = 0.05
# A large campaign makes even tiny lifts significant. That under 1% is negligible is a judgement.
_MIN_LOG_LIFT = 0.01


@dataclass(frozen=True, eq=False)
class Contrast:
    """The lift of one group of days against its reference, such as Mondays against the week."""

    kind: Kind
    name: str
    lift: Lift
    stands_out: bool
    has_data: bool = True
    """False if the data holds none of these days. The lift then means nothing."""
    days: Mask = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """Shape (days in the window,): the days over which the effect is added up to rank it. For a
    pattern that recurs, these are its days in the last year. Empty for contrasts of demand."""

    @property
    def is_dated(self) -> bool:
        """Whether this happened once, on known dates, as opposed to being a pattern."""
        return self.kind in ("event", "step")


def stands_out(lift: Lift, comparisons: int) -> bool:
    """Return whether the lift is both significant and more than negligible.

    `comparisons` is the number of lifts in its family, such as 7 for a weekday.
    """
    if lift.lift <= -1:  # The ads are off on these days, which is known without error.
        return True
    critical_z = -ndtri(_FAMILY_ERROR_RATE / 2 / comparisons)
    return bool(abs(lift.log_lift) > max(critical_z * lift.log_error, _MIN_LOG_LIFT))
