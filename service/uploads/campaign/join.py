"""Joining files into one sparse campaign."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from estimator.campaign import Amount, Campaign, compact
from estimator.periods import Window
from estimator.types import Floats, Integers
from service.uploads.campaign.identity import Matched
from service.uploads.campaign.order import sorting, starts
from service.uploads.campaign.overlaps import Overlap, merged
from service.uploads.campaign.repeats import Repeats
from service.uploads.campaign.totals import about_totals
from service.uploads.columns.parsed import Figures, ParsedFile
from worker.results import FitWarning

_MOST_WARNINGS = 3  # or a year of daily files would give 365


@dataclass(frozen=True, eq=False)
class Joined:
    campaign: Campaign
    overlaps: list[Overlap]
    warnings: list[FitWarning]


def join(
    files: Sequence[ParsedFile],
    matched: Matched,
    ordinals: Sequence[Integers],
    amounts: Sequence[dict[Amount, Floats]],
    span: Window,
) -> Joined:
    """Rows of one file add up. A keyword-day in two files counts once."""
    days, warnings = [own - span.start.toordinal() for own in ordinals], list[FitWarning]()
    each = zip(files, matched.positions, days, amounts, strict=True)
    parts = [_campaign_of(*own, matched, span, warnings) for own in each]
    warnings[:0] = chain(*(about_totals(*own, matched) for own in zip(files, parts, strict=True)))
    campaign, overlaps = merged(parts, files, matched) if len(parts) > 1 else (parts[0], [])
    campaign = _with_totals_apart(campaign, files, matched.positions, days)
    has_figures = (campaign.impressions > 0) | (campaign.clicks > 0)
    for values in campaign.amounts.values():
        has_figures |= values != 0
    return Joined(campaign.where(has_figures), overlaps, warnings[:_MOST_WARNINGS])


def _campaign_of(
    file: ParsedFile,
    positions: Integers,
    days: Integers,
    amounts: dict[Amount, Floats],
    matched: Matched,
    span: Window,
    warnings: list[FitWarning],
) -> Campaign:
    rows, size = Figures.joined(file.figures), len(matched.keywords)
    file.figures.clear()  # they are as large
    # A date that only a row of totals has may lie outside the span.
    dates = compact(days.clip(0, span.days - 1)).take(rows.dates)
    keywords = positions.take(rows.keywords)
    order = sorting(keywords, dates)
    rows, keywords = replace(rows, dates=dates, amounts=amounts)[order], keywords[order]
    del dates
    if has_repeats := not starts(keywords, rows.dates).all():
        repeats = Repeats(file, positions, matched, span)
        rows = repeats.resolved(rows)
        keywords = positions.take(rows.keywords)
        warnings += repeats.warnings
    figures = rows.impressions, rows.clicks, rows.amounts
    campaign = Campaign(span, size, keywords, rows.dates, *figures)
    if has_repeats:
        campaign = campaign.tidied()
    if not file.total_clicks:
        return campaign
    # For the while, a total stands on the file's first day, where a second copy will meet it.
    clicks, first = campaign.clicks.astype(np.int64), campaign.days == days.min()
    totals = np.bincount(positions[list(file.total_clicks)], [*file.total_clicks.values()], size)
    clicks[first] += totals.astype(np.int64)[campaign.keywords[first]]
    return replace(campaign, clicks=compact(clicks))


def _with_totals_apart(
    campaign: Campaign,
    files: Sequence[ParsedFile],
    positions: Sequence[Integers],
    days: Sequence[Integers],
) -> Campaign:
    if not any(file.total_clicks for file in files):
        return campaign
    is_total = np.zeros(len(campaign.days), dtype=bool)
    for file, own, own_days in zip(files, positions, days, strict=True):
        if file.total_clicks:
            first = np.flatnonzero(campaign.days == own_days.min())
            is_total[first[np.isin(campaign.keywords[first], own[list(file.total_clicks)])]] = True
    undated = np.bincount(campaign.keywords[is_total], campaign.clicks[is_total], campaign.size)
    clicks = compact(np.where(is_total, 0, campaign.clicks))
    return replace(campaign, clicks=clicks, undated_clicks=undated.astype(np.int64))
