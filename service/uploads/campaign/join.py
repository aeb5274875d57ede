"""Joining files into one sparse campaign."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.campaign import Campaign, compact
from estimator.periods import Window
from service.uploads.campaign.matching import Matched
from service.uploads.campaign.order import sorting, starts
from service.uploads.campaign.overlaps import Overlap, merged
from service.uploads.campaign.repeated_rows import Repeats
from service.uploads.campaign.totals import compare_with_own_totals
from service.uploads.columns.parsed import ParsedFile


def join(
    files: Sequence[ParsedFile], matched: Matched, span: Window
) -> tuple[Campaign, list[Overlap]]:
    """Rows of one file add up. A keyword-day in two files counts once."""
    parts = [_campaign_of(file, matched, span) for file in files]
    campaign, overlaps = merged(parts, files, matched) if len(parts) > 1 else (parts[0], [])
    if undated := [file for file in files if file.undated]:
        campaign = _with_totals_apart(campaign, undated)
    has_figures = (campaign.impressions > 0) | (campaign.clicks > 0)
    for values in campaign.amounts.values():
        has_figures |= values != 0
    return campaign.where(has_figures), overlaps


def _campaign_of(file: ParsedFile, matched: Matched, span: Window) -> Campaign:
    rows = file.take_figures()
    # A date that only a row of totals has may lie outside the span.
    days = compact((file.ordinals - span.start.toordinal()).clip(0, span.days - 1))
    rows, keywords = replace(rows, dates=days.take(rows.dates)), file.positions.take(rows.keywords)
    order = sorting(keywords, rows.dates)
    rows, keywords = rows[order], keywords[order]
    if has_repeats := not starts(keywords, rows.dates).all():
        rows = Repeats(file, matched, span).resolved(rows)
        keywords = file.positions.take(rows.keywords)
    figures = rows.impressions, rows.clicks, rows.amounts
    campaign = Campaign(span, len(matched.keywords), keywords, rows.dates, *figures)
    campaign = campaign.tidied() if has_repeats else campaign
    if file.total_rows:
        compare_with_own_totals(file, campaign, matched)
    return campaign


def _with_totals_apart(campaign: Campaign, files: Sequence[ParsedFile]) -> Campaign:
    """So far a total has stood on its file's first date, where a second copy would meet it."""
    is_total = np.zeros(len(campaign.days), dtype=bool)
    for file in files:
        first = np.flatnonzero(
            campaign.days == file.ordinals[0] - campaign.window.start.toordinal()
        )
        is_total[first[np.isin(campaign.keywords[first], file.positions[[*file.undated]])]] = True
    undated = np.bincount(campaign.keywords[is_total], campaign.clicks[is_total], campaign.size)
    clicks = compact(np.where(is_total, 0, campaign.clicks))
    return replace(campaign, clicks=clicks, undated_clicks=undated.astype(np.int64))
