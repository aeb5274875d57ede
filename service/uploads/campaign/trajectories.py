"""New keywords, read onto the window and the covariates of an earlier fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimator.periods import Window
from estimator.types import Floats, Integers
from service.errors import InvalidUploadError
from service.options import FitOptions, Given
from service.uploads.campaign import warnings
from service.uploads.campaign.covariates import covariate_matrix
from service.uploads.campaign.grid import join
from service.uploads.campaign.summary import DataSummary
from service.uploads.campaign.timeline import Timeline
from service.uploads.campaign.upload import days_needed
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.reader import read_files
from service.uploads.formats.limits import Budget, Limits
from service.uploads.formats.source import Source
from worker.results import FitWarning


@dataclass(frozen=True, eq=False)
class Trajectories:
    keywords: list[Keyword]
    impressions: Integers  # (m, p)
    covariates: Floats  # (m, c)
    warnings: list[FitWarning]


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
    timeline = Timeline(reading.reports, limits.max_days)
    span, needed = timeline.span, days_needed(options, window.days)

    # Where a day without impressions has no row, a few keywords may leave an edge uncovered.
    covered = (min(span.end, window.end) - max(span.start, window.start)).days + 1
    exact = all(report.lists_every_day for report in reading.reports)
    if covered < (window.days if exact else needed):
        raise InvalidUploadError(
            f"The data has {span.days} days ({span}), and the fit needs impressions for its own "
            f"{window.days} ({window}). To plan another year, date it as the fit's."
        )
    for report in reading.reports:
        report.total_clicks.clear()
    grid = join(reading.reports, timeline, window, budget)

    found = list(warnings.about_files(reading))
    if span.days > covered:
        detail = f"Days outside the fit's window, {window}, were left out."
        found.append(FitWarning(code="outside_window", detail=detail))
    if sparse := int((np.count_nonzero(grid.impressions, axis=1) < needed).sum()):
        detail = (
            f"{sparse:,} keywords have impressions on fewer than {needed} days. The fit saw none "
            "like them, so their predictions are extrapolations."
        )
        found.append(FitWarning(code="sparse_keywords", detail=detail))
    covariates = covariate_matrix(fitted.covariates, grid.keywords, grid.covariates)
    return Trajectories(grid.keywords, grid.impressions, covariates, found)
