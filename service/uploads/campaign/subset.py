"""Restricts an upload to the days and keywords that a fit asks for, and groups the keywords.

Subtotal rows and conflicts between files are judged here rather than when the files are read,
because both depend on the window.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from estimator.campaign import Campaign
from estimator.periods import Window
from estimator.types import Mask
from service.errors import InvalidUploadError, listed, quoted
from service.options import FitOptions
from service.uploads.campaign.grouping import Groups, group_keywords
from service.uploads.campaign.received import UploadedData
from service.uploads.campaign.subtotals import find_possible_total, find_subtotals
from service.uploads.campaign.summary import Skipped
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.vocabulary import is_total_word
from worker.results import FitWarning


@dataclass(frozen=True, eq=False)
class Subset:
    """The part of an upload that one fit or prediction uses."""

    campaign: Campaign
    """The figures within the window. Each of its keywords is one of the `groups`."""
    groups: Groups
    skipped: Skipped
    """The rows that were skipped in reading, plus subtotals and rows outside the window."""
    warnings: list[FitWarning]


def take_subset(
    received: UploadedData, window: Window, is_selected: Mask, options: FitOptions
) -> Subset:
    """Return the selected keywords within the window, grouped and without subtotal rows.

    `is_selected` has an entry for each keyword of `received`.
    """
    metadata = received.metadata
    campaign = received.campaign.within(window)
    warnings = [*metadata.warnings, *_check_conflicts(received, window)]
    skipped = metadata.skipped.model_copy()
    skipped.outside_window = metadata.timeline.rows_outside(window)

    is_subtotal = find_subtotals(campaign, received.keywords, metadata.roles)
    if is_subtotal.any():
        # `skipped` counts rows of the files, where a row is either a keyword or a keyword-day.
        is_skipped_row = is_subtotal if metadata.lists_every_day else is_subtotal[campaign.keywords]
        skipped.total += int(is_skipped_row.sum())
        campaign = campaign.where(~is_subtotal[campaign.keywords])
        warnings += _warn_of_subtotals(received.keywords, is_subtotal)

    possible_total = find_possible_total(campaign)
    if possible_total is not None:
        detail = (
            f"{quoted(received.keywords[possible_total].label)} has at least as many impressions "
            "as all other keywords together on every day. It was read as a keyword. If it is a "
            "total, remove its rows, or the traffic is counted twice."
        )
        warnings.append(FitWarning(code="possible_sums", detail=detail))

    is_kept = is_selected & ~is_subtotal
    groups = group_keywords(received, is_kept, options.group_by, options.covariates)
    return Subset(campaign.grouped(groups.positions), groups, skipped, warnings)


def span_of_keywords(received: UploadedData, is_selected: Mask) -> Window:
    """Return the days that the upload would cover if it held only the selected keywords."""
    campaign = received.campaign
    # Clicks that are given as totals belong to the whole span, which therefore cannot be narrowed.
    if is_selected.all() or campaign.undated_clicks is not None:
        return campaign.window
    days = campaign.days[is_selected[campaign.keywords]]
    if not len(days):
        return campaign.window
    first, last = int(days.min()), int(days.max())
    return Window(campaign.window.date_at(first), last - first + 1)


def _warn_of_subtotals(keywords: Sequence[Keyword], is_subtotal: Mask) -> Iterator[FitWarning]:
    """Name the keywords that were removed as subtotals, unless a word such as "Total" says so."""
    labels = dict.fromkeys(keywords[index].label for index in np.flatnonzero(is_subtotal).tolist())
    if names := [quoted(label) for label in labels if not is_total_word(label)]:
        detail = (
            f"The rows of {listed(names)} were left out as totals, because their impressions "
            "equal the sum of other keywords on every day."
        )
        yield FitWarning(code="sums_skipped", detail=detail)


def _check_conflicts(received: UploadedData, window: Window) -> Iterator[FitWarning]:
    """Raise an error if two files differ much within the window. Warn if they differ slightly."""
    conflicts = [
        conflict
        for conflict in received.metadata.overlaps
        if window.start <= conflict.day <= window.end
    ]
    for conflict in conflicts:
        if not conflict.is_slight:
            raise InvalidUploadError(
                f"{conflict.example}. The files disagree by too much to be combined. Download "
                "them again, or send files that do not overlap. If they are segments of one "
                "report, such as one for each device, put them in one file."
            )
    if conflicts:
        yield FitWarning(
            code="figures_restated",
            detail=f"The files differ slightly on {len(conflicts):,} of the days that they share, "
            "as happens when a platform revises its figures. The file with the latest "
            f"dates was used. For example, {conflicts[0].example}.",
        )
