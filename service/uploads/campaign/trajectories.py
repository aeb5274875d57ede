"""Reads the keywords for which an existing fit is to predict clicks.

A trajectory is one keyword's series of daily impressions. The files need no clicks. They are read
with the window, the grouping and the covariate encodings of the fit, so that they match its model.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from estimator.campaign import Campaign
from estimator.periods import Window
from estimator.types import Floats, Integers
from service.errors import InvalidUploadError
from service.options import FitOptions, RawOptions
from service.uploads.campaign.covariates import covariate_matrix
from service.uploads.campaign.keyword_filter import count_active_days, required_active_days
from service.uploads.campaign.received import receive
from service.uploads.campaign.subset import take_subset
from service.uploads.campaign.summary import DataSummary
from service.uploads.columns.keywords import UNITS, Keyword, Unit
from service.uploads.formats.limits import Budget, Limits
from service.uploads.formats.source import Source
from service.uploads.tables.reader import read_files
from worker.results import FitWarning

# The number of keywords in one dense block. It only bounds memory, and does not affect the results.
_BLOCK_KEYWORDS = 4096
# The units that are sums of keywords. Search terms, pages and products can stand in for keywords.
_AGGREGATE_UNITS = ("ad_group", "campaign", "account")


@dataclass(frozen=True, eq=False)
class Trajectories:
    """The impressions and covariates of new keywords, within the window of a fit."""

    keywords: list[Keyword]
    campaign: Campaign
    covariates: Floats
    """The design matrix, with shape (keywords, covariate columns)."""
    warnings: list[FitWarning]

    def blocks(self) -> Iterator[tuple[Integers, Floats]]:
        """Yield the impressions and the covariates of consecutive blocks of keywords.

        Their shapes are (keywords in the block, days) and (keywords in the block, covariate
        columns). The daily method has no limit on keyword-days, so one dense matrix of all keywords
        might not fit in memory.
        """
        impressions = self.campaign.sparse(self.campaign.impressions)
        for first in range(0, self.campaign.size, _BLOCK_KEYWORDS):
            block = slice(first, first + _BLOCK_KEYWORDS)
            yield impressions[block].toarray(), self.covariates[block]


def read_trajectories(
    sources: Sequence[Source],
    given: RawOptions,
    limits: Limits,
    fitted: DataSummary,
    options: FitOptions,
) -> Trajectories:
    """Parse the files of a prediction request, and check that they suit the fit.

    `given` holds the options of this request. `fitted` and `options` are those of the fit.
    """
    budget = Budget(limits)
    window = Window(fitted.start_date, fitted.days)
    if options.covariates:
        given = [*given, ("covariates", options.covariates)]
    reading = read_files(sources, given, budget, needs_clicks=False)
    received = receive(reading, budget)
    _require_fine_enough_unit(received.metadata.unit, fitted.unit)

    span = received.campaign.window
    covered_days = (min(span.end, window.end) - max(span.start, window.start)).days + 1
    min_active_days = required_active_days(options, window.days)
    # A report with a row per keyword-day omits days without impressions, so with few keywords it
    # may not reach the ends of the window. Only files that list every day must cover all of it.
    min_covered_days = window.days if received.metadata.lists_every_day else min_active_days
    if covered_days < min_covered_days:
        raise InvalidUploadError(
            f"The data has {span.days} days ({span}), but a prediction needs impressions for the "
            f"{window.days} days of the fit ({window}). To predict another year, relabel its days "
            "with the fit's dates."
        )

    all_keywords = np.ones(len(received.keywords), dtype=bool)
    subset = take_subset(received, window, all_keywords, options)
    warnings = subset.warnings
    if span.days > covered_days:
        detail = f"Days outside the fit's window, {window}, were left out."
        warnings.append(FitWarning(code="outside_window", detail=detail))
    if options.method != "daily":
        budget.check("cells", subset.campaign.size * window.days)
        is_sparse = count_active_days(subset.campaign) < min_active_days
        if is_sparse.any():
            detail = (
                f"{int(is_sparse.sum()):,} keywords have impressions on fewer than "
                f"{min_active_days} days. The model was fitted without such keywords, so their "
                "predictions are extrapolations and less reliable."
            )
            warnings.append(FitWarning(code="sparse_keywords", detail=detail))

    groups = subset.groups
    covariates = covariate_matrix(fitted.covariates, groups.keywords, groups.covariates)
    return Trajectories(groups.keywords, subset.campaign, covariates, warnings)


def _require_fine_enough_unit(unit: Unit, fitted_unit: Unit) -> None:
    """Reject data that is aggregated further than the fit's, such as campaigns for keywords."""
    if unit in _AGGREGATE_UNITS and UNITS.index(unit) > UNITS.index(fitted_unit):
        missing_role = fitted_unit if fitted_unit in _AGGREGATE_UNITS else "keyword"
        raise InvalidUploadError(
            f"No {missing_role.replace('_', ' ')} column was found, and the fit has one. Add it, "
            f"or name it with {missing_role}_column."
        )
