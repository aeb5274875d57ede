"""The part of an upload that is asked for: some days, and some keywords or groups of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimator.campaign import Campaign
from estimator.periods import Window
from estimator.types import Mask
from service.errors import InvalidUploadError, listed, quoted
from service.options import FitOptions
from service.uploads.campaign.grouping import Groups, group
from service.uploads.campaign.received import Received
from service.uploads.campaign.subtotals import find_rough_sum, find_sums
from service.uploads.campaign.summary import Skipped
from service.uploads.columns.vocabulary import is_total_word
from worker.results import FitWarning


@dataclass(frozen=True, eq=False)
class Cut:
    campaign: Campaign  # of the groups, in the window
    groups: Groups
    skipped: Skipped
    warnings: list[FitWarning]


def cut(received: Received, window: Window, chosen: Mask, options: FitOptions) -> Cut:
    record, campaign = received.record, received.campaign.within(window)
    found = [*record.warnings, *_about_overlaps(received, window)]

    is_sum = find_sums(campaign, received.keywords, record.roles)
    skipped = record.skipped.model_copy()
    skipped.outside_window = record.timeline.rows_outside(window)
    if is_sum.any():
        rows = is_sum if record.lists_every_day else is_sum[campaign.keywords]
        skipped.total += int(rows.sum())
        campaign = campaign.where(~is_sum[campaign.keywords])
        labels = dict.fromkeys(received.keywords[row].label for row in np.flatnonzero(is_sum))
        if names := [quoted(label) for label in labels if not is_total_word(label)]:
            detail = f"Left out as the sum of other keywords on every day: {listed(names)}."
            found.append(FitWarning(code="sums_skipped", detail=detail))

    if (row := find_rough_sum(campaign)) is not None:
        detail = (
            f"{quoted(received.keywords[row].label)} has more impressions than all other keywords "
            "together on every day. If it is a row of sums, remove it."
        )
        found.append(FitWarning(code="possible_sums", detail=detail))

    groups = group(received, chosen & ~is_sum, options.group_by, options.covariates)
    return Cut(campaign.grouped(groups.positions), groups, skipped, found)


def span_of(received: Received, chosen: Mask) -> Window:
    """The days of the chosen keywords, as if only they had been sent."""
    whole = received.campaign
    if chosen.all() or whole.undated_clicks is not None:
        return whole.window
    if not len(days := whole.days[chosen[whole.keywords]]):
        return whole.window
    return Window(whole.window.date_at(int(days.min())), int(days.max()) - int(days.min()) + 1)


def _about_overlaps(received: Received, window: Window) -> Iterator[FitWarning]:
    overlaps = [o for o in received.record.overlaps if window.start <= o.day <= window.end]
    if large := next((overlap for overlap in overlaps if not overlap.is_slight), None):
        raise InvalidUploadError(
            f"{large.example}. The files disagree: download them again, or send files that do "
            "not overlap. Parts of one segmented report belong in one file."
        )
    if overlaps:
        shared = f"The files differ a little on {len(overlaps):,} of the days that they share"
        detail = f"{shared}, and the one that reaches later was used. {overlaps[0].example}."
        yield FitWarning(code="figures_restated", detail=detail)
