"""New keywords, read onto the window, the groups and the covariates of an earlier fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from estimator.campaign import Campaign
from estimator.periods import Window
from estimator.types import Floats, Integers
from service.errors import InvalidUploadError
from service.options import FitOptions, Given
from service.uploads.campaign.covariates import covariate_matrix
from service.uploads.campaign.received import receive
from service.uploads.campaign.subset import cut
from service.uploads.campaign.summary import DataSummary
from service.uploads.campaign.upload import active_days, days_needed
from service.uploads.columns.keywords import UNITS, Keyword
from service.uploads.formats.limits import Budget, Limits
from service.uploads.formats.source import Source
from service.uploads.tables.reader import read_files
from worker.results import FitWarning

_BLOCK_KEYWORDS = 4096
_COARSE = ("ad_group", "campaign", "account")


@dataclass(frozen=True, eq=False)
class Trajectories:
    keywords: list[Keyword]
    campaign: Campaign  # of m keywords, in the fit's window
    covariates: Floats  # (m, c)
    warnings: list[FitWarning]

    def blocks(self) -> Iterator[tuple[Integers, Floats]]:
        """Impressions, (k, p), and covariates of some keywords at a time: all may be too many."""
        matrix = self.campaign.sparse(self.campaign.impressions)
        for first in range(0, self.campaign.size, _BLOCK_KEYWORDS):
            rows = slice(first, first + _BLOCK_KEYWORDS)
            yield matrix[rows].toarray(), self.covariates[rows]


def read_trajectories(
    sources: Sequence[Source],
    given: Given,
    limits: Limits,
    fitted: DataSummary,
    options: FitOptions,
) -> Trajectories:
    budget, window = Budget(limits), Window(fitted.start_date, fitted.days)
    if options.covariates:
        given = [*given, ("covariates", options.covariates)]
    reading = read_files(sources, given, budget, needs_clicks=False)
    received = receive(reading, budget)
    if (unit := received.record.unit) in _COARSE and UNITS.index(unit) > UNITS.index(fitted.unit):
        name = fitted.unit if fitted.unit in _COARSE else "keyword"
        raise InvalidUploadError(
            f"No {name.replace('_', ' ')} column was found, and the fit has one. Add it, or name "
            f"it with {name}_column."
        )
    span, needed = received.campaign.window, days_needed(options, window.days)

    # Where a day without impressions has no row, a few keywords may leave an edge uncovered.
    covered = (min(span.end, window.end) - max(span.start, window.start)).days + 1
    if covered < (window.days if received.record.lists_every_day else needed):
        raise InvalidUploadError(
            f"The data has {span.days} days ({span}), and the fit needs impressions for its own "
            f"{window.days} ({window}). To plan another year, date it as the fit's."
        )
    part = cut(received, window, np.ones(len(received.keywords), dtype=bool), options)
    campaign, groups, found = part.campaign, part.groups, part.warnings
    if span.days > covered:
        detail = f"Days outside the fit's window, {window}, were left out."
        found.append(FitWarning(code="outside_window", detail=detail))
    if options.method != "daily":
        budget.check("cells", campaign.size * window.days)
        if sparse := int((active_days(campaign) < needed).sum()):
            detail = (
                f"{sparse:,} keywords have impressions on fewer than {needed} days. The fit saw "
                "none like them, so their predictions are extrapolations."
            )
            found.append(FitWarning(code="sparse_keywords", detail=detail))
    covariates = covariate_matrix(fitted.covariates, groups.keywords, groups.covariates)
    return Trajectories(groups.keywords, campaign, covariates, found)
