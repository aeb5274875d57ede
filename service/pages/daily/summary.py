"""A daily fit's answers to a manager's four questions, for the page and the terminal alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from estimator.campaign import Total
from estimator.types import Floats
from service.pages.daily import drivers
from service.pages.daily.ranking import Stake, largest_stakes
from service.pages.daily.rate_findings import Story, stories
from service.pages.daily.sections.forecast import Coming
from service.pages.daily.sections.incidents import Broken
from service.schemas import Fit
from worker.models import DailyModel


@dataclass(frozen=True)
class Summary:
    headline: str
    other_drivers: list[str]
    totals: Mapping[Total, Floats]
    coming: Coming | None
    broken: Broken | None
    warnings: list[str]
    """Those that `broken` does not tell."""
    stakes: list[Stake]
    no_stakes: str
    stories: list[Story]

    @classmethod
    def of(cls, fit: Fit, model: DailyModel) -> Self:
        assert fit.result is not None
        demand, told = fit.result.demand, stories(fit, model)
        # Version 1.1 kept the days' totals only of the clicks.
        totals: Mapping[Total, Floats] = {"clicks": model.effects.clicks}
        totals = model.demand.totals if model.demand else totals
        stakes = largest_stakes(told, totals)
        nothing = "Too little data to tell." if told[0].is_thin else "Nothing stands out clearly."
        return cls(
            headline=drivers.headline(fit.result),
            other_drivers=[each.sentence for each in drivers.drivers(demand)[1:]] if demand else [],
            totals=totals,
            coming=Coming.of(fit, model),
            broken=Broken.of(fit, model),
            warnings=[w.detail for w in fit.warnings if w.code != "ongoing_incident"],
            stakes=stakes,
            no_stakes="" if stakes else nothing,
            stories=told,
        )
