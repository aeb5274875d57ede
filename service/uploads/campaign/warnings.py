"""What was accepted but may not be what the sender meant."""

from collections import ChainMap, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from estimator.campaign import Campaign
from estimator.periods import Window
from service.errors import listed, quoted
from service.options import FitOptions
from service.uploads.campaign.summary import FEW_CLICKS_SHARE, DataSummary
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import is_link_click, normalized
from worker.results import FitWarning

_UNFINISHED_SHARE = 0.6


def about_files(files: Sequence[ParsedFile], passed_over: Sequence[str]) -> Iterator[FitWarning]:
    for code, detail in ChainMap(*(file.warnings for file in files)).items():
        yield FitWarning(code=code, detail=detail)
    if passed_over:
        detail = f"No keyword report by day was found in {listed(passed_over)}."
        yield FitWarning(code="files_skipped", detail=detail)
    if len(kinds := {is_link_click(h := f.columns.get("clicks", "")): h for f in files}) > 1:
        detail = f"The files count different clicks: {listed([*map(quoted, kinds.values())])}."
        yield FitWarning(code="measures_differ", detail=f"{detail} Give them the same column.")
    roles = [file.columns.keys() & set(Keyword._fields) for file in files]
    if uneven := set.union(*roles) - set.intersection(*roles):
        yield FitWarning(
            code="columns_differ",
            detail=f"Only some files have {listed(sorted(uneven))}, so keywords that differ in "
            "nothing else were added up.",
        )


def about_days(campaign: Campaign, options: FitOptions) -> Iterator[FitWarning]:
    window = campaign.window
    daily = np.bincount(campaign.days, campaign.impressions, window.days)
    asked = options.start_date or window.start, options.end_date or window.end
    if asked != (window.start, window.end):
        detail = f"The data does not reach start_date or end_date, so the window is {window}."
        yield FitWarning(code="window_clipped", detail=detail)
    if len(missing := np.flatnonzero(daily == 0)):
        runs = np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1)
        spans = [Window(window.date_at(run[0]), len(run)) for run in runs]
        days = listed([str(span if span.days > 1 else span.start) for span in spans])
        pause = "Those days count as a pause. " * (options.method == "daily")
        yield FitWarning(
            code="missing_days",
            detail=f"No keyword has impressions on {days}. {pause}If the ads did run then, "
            "part of the report is missing.",
        )
    # Against the same weekday too, since a Sunday may always be quiet.
    if 0 < daily[-1] < _UNFINISHED_SHARE * min(np.median(daily[-8:-1]), daily[-8]):
        yield FitWarning(
            code="last_day_unfinished",
            detail=f"The last day, {window.end}, has {daily[-1] / daily[-8]:.0%} of the "
            "impressions of a week before, so it looks unfinished. If the report was made that "
            f"day, set end_date to {window.date_at(window.days - 2)}.",
        )


def about_spellings(
    campaign: Campaign, keywords: Sequence[Keyword], days_needed: int
) -> Iterator[FitWarning]:
    """A keyword that is typed another way in some rows is split in two, with some days each.

    Rare keywords never meet by chance, so together they must have `days_needed`.
    """
    twins, plain = defaultdict(list), cache(normalized)
    for row, keyword in enumerate(keywords):
        twins[tuple(map(plain, keyword))].append(row)
    bounds = campaign.row_bounds()
    for rows in (rows for rows in twins.values() if len(rows) > 1):
        own = np.concatenate([np.arange(bounds[row], bounds[row + 1]) for row in rows])
        days = campaign.days[own[campaign.impressions[own] > 0]]
        if days_needed <= len(days) == len(np.unique(days)):
            first, second = (quoted(", ".join(filter(None, keywords[r]))) for r in rows[:2])
            yield FitWarning(
                code="similar_keywords",
                detail=f"{first} and {second} look alike and never share a day, but were read as "
                "two keywords. If they are one, spell them alike.",
            )
            return


def about_keywords(summary: DataSummary, days_needed: int) -> Iterator[FitWarning]:
    if dropped := summary.keywords_received - summary.keywords_used:
        yield FitWarning(
            code="keywords_dropped",
            detail=f"{dropped:,} of {summary.keywords_received:,} keywords were left out: "
            f"{summary.dropped.too_few_days:,} with impressions on fewer than {days_needed} days, "
            f"and {summary.dropped.no_clicks:,} with no clicks. The fit speaks for the rest.",
        )
    if (share := summary.clicks_used_share) is not None and share < FEW_CLICKS_SHARE:
        yield FitWarning(
            code="few_clicks_used",
            detail=f"The {summary.keywords_used:,} keywords used have only "
            f"{min(share, 0.49):.0%} of the clicks, so the fit says little about the campaign. Use "
            "method=daily, which takes every keyword, or join keywords with group_by.",
        )
