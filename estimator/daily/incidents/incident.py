"""A run of days that does not count, and the measures that it spoils."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal

from estimator.campaign import Total
from estimator.periods import Period, Window
from estimator.types import Mask

Kind = Literal["paused", "conversions_missing", "conversions_inflated", "ignored"]

LONGEST_INCIDENT = 62
"""Days. A change that lasts longer is a new level."""


@dataclass(frozen=True)
class Incident:
    kind: Kind
    start_date: date
    end_date: date  # inclusive
    ongoing: bool
    """It reaches the last day with data."""
    share: float | None
    """What was seen over what was expected: of the clicks, or of the conversions. None for days
    that the user ignored."""

    @property
    def period(self) -> Period:
        return Period(self.kind, self.start_date, self.end_date)

    @property
    def is_in_conversions(self) -> bool:
        """It spoils conversions and their value, and leaves the other measures as they are."""
        return self.kind in ("conversions_missing", "conversions_inflated")

    def spoils(self, measure: Total) -> bool:
        return not self.is_in_conversions or measure in ("conversions", "value")


def left_out_days(incidents: Iterable[Incident], window: Window, measure: Total) -> Mask:
    return window.mask_of(incident.period for incident in incidents if incident.spoils(measure))
