"""The words with which the report speaks of each rate, such as conversions per click."""

from dataclasses import dataclass

from estimator.campaign import Measure
from service.pages import wording
from service.pages.findings import Tone


@dataclass(frozen=True)
class Terms:
    """The words for one rate, which is an `outcome` per unit of `exposure`."""

    title: str  # "Conversions per click"
    exposure: str  # the rate's denominator: "clicks"
    outcome: str  # its numerator: "conversions"
    is_money: bool = False  # money is "less", where a count is "fewer"
    verb: str = "brought"  # what the exposure did, as in `lead_in`
    more_is_good: bool = True

    @property
    def lead_in(self) -> str:
        """The start of a clause about the rate: "the same clicks brought"."""
        return f"the same {self.exposure} {self.verb}"

    def change(self, lift: float) -> str:
        """Return a relative change of the outcome. A `lift` of 0.05 gives "5% more value"."""
        return f"{wording.more_or_fewer(self._fewer, lift)} {self.outcome}"

    def change_after_lead_in(self, lift: float) -> str:
        """Return `change` without repeating the verb: "cost 5% more", not "cost 5% more cost"."""
        return self.change(lift).removesuffix(f" {self.verb}")

    def difference(self, amount: float) -> str:
        """Return an absolute change of the outcome: "500 more clicks" or "500 less in value"."""
        direction = "more" if amount > 0 else self._fewer
        outcome = f"in {self.outcome}" if self.is_money else self.outcome
        return f"{wording.rounded(abs(amount), 2)} {direction} {outcome}"

    def tone(self, lift: float) -> Tone:
        """Return whether the advertiser would welcome this change, which decides its colour."""
        is_rise = lift >= 0
        return "good" if is_rise == self.more_is_good else "bad"

    @property
    def _fewer(self) -> str:
        return "less" if self.is_money else "fewer"


TERMS: dict[Measure, Terms] = {
    "clicks": Terms("Clicks per impression", "impressions", "clicks"),
    "conversions": Terms("Conversions per click", "clicks", "conversions"),
    "value": Terms("Value per click", "clicks", "value", is_money=True),
    "cost": Terms(
        "Cost per click", "clicks", "cost", is_money=True, verb="cost", more_is_good=False
    ),
}
