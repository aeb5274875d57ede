"""The words for each measure."""

from dataclasses import dataclass

from estimator.campaign import Measure
from service.pages import wording
from service.pages.findings import Tone


@dataclass(frozen=True)
class Terms:
    title: str
    exposure: str
    outcome: str
    fewer: str
    lead_in: str
    more_is_good: bool = True

    def change(self, lift: float) -> str:
        return f"{wording.more_or(self.fewer, lift)} {self.outcome}"

    def tone(self, lift: float) -> Tone:
        return "good" if (lift >= 0) == self.more_is_good else "bad"


TERMS: dict[Measure, Terms] = {
    "clicks": Terms("Clicks", "impressions", "clicks", "fewer", "the same impressions brought"),
    "conversions": Terms(
        "Conversions per click", "clicks", "conversions", "fewer", "the same clicks brought"
    ),
    "value": Terms("Value per click", "clicks", "value", "less", "the same clicks brought"),
    "cost": Terms("Cost per click", "clicks", "cost", "less", "the same clicks came with", False),
}
