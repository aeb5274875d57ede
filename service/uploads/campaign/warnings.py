"""Builds warnings about data that can be fitted, but may not be what the user meant to send."""

from collections import ChainMap, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from estimator.campaign import Campaign, keyword_blocks, sums_by
from estimator.daily.demand.schedule import Schedule, unscheduled_gaps
from estimator.daily.last_day import calendar_share, comparable_days, unfinished_share
from estimator.daily.occasions import occasions_in
from estimator.periods import Window
from estimator.types import Floats, Integers
from service.errors import listed, quoted
from service.options import FitOptions
from service.uploads.campaign.summary import MIN_CLICKS_USED_SHARE, DataSummary
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import is_link_click, normalized
from worker.results import FitWarning

_STRAIGHT_QUOTES = str.maketrans("‘’‚ʼ´`“”„", "''''''" + '"""')


def about_files(files: Sequence[ParsedFile], ignored_names: Sequence[str]) -> Iterator[FitWarning]:
    """Yield the warnings that the files have collected, and those about their differences.

    `ignored_names` lists the sheets and archive members that were not read as reports.
    """
    # If several files have a warning with the same code, the first file's is used.
    for code, detail in ChainMap(*(file.warnings for file in files)).items():
        yield FitWarning(code=code, detail=detail)
    if ignored_names:
        detail = (
            f"No keyword report by day was found in {listed(ignored_names)}, so that part of the "
            "upload was skipped. If it should be read, upload it alone to see what it lacks."
        )
        yield FitWarning(code="files_skipped", detail=detail)

    # Social platforms report both link clicks and all clicks, which should not be mixed.
    click_headers = [file.columns.get("clicks", "") for file in files]
    header_by_kind = {is_link_click(header): header for header in click_headers}
    if len(header_by_kind) > 1:
        headers = listed([quoted(header) for header in header_by_kind.values()])
        detail = (
            f"The files count different clicks: {headers}. All were read as clicks, although link "
            "clicks and all clicks are not comparable. Give every file the same column."
        )
        yield FitWarning(code="measures_differ", detail=detail)

    roles_by_file = [file.columns.keys() & set(Keyword._fields) for file in files]
    if unshared_roles := set.union(*roles_by_file) - set.intersection(*roles_by_file):
        yield FitWarning(
            code="columns_differ",
            detail=f"Only some files have a column for {listed(sorted(unshared_roles))}, so "
            "keywords that differ in nothing else were added up. To keep them apart, give "
            "every file the same columns.",
        )


def about_days(campaign: Campaign, options: FitOptions) -> Iterator[FitWarning]:
    """Warn of a window that is shorter than requested, empty days, and an unfinished last day."""
    window = campaign.window
    requested = options.start_date or window.start, options.end_date or window.end
    if requested != (window.start, window.end):
        detail = f"The data does not reach start_date or end_date, so the fit covers only {window}."
        yield FitWarning(code="window_clipped", detail=detail)

    impressions = _sum_by_day(campaign, campaign.impressions)
    clicks = _sum_by_day(campaign, campaign.clicks)
    yield from _missing_days(window, impressions, options)
    yield from _unfinished_last_day(window, impressions, clicks, options)


def _missing_days(window: Window, impressions: Floats, options: FitOptions) -> Iterator[FitWarning]:
    """Warn of days without impressions, unless the ads are regularly off on such days."""
    if impressions.all():
        return
    occasions = occasions_in(options.country, window, days_ahead=0)
    gaps = np.flatnonzero(unscheduled_gaps(window, impressions, occasions))
    if len(gaps):
        is_daily = options.method == "daily"
        consequence = "Those days are treated as days without ads. " if is_daily else ""
        yield FitWarning(
            code="missing_days",
            detail=f"No keyword has impressions on {_format_days(gaps, window)}. {consequence}If "
            "the ads did run then, part of the report is missing, so download it again.",
        )


