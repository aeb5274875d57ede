"""From files to a campaign that can be fitted, or the reason why not."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from estimator.campaign import compact
from estimator.functional.steady import SteadyKeywords, log_impressions
from estimator.types import Integers
from service.errors import InvalidUploadError, quoted
from service.options import FitOptions, Given, settle
from service.uploads.campaign import covariates, warnings
from service.uploads.campaign.grid import Grid, join
from service.uploads.campaign.summary import (
    Covariate,
    DataSummary,
    Dropped,
    DroppedKeyword,
    FileRead,
    Skipped,
)
from service.uploads.campaign.timeline import Timeline
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.reader import read_files
from service.uploads.formats.limits import Budget, Limits
from service.uploads.formats.source import Source
from worker.results import FitWarning

MIN_DAYS = 14
MIN_KEYWORDS = 10


@dataclass(frozen=True, eq=False)
class Upload:
    options: FitOptions
    campaign: SteadyKeywords
    keywords: list[Keyword]  # those of the campaign
    dropped: list[DroppedKeyword]
    summary: DataSummary
    warnings: list[FitWarning]

    def fingerprint(self) -> str:
        """Of the data and the options, however the files were named, packed or ordered.

        It is stored, so an option that is added later must not change it while at its default.
        """
        campaign = self.campaign
        order = sorted(range(len(self.keywords)), key=self.keywords.__getitem__)
        dropped = sorted(keyword.model_dump_json() for keyword in self.dropped)
        words = [
            self.options.model_dump_json(exclude_defaults=True),
            str(campaign.window),
            sorted(self.keywords),
            dropped,
        ]
        digest = hashlib.sha256(json.dumps(words).encode())
        for array in (campaign.impressions, campaign.clicks, campaign.covariates):
            digest.update(array[order].tobytes())
        return digest.hexdigest()


def read_upload(sources: Sequence[Source], given: Given, limits: Limits) -> Upload:
    budget = Budget(limits)
    reading = read_files(sources, given, budget)
    options, reports = reading.options, reading.reports
    timeline = Timeline(reports, limits.max_days)
    window = timeline.window(options.start_date, options.end_date)
    if window.days < MIN_DAYS:
        raise InvalidUploadError(
            f"The window has {window.days} days ({window}), and a fit needs at least {MIN_DAYS}. "
            "Send a longer report, ideally a year."
        )
    grid = join(reports, timeline, window, budget)

    active_days = np.count_nonzero(grid.impressions, axis=1)
    needed = days_needed(options, window.days)
    usable = (active_days >= needed) & (grid.clicks > 0)
    unusable = np.flatnonzero(~usable).tolist()
    dropped = [_dropped(grid, row, active_days[row], needed) for row in unusable]
    rows = np.flatnonzero(usable)
    keywords, values = [grid.keywords[r] for r in rows], [grid.covariates[r] for r in rows]
    _require_keywords(MIN_KEYWORDS, grid, dropped, needed)

    if not options.covariates and (names := dict.fromkeys(n for row in values for n in row)):
        options = settle([*{**options.model_dump(), "covariates": list(names)}.items()])
    described = covariates.describe_covariates(options.covariates, keywords, values)
    campaign = SteadyKeywords(
        window=window,
        impressions=compact(grid.impressions)[rows],
        clicks=grid.clicks[rows],
        covariates=covariates.covariate_matrix(described, keywords, values),
        covariate_names=covariates.column_names(described),
    )
    terms = len(campaign.covariate_names) + len(options.known_dates)
    _require_keywords(MIN_KEYWORDS + terms, grid, dropped, needed)
    _require_variation(campaign, options)

    summary = _summary(grid, reports, dropped, described)
    found = [*warnings.about_files(reading), *warnings.about_days(grid, options)]
    found += [*warnings.about_keywords(summary, needed), *warnings.about_spellings(grid, unusable)]
    return Upload(options, campaign, keywords, dropped, summary, found)


def days_needed(options: FitOptions, days: int) -> int:
    return max(1, math.ceil(options.min_active_share * days - 1e-9))


def _dropped(grid: Grid, row: int, active_days: int, needed: int) -> DroppedKeyword:
    reason: Literal["too_few_days", "no_clicks"]
    reason = "too_few_days" if active_days < needed else "no_clicks"
    names = grid.keywords[row].names()
    return DroppedKeyword(**names, reason=reason, active_days=active_days, clicks=grid.clicks[row])


def _by_reason(dropped: Sequence[DroppedKeyword]) -> Dropped:
    reasons = Counter(keyword.reason for keyword in dropped)
    return Dropped(too_few_days=reasons["too_few_days"], no_clicks=reasons["no_clicks"])


def _require_keywords(
    fewest: int, grid: Grid, dropped: Sequence[DroppedKeyword], needed: int
) -> None:
    if (usable := len(grid.keywords) - len(dropped)) >= fewest:
        return
    detail = (
        f"Too few keywords: {usable} of the {len(grid.keywords):,} received are usable, and this "
        f"fit needs at least {fewest}."
    )
    if not dropped:
        raise InvalidUploadError(f"{detail} Send a report with more keywords.")
    reasons = _by_reason(dropped)
    if empty := int((~grid.impressions.any(0)).sum()):
        detail += f" {empty:,} days have no rows at all, so check for a stray date."
    raise InvalidUploadError(
        f"{detail} {reasons.too_few_days:,} have impressions on fewer than {needed} of the "
        f"{grid.window.days} days ({grid.window}), and {reasons.no_clicks:,} have no clicks. Lower "
        "min_active_share, narrow the window, or send more keywords."
    )


def _require_variation(campaign: SteadyKeywords, options: FitOptions) -> None:
    n, window = len(campaign.clicks), campaign.window
    if np.ptp(campaign.clicks) == 0:
        raise InvalidUploadError(
            f"The clicks do not vary: all {n:,} usable keywords have {campaign.clicks[0]}. Check "
            "that the right column was read."
        )
    if not np.ptp(np.maximum(_extremes(campaign.impressions), 1), axis=0).any():
        raise InvalidUploadError(
            f"The impressions do not vary: all {n:,} usable keywords have the same on every day. "
            "Check that the right column was read."
        )
    for day in options.known_dates:
        if not window.start <= day <= window.end:
            raise InvalidUploadError(f"The known date {day} is outside the window, {window}.")

    known = [window.index_of(day) for day in options.known_dates]
    columns = np.hstack([campaign.covariates, log_impressions(campaign.impressions[:, known])])
    names = [f"The covariate {quoted(name)}" for name in campaign.covariate_names]
    names += [f"The known date {day}" for day in options.known_dates]
    centred = columns - columns.mean(0)
    left = np.abs(np.diagonal(np.linalg.qr(centred, mode="r")))
    redundant = (np.ptp(columns, axis=0) == 0) | (left <= 1e-4 * np.linalg.norm(centred, axis=0))
    if redundant.any():
        raise InvalidUploadError(
            f"{names[redundant.argmax()]} is the same for every keyword, or repeats other "
            "covariates or known dates, so it can have no coefficient. Leave it out."
        )


def _extremes(impressions: Integers) -> Integers:
    return np.stack([impressions.min(0), impressions.max(0)])


def _summary(
    grid: Grid,
    reports: Sequence[ParsedFile],
    dropped: Sequence[DroppedKeyword],
    described: list[Covariate],
) -> DataSummary:
    skipped = sum((report.skipped for report in reports), Counter[str]())
    return DataSummary(
        start_date=grid.window.start,
        end_date=grid.window.end,
        days=grid.window.days,
        keywords_received=len(grid.keywords),
        keywords_used=len(grid.keywords) - len(dropped),
        dropped=_by_reason(dropped),
        rows_read=sum(report.rows_read for report in reports),
        rows_skipped=skipped.total(),
        skipped=Skipped(**skipped),
        columns=reports[0].columns,
        files=[
            FileRead(name=r.source.name, rows_read=r.rows_read, columns=r.columns) for r in reports
        ],
        covariates=described,
    )
