"""From a whole upload to what one fit is fitted to. No keyword's name is needed for it."""

from dataclasses import dataclass

from estimator.campaign import Campaign, compact
from estimator.functional.steady import SteadyKeywords
from estimator.periods import Window
from estimator.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Inputs:
    campaign: Campaign | None
    """Every keyword of the window, after grouping. Version 1.0 did not keep it."""
    steady: SteadyKeywords | None
    """For the paper's methods."""
    steady_rows: Integers | None = None
    """Where the steady keywords are in the campaign."""


@dataclass(frozen=True, eq=False)
class Selection:
    """The part of an upload that a fit's options ask for."""

    window: Window
    groups: Integers  # for `Campaign.grouped`
    steady: Integers | None = None  # (m,) the groups that pass the paper's filter
    covariates: Floats | None = None  # (m, c)
    covariate_names: tuple[str, ...] = ()

    def of(self, whole: Campaign) -> Inputs:
        return self.of_grouped(whole.within(self.window).grouped(self.groups))

    def of_grouped(self, campaign: Campaign) -> Inputs:
        """For a campaign that is already cut to the window and grouped."""
        if self.steady is None or self.covariates is None:
            return Inputs(campaign, None)
        steady = SteadyKeywords(
            window=self.window,
            impressions=compact(campaign.dense(campaign.impressions, self.steady)),
            clicks=campaign.total_clicks()[self.steady],
            covariates=self.covariates,
            covariate_names=self.covariate_names,
        )
        return Inputs(campaign, steady, self.steady)