def _unfinished_last_day(
    window: Window, impressions: Floats, clicks: Floats, options: FitOptions
) -> Iterator[FitWarning]:
    """Warn if the last day falls further short than the calendar or a spent budget explains."""
    counted = comparable_days(impressions > 0, window.mask_of(options.own_events()))
    if unfinished_share(impressions, clicks, counted) is None:
        return  # most uploads end here, and need no list of holidays
    occasions = occasions_in(options.country, window, days_ahead=0)
    # As in the fit, a trickle of impressions after a monthly budget has run out is no day with ads.
    counted &= Schedule.of(window, impressions, np.zeros_like(counted), occasions).ran
    normal_share = calendar_share(window, impressions, counted, occasions)
    share = unfinished_share(impressions, clicks, counted, normal_share)
    if share is not None:
        yield FitWarning(
            code="last_day_unfinished",
            detail=f"The last day, {window.end}, has {share:.0%} of the impressions expected, so "
            "it looks unfinished. If the report was downloaded during that day, leave the "
            f"day out with end_date={window.date_at(window.days - 2)}.",
        )


def _sum_by_day(campaign: Campaign, counts: Integers) -> Floats:
    """Sum a count of each row by day. Working in blocks avoids a float copy of all the rows."""
    totals = np.zeros(campaign.window.days)
    for _, rows, _ in keyword_blocks(campaign.row_bounds()):
        totals += sums_by(campaign.days[rows], counts[rows], len(totals))
    return totals


def _format_days(days: Integers, window: Window) -> str:
    """List sorted days of the window as dates, with each run of consecutive days as one range."""
    runs = np.split(days, np.flatnonzero(np.diff(days) > 1) + 1)
    ranges = [Window(window.date_at(run[0]), len(run)) for run in runs]
    return listed([str(dates if dates.days > 1 else dates.start) for dates in ranges])


def about_spellings(
    campaign: Campaign, keywords: Sequence[Keyword], min_days: int
) -> Iterator[FitWarning]:
    """Warn about the first keyword that seems to have been split in two by its spelling.

    The evidence is that the names differ only in details such as case or punctuation, and never
    have impressions on the same day. Rare keywords can miss each other by chance, so together the
    spellings must have impressions on at least `min_days` days. That is not required of spellings
    that differ only in the shape of their quotation marks, which text editors change unasked.
    """
    normalise = cache(normalized)  # the names of campaigns and ad groups repeat
    spellings_by_name = defaultdict(list)
    for index, keyword in enumerate(keywords):
        spellings_by_name[tuple(map(normalise, keyword))].append(index)

    bounds = campaign.row_bounds()
    for spellings in spellings_by_name.values():
        if len(spellings) == 1:
            continue
        rows = np.concatenate([np.arange(bounds[index], bounds[index + 1]) for index in spellings])
        active_days = campaign.days[rows[campaign.impressions[rows] > 0]]
        straightened = {_full_name(keywords[i]).translate(_STRAIGHT_QUOTES) for i in spellings}
        differ_only_in_quotes = len(straightened) < len(spellings)
        if len(active_days) < min_days and not differ_only_in_quotes:
            continue
        share_a_day = len(np.unique(active_days)) < len(active_days)
        if not share_a_day:
            first, second = (_full_name(keywords[index]) for index in spellings[:2])
            yield FitWarning(
                code="similar_keywords",
                detail=f"{quoted(first)} and {quoted(second)} look alike and never have "
                "impressions on the same day, but were read as two keywords. If they are "
                "one keyword, use the same spelling in every row.",
            )
            return


def _full_name(keyword: Keyword) -> str:
    return ", ".join(text for text in keyword if text)


def about_dropped_keywords(summary: DataSummary, min_active_days: int) -> Iterator[FitWarning]:
    """Warn that the paper's filter dropped keywords, and again if those had most of the clicks."""
    if dropped_count := summary.keywords_received - summary.keywords_used:
        yield FitWarning(
            code="keywords_dropped",
            detail=f"{dropped_count:,} of {summary.keywords_received:,} keywords were left out: "
            f"{summary.dropped.too_few_days:,} with impressions on fewer than {min_active_days} "
            f"days, and {summary.dropped.no_clicks:,} with no clicks. The results describe only "
            "the remaining keywords. To use every keyword, fit with method=daily.",
        )
    share = summary.clicks_used_share
    if share is not None and share < MIN_CLICKS_USED_SHARE:
        # The cap keeps a share just below the threshold from being rounded up to it.
        shown_share = min(share, MIN_CLICKS_USED_SHARE - 0.01)
        yield FitWarning(
            code="few_clicks_used",
            detail=f"The {summary.keywords_used:,} keywords used have only {shown_share:.0%} of "
            "the clicks, so the fit says little about the campaign. Use method=daily, "
            "which takes every keyword, or combine keywords with group_by.",
        )
