"""The data that one fit uses, and how it is cut from an upload.

An upload is stored whole, so that it can be refitted with other options. A `Selection` records
which part of it one fit uses, by position, so workers never load the keywords' names.
"""

from dataclasses import dataclass

from estimator.campaign import Campaign, to_narrowest_dtype
from estimator.functional.steady import SteadyKeywords
from estimator.periods import Window
from estimator.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Inputs:
    """The data that a model is fitted to."""

    campaign: Campaign | None
    """All keywords within the window, after grouping. None for a fit that version 1.0 stored."""
    steady: SteadyKeywords | None
    """The keywords that pass the paper's filter, which only the paper's methods use."""
    steady_rows: Integers | None = None
    """(m,) The row of `campaign` for each of the m keywords in `steady`."""


@dataclass(frozen=True, eq=False)
class Selection:
    """The part of an upload that a fit's options ask for."""

    window: Window
    groups: Integers
    """The group of each uploaded keyword, as `Campaign.grouped` takes it."""
    steady: Integers | None = None
    """(m,) The indices of the groups that pass the paper's filter."""
    covariates: Floats | None = None
    """(m, c) The values of the c covariates for those groups."""
    covariate_names: tuple[str, ...] = ()

    def apply(self, whole: Campaign) -> Inputs:
        """Apply the selection to the whole upload."""
        return self.apply_to_grouped(whole.within(self.window).grouped(self.groups))

    def apply_to_grouped(self, campaign: Campaign) -> Inputs:
        """Apply the selection to a campaign that is already cut to the window and grouped."""
        if self.steady is None or self.covariates is None:
            return Inputs(campaign, None)
        steady = SteadyKeywords(
            window=self.window,
            impressions=to_narrowest_dtype(campaign.dense(campaign.impressions, self.steady)),
            clicks=campaign.total_clicks()[self.steady],
            covariates=self.covariates,
            covariate_names=self.covariate_names,
        )
        return Inputs(campaign, steady, self.steady)
