"""The `Incident` that a fit reports, and the `Run` of days that the searches work with."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from estimator.campaign import Total
from estimator.periods import Period, Window
from estimator.types import Mask

Kind = Literal["paused", "conversions_missing", "conversions_inflated", "ignored"]

LONG_RUN_DAYS = 62
"""A run of more than two months could be a season or a new level, so it needs more evidence."""

ALL_BUT_STOPPED = 0.07
"""Clicks or conversions below this share of those expected have all but stopped. It is a judgement
call: a real budget cut left 12% of the clicks, and the account then ran like that for a year."""

MISSING_SHARE = 0.3
"""Conversions below this share of those expected may be missing. Real demand rarely converts that
much worse."""

INFLATED_SHARE = 6.0
"""Conversions above this multiple of those expected may be inflated. It is this high because a good
sale can triple the conversion rate."""


DAYS_TO_NEW_LEVEL = 21
"""An accident is noticed and repaired within three weeks, so a longer cut is taken as intended."""


class Run(NamedTuple):
    """A candidate incident, as indices of the window's days."""

    start: int
    stop: int  # the day after its last
    ongoing: bool  # it reaches the last day with data
    share: float  # the observed total over the expected one
    is_dismissed: bool = False  # it is not reported, but may show that another run recurs

    @property
    def days(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True)
class Incident:
    """A run of days that the fit leaves out, for all measures or only for conversions and value."""

    kind: Kind
    start_date: date
    end_date: date  # inclusive
    ongoing: bool
    """It reaches the last day with data."""
    share: float | None
    """The observed total over the expected one: of the clicks in a pause, and otherwise of the
    conversions. None for days that the user ignored."""

    @property
    def period(self) -> Period:
        return Period(self.kind, self.start_date, self.end_date)

    @property
    def is_in_conversions(self) -> bool:
        """Whether it affects only conversions and their value."""
        return self.kind in ("conversions_missing", "conversions_inflated")

    @property
    def is_new_level(self) -> bool:
        """Whether it is a pause that has gone on for so long that the forecast takes it to last."""
        return self.kind == "paused" and self.ongoing and self.period.days >= DAYS_TO_NEW_LEVEL

    def spoils(self, measure: Total) -> bool:
        """Return whether its days are left out of the fit of this measure."""
        return not self.is_in_conversions or measure in ("conversions", "value")


def left_out_days(incidents: Iterable[Incident], window: Window, measure: Total) -> Mask:
    """(p,) the days that these incidents take out of the fit of one measure."""
    return window.mask_of(incident.period for incident in incidents if incident.spoils(measure))
