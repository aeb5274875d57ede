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
    verb: str = "brought"
    more_is_good: bool = True

    @property
    def counted(self) -> str:
        """After a figure: 500 more “clicks”, but 500 more “in value”."""
        return self.outcome if self.fewer == "fewer" else f"in {self.outcome}"

    def change(self, lift: float) -> str:
        return f"{wording.more_or(self.fewer, lift)} {self.outcome}"

    def clause(self, lift: float) -> tuple[str, str]:
        """The same clicks “brought 5% more value”, but “cost 5% more”."""
        return f"the same {self.exposure} {self.verb}", self.change(lift).removesuffix(
            f" {self.verb}"
        )

    def tone(self, lift: float) -> Tone:
        return "good" if (lift >= 0) == self.more_is_good else "bad"


TERMS: dict[Measure, Terms] = {
    "clicks": Terms("Clicks per impression", "impressions", "clicks", "fewer"),
    "conversions": Terms("Conversions per click", "clicks", "conversions", "fewer"),
    "value": Terms("Value per click", "clicks", "value", "less"),
    "cost": Terms("Cost per click", "clicks", "cost", "less", verb="cost", more_is_good=False),
}
