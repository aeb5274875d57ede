"""What the reports of both models say things with."""

from dataclasses import dataclass
from typing import Literal

from estimator.daily.rates.returns import LEAST_TRUST, Returns

Tone = Literal["good", "bad", "plain"]

_WIDEST_LIMITS = 0.5  # of η: twice the impressions may then bring 41% more clicks, or 100%


@dataclass(frozen=True)
class Finding:
    """One card of a report, or a few lines in a terminal."""

    label: str
    subject: str
    lead_in: str
    change: str
    tone: Tone
    certainty: str
    is_doubtful: bool = False
    within_keyword: str = ""
    joint: str = ":"  # after the subject, unless the sentence runs on from it

    @property
    def sentence(self) -> str:
        return " ".join(filter(None, (self.subject + self.joint, self.lead_in, self.change)))


def can_be_told(returns: Returns) -> bool:
    """Whether the data says enough about η to act on it, and on the elasticities made of it."""
    return returns.trust >= LEAST_TRUST and returns.upper - returns.lower <= _WIDEST_LIMITS
