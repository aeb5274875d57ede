"""From files, or from a stored upload, to a campaign that can be fitted, or the reason why not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimator.campaign import Campaign
from estimator.types import Integers
from service.options import FitOptions, Given, settle
from service.uploads.campaign import checks, covariates, warnings
from service.uploads.campaign.grouping import in_campaigns
from service.uploads.campaign.order import sums_by_keyword
from service.uploads.campaign.received import Received, receive
from service.uploads.campaign.subset import Cut, cut, span_of
from service.uploads.campaign.summary import Covariate, DataSummary, Dropped, DroppedKeyword
from service.uploads.campaign.totals import totals_of
from service.uploads.columns.keywords import Keyword
from service.uploads.formats.limits import Budget, Limits
from service.uploads.formats.source import Source
from service.uploads.tables.reader import read_files
from worker.inputs import Inputs, Selection
from worker.results import FitWarning


@dataclass(frozen=True, eq=False)
class Upload:
    """What was received, and what one set of options makes of it."""

    received: Received
    options: FitOptions
    selection: Selection
    inputs: Inputs
    keywords: list[Keyword]  # those used
    dropped: list[DroppedKeyword]
    summary: DataSummary
    warnings: list[FitWarning]


def read_upload(sources: Sequence[Source], given: Given, limits: Limits) -> Upload:
    budget = Budget(limits)
    reading = read_files(sources, given, budget)
    return prepare(receive(reading, budget), reading.options, limits)


def prepare(received: Received, options: FitOptions, limits: Limits) -> Upload:
    """A fit and a refit both come this way."""
    is_daily = options.method == "daily"
    if is_daily:
        checks.require_clicks_by_day(received)
    chosen, campaigns = in_campaigns(received, options.campaigns)
    options = options.model_copy(update={"campaigns": campaigns})
    window = received.record.timeline.window(
        span_of(received, chosen), options.start_date, options.end_date, limits.max_days
    )
    checks.require_days(window, options)
    part = cut(received, window, chosen, options)
    campaign, names = part.campaign, part.groups.keywords
    usage = _Usage(campaign, days_needed(options, window.days), needs_clicks=not is_daily)
    selection, described = Selection(window, part.groups.positions), list[Covariate]()

    if is_daily:
        checks.require_clicks(campaign, options.ignored_periods())
    else:
        Budget(limits).check("cells", campaign.size * window.days)
        # The covariates of a JSON body count without being named.
        given = dict.fromkeys(name for row in usage.used for name in part.groups.covariates[row])
        own = [name for name in given if name not in received.record.covariate_columns]
        if own and not options.covariates:
            options = settle([*{**options.model_dump(), "covariates": own}.items()])
            return prepare(received, options, limits)
        selection, described = _steady_keywords(selection, part, usage, options)
    inputs = selection.of_grouped(campaign)
    if inputs.steady:
        checks.require_variation(inputs.steady, options)

    summary = _summary(received, part, usage, described)
    found = [*part.warnings, *warnings.about_days(campaign, options)]
    if is_daily:
        found += received.record.measure_warnings
        found += warnings.about_spellings(campaign, names, window.days // 2)
    else:
        found += warnings.about_keywords(summary, usage.days_needed)
        found += warnings.about_spellings(campaign, names, 1) if usage.unused else ()
    keywords, dropped = [names[row] for row in usage.used], usage.dropped_keywords(names)
    return Upload(received, options, selection, inputs, keywords, dropped, summary, found)


def days_needed(options: FitOptions, days: int) -> int:
    if options.method == "daily":
        return 1
    return max(1, math.ceil(options.min_active_share * days - 1e-9))


def active_days(campaign: Campaign) -> Integers:
    """(n,) The days on which each keyword has impressions."""
    return sums_by_keyword(campaign, campaign.impressions > 0)


class _Usage:
    """Which keywords a fit uses."""

    def __init__(self, campaign: Campaign, days_needed: int, needs_clicks: bool) -> None:
        self.days_needed = days_needed
        self._days, self._clicks = active_days(campaign), campaign.total_clicks()
        is_steady = self._days >= days_needed
        is_used = is_steady & (self._clicks > 0) if needs_clicks else is_steady
        self.used: list[int] = np.flatnonzero(is_used).tolist()
        self.unused: list[int] = np.flatnonzero(~is_used).tolist()
        self.dropped = Dropped(
            too_few_days=int((~is_steady).sum()), no_clicks=int((is_steady & ~is_used).sum())
        )
        self.clicks_share = float(self._clicks[is_used].sum() / max(1, self._clicks.sum()))

    def dropped_keywords(self, keywords: Sequence[Keyword]) -> list[DroppedKeyword]:
        return [
            DroppedKeyword(
                **keywords[row].names(),
                reason="too_few_days" if self._days[row] < self.days_needed else "no_clicks",
                active_days=self._days[row],
                clicks=self._clicks[row],
            )
            for row in self.unused
        ]


def _steady_keywords(
    selection: Selection, part: Cut, usage: _Usage, options: FitOptions
) -> tuple[Selection, list[Covariate]]:
    def require_keywords(terms: int) -> None:
        fewest = checks.MIN_KEYWORDS + terms
        checks.require_keywords(fewest, part.campaign, usage.dropped, usage.days_needed)

    require_keywords(0)
    keywords = [part.groups.keywords[row] for row in usage.used]
    values = [part.groups.covariates[row] for row in usage.used]
    described = covariates.describe_covariates(options.covariates, keywords, values)
    matrix = covariates.covariate_matrix(described, keywords, values)
    names = covariates.column_names(described)
    require_keywords(len(names) + len(options.known_dates))
    steady = np.array(usage.used, dtype=np.int32)
    return replace(selection, steady=steady, covariates=matrix, covariate_names=names), described


def _summary(
    received: Received, part: Cut, usage: _Usage, described: list[Covariate]
) -> DataSummary:
    window, files = part.campaign.window, received.record.files
    return DataSummary(
        start_date=window.start,
        end_date=window.end,
        days=window.days,
        unit=part.groups.unit,
        keywords_received=part.campaign.size,
        keywords_used=len(usage.used),
        clicks_used_share=usage.clicks_share,
        totals=totals_of(part.campaign),
        dropped=usage.dropped,
        rows_read=sum(file.rows_read for file in files),
        rows_skipped=sum(part.skipped.model_dump().values()),
        skipped=part.skipped,
        columns=files[0].columns,
        files=files,
        covariates=described,
    )
