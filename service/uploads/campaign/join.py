"""Joins the rows of all files into one sparse campaign, with one row for each keyword and day.

Within one file, rows with the same keyword and day are added up (see `repeated_rows.py`). A
keyword-day that is in several files is taken from only one of them (see `overlaps.py`).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.campaign import Campaign, to_narrowest_dtype
from estimator.periods import Window
from service.uploads.campaign.copied_rows import refuse_assets_as_keywords
from service.uploads.campaign.matching import MatchedKeywords
from service.uploads.campaign.order import run_starts, sort_order
from service.uploads.campaign.overlaps import Conflict, merge_campaigns
from service.uploads.campaign.repeated_rows import RepeatedRows
from service.uploads.campaign.totals import warn_if_totals_exceeded
from service.uploads.columns.parsed import ParsedFile


def join_files(
    files: Sequence[ParsedFile], matched: MatchedKeywords, span: Window
) -> tuple[Campaign, list[Conflict]]:
    """Return the campaign of all files, and the days on which the files disagree.

    `span` covers all days of the upload. Rows in which every figure is 0 are left out.
    """
    campaigns = [_campaign_of_file(file, matched, span) for file in files]
    if len(campaigns) > 1:
        campaign, conflicts = merge_campaigns(campaigns, files, matched)
    else:
        campaign, conflicts = campaigns[0], []
    if files_with_undated_clicks := [file for file in files if file.keywords_with_total_clicks]:
        campaign = _separate_undated_clicks(campaign, files_with_undated_clicks)

    has_data = (campaign.impressions > 0) | (campaign.clicks > 0)
    for values in campaign.amounts.values():
        has_data |= values != 0
    return campaign.where(has_data), conflicts


def _campaign_of_file(file: ParsedFile, matched: MatchedKeywords, span: Window) -> Campaign:
    """Return one file's rows as a campaign that numbers keywords and days as the upload does."""
    rows = file.take_rows()
    # A date that occurs only in a row of totals may lie outside the span. No keyword's row refers
    # to it, so clipping it is harmless.
    day_of_date = to_narrowest_dtype(
        (file.ordinals - span.start.toordinal()).clip(0, span.days - 1)
    )
    rows = replace(rows, dates=day_of_date.take(rows.dates))
    keywords = file.positions.take(rows.keywords)
    order = sort_order(keywords, rows.dates)
    rows, keywords = rows[order], keywords[order]

    refuse_assets_as_keywords(file, rows)
    has_repeated_rows = not run_starts(keywords, rows.dates).all()
    if has_repeated_rows:
        rows = RepeatedRows(file, matched, span).resolve(rows)
        keywords = file.positions.take(rows.keywords)
    campaign = Campaign(
        window=span,
        size=len(matched.keywords),
        keywords=keywords,
        days=rows.dates,
        impressions=rows.impressions,
        clicks=rows.clicks,
        amounts=rows.amounts,
    )
    if has_repeated_rows:
        campaign = campaign.sorted_and_summed()  # adds up the rows of each keyword and day
    if file.total_rows:
        warn_if_totals_exceeded(file, campaign, matched)
    return campaign


def _separate_undated_clicks(campaign: Campaign, files: Sequence[ParsedFile]) -> Campaign:
    """Move clicks that are totals for all days out of the daily rows, into `undated_clicks`.

    The parser puts such a total on the first date of its file. It stays there until the files have
    been merged, so that a total that is in two files counts once, like any other figure.
    """
    holds_total = np.zeros(len(campaign.days), dtype=bool)
    for file in files:
        first_day = file.ordinals[0] - campaign.window.start.toordinal()
        first_day_rows = np.flatnonzero(campaign.days == first_day)
        undated_keywords = file.positions[list(file.keywords_with_total_clicks)]
        is_undated = np.isin(campaign.keywords[first_day_rows], undated_keywords)
        holds_total[first_day_rows[is_undated]] = True
    totals = np.bincount(
        campaign.keywords[holds_total], campaign.clicks[holds_total], minlength=campaign.size
    )
    daily_clicks = to_narrowest_dtype(np.where(holds_total, 0, campaign.clicks))
    return replace(campaign, clicks=daily_clicks, undated_clicks=totals.astype(np.int64))
