"""Days that do not count."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from estimator.periods import Period

Kind = Literal["paused", "conversions_missing", "conversions_inflated", "ignored"]


@dataclass(frozen=True)
class Incident:
    kind: Kind
    start_date: date
    end_date: date  # inclusive
    ongoing: bool
    """It reaches the last day with data."""
    share: float | None
    """What was seen over what was expected: of the clicks, or of the conversions."""

    @property
    def period(self) -> Period:
        return Period(self.kind, self.start_date, self.end_date)

    @property
    def is_in_conversions(self) -> bool:
        """It spoils conversions and their value, and leaves the other measures as they are."""
        return self.kind in ("conversions_missing", "conversions_inflated")
