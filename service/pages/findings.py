"""The finding: one statement about a campaign, as the reports of both models present it."""

from dataclasses import dataclass
from typing import Literal

from estimator.campaign import Measure
from estimator.daily.contrasts.contrast import Contrast
from estimator.daily.rates.returns import MIN_SHRINKAGE_WEIGHT, Returns

Tone = Literal["good", "bad", "plain"]
"""Whether a change is welcome to the advertiser. It is also the CSS class that colours it."""

NOTICEABLE_LIFT = 0.05
"""The smallest lift that may become a headline or a top finding. The value is a judgement call."""

# The widest confidence interval of the elasticity η that is still of use. From 0.5 to 1, twice the
# impressions may bring 41% more clicks or 100% more. The value is a judgement call.
_MAX_ELASTICITY_INTERVAL = 0.5


@dataclass(frozen=True)
class Finding:
    """One statement, which is shown as a headline, a line of a list or a card.

    The examples are from the sentence "Mondays: the same clicks brought 12% more value".
    """

    label: str
    """The kind of finding, as a card's tag shows it: "Weekday"."""
    subject: str
    """What the finding is about: "Mondays"."""
    lead_in: str
    """The words before the change: "the same clicks brought"."""
    change: str
    """The words that are emphasised: "12% more value"."""
    tone: Tone = "plain"
    certainty: str = ""
    """Sentences about the confidence interval and other evidence."""
    is_doubtful: bool = False
    within_keyword: str = ""
    """In the paper's report, what comparing each keyword with itself says on the same subject."""
    separator: str = ":"
    """What follows the subject. It is empty if the sentence runs on: "Mondays bring …"."""
    measure: Measure = "clicks"
    contrast: Contrast | None = None
    """The statistics behind a finding about a rate on certain days."""
    importance: float = 0.0
    """The key by which the findings of one list are ranked. Each list defines its own unit."""
    amount: str = ""
    """A sentence about how much the change adds up to: "That is about 500 more clicks a year."."""

    @property
    def sentence(self) -> str:
        """The whole statement, without a full stop."""
        parts = (self.subject + self.separator, self.lead_in, self.change)
        return " ".join(part for part in parts if part)


def is_precise_enough(returns: Returns) -> bool:
    """Return whether the elasticity η is precise enough to act on anything derived from it."""
    is_narrow = returns.upper - returns.lower <= _MAX_ELASTICITY_INTERVAL
    return returns.shrinkage_weight >= MIN_SHRINKAGE_WEIGHT and is_narrow
