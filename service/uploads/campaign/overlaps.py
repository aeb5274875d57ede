"""Merges the campaigns of several files, so that a keyword-day that they share counts once.

Advertising platforms restate recent figures, so two downloads of the same day may differ slightly.
The figures of the file that reaches the later date are kept, since it is probably the newer one.
Differences are only recorded here. `subset.py` turns those within a fit's window into a warning if
they are slight, and into an error if they are large.
"""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
from pydantic import BaseModel

from estimator.campaign import Campaign, to_narrowest_dtype
from estimator.types import Floats, Integers, Mask
from service.errors import quoted
from service.uploads.campaign.matching import MatchedKeywords
from service.uploads.campaign.order import run_starts, sort_order
from service.uploads.columns.parsed import ParsedFile

# All of these thresholds are judgement calls.
# A difference in impressions or clicks is slight if it is at most this count or this share.
_MAX_RESTATED_COUNT = 3
_MAX_RESTATED_SHARE = 0.1
# Files for two different devices can pass that test in every small row and still differ much in
# total. So the slight differences together may reach only this share of their impressions.
_MAX_RESTATED_SHARE_OF_TOTAL = 0.05
# Two files measure different things if an amount differs in this many shared rows, and by more than
# this share in total. Conversions that are reported late change fewer rows, and by less.
_MIN_DIFFERING_ROWS = 15
_MAX_AMOUNT_DIFFERENCE_SHARE = 0.5


class Conflict(BaseModel):
    """A day on which two files give different impressions or clicks for the same keyword.

    It is stored as JSON, so fields may be added but never renamed.
    """

    day: date
    is_slight: bool
    example: str
    """A sentence for the user, which names one keyword and its figures in both files."""


def merge_campaigns(
    campaigns: Sequence[Campaign], files: Sequence[ParsedFile], matched: MatchedKeywords
) -> tuple[Campaign, list[Conflict]]:
    """Return the merged campaign and the conflicts. `campaigns[i]` holds the rows of `files[i]`.

    The file with the latest last day has priority. If two tie, the one sent last has priority.
    """
    by_priority = sorted(
        range(len(campaigns)), key=lambda i: (campaigns[i].days.max(), i), reverse=True
    )
    file_names = [files[i].source.name for i in by_priority]
    rows, file_of_row = _concatenate_and_sort([campaigns[i] for i in by_priority])
    # The sort is stable, so the first row of each keyword-day is the one with the highest priority.
    is_kept = run_starts(rows.keywords, rows.days)

    def describe(row: int) -> str:
        figures = f"{rows.impressions[row]} impressions and {rows.clicks[row]} clicks"
        return f"{figures} in {file_names[file_of_row[row]]}"

    conflicts = []
    for discarded, kept, is_slight in _example_differences(rows, is_kept):
        label = matched.keywords[rows.keywords[discarded]].label
        day = rows.window.date_at(int(rows.days[discarded]))
        example = f"{quoted(label)} on {day} has {describe(discarded)}, but {describe(kept)}"
        conflicts.append(Conflict(day=day, is_slight=is_slight, example=example))

    for name, values in rows.amounts.items():
        if _amounts_differ_much(values, is_kept):
            files[0].warn(
                "measures_differ",
                f"The files give very different {name} for the same keywords and days. The "
                "figures of the file with the latest dates were used. If the files are segments "
                "of one report, such as one for each conversion action, put them in one file.",
            )
    return rows.where(is_kept), conflicts


def _concatenate_and_sort(campaigns: Sequence[Campaign]) -> tuple[Campaign, Integers]:
    """Return all rows in order of keyword and day, and the index of each row's campaign."""
    fields = ("keywords", "days", "impressions", "clicks")
    unsorted = {
        field: np.concatenate([getattr(campaign, field) for campaign in campaigns])
        for field in fields
    }
    order = sort_order(unsorted["keywords"], unsorted["days"])
    first = campaigns[0]
    amounts = {
        name: np.concatenate([campaign.amounts[name] for campaign in campaigns])[order]
        for name in first.amounts
    }
    # `pop` frees each unsorted array as soon as its sorted copy exists, which lowers peak memory.
    keywords, days, impressions, clicks = (unsorted.pop(field)[order] for field in fields)
    rows = Campaign(first.window, first.size, keywords, days, impressions, clicks, amounts)
    row_counts = [len(campaign.days) for campaign in campaigns]
    return rows, to_narrowest_dtype(np.arange(len(campaigns))).repeat(row_counts)[order]


def _example_differences(rows: Campaign, is_kept: Mask) -> Iterator[tuple[int, int, bool]]:
    """Yield the first large difference of each day, and then the first slight one of each day.

    Each result holds the discarded row, the row that was kept instead, and whether the difference
    is slight.
    """
    discarded = np.flatnonzero(~is_kept)
    all_kept = np.flatnonzero(is_kept)
    kept = all_kept[all_kept.searchsorted(discarded) - 1]  # the last kept row before each

    # These arrays have shape (2, discarded rows), with impressions first and clicks second.
    old = np.stack([rows.impressions[discarded], rows.clicks[discarded]], dtype=float)
    new = np.stack([rows.impressions[kept], rows.clicks[kept]], dtype=float)
    differences = np.abs(new - old)
    larger = np.maximum(new, old)

    is_slight = (differences <= np.maximum(_MAX_RESTATED_COUNT, _MAX_RESTATED_SHARE * larger)).all(
        0
    )
    impressions = larger[0, is_slight].sum()
    allowed_in_total = max(_MAX_RESTATED_COUNT, _MAX_RESTATED_SHARE_OF_TOTAL * impressions)
    if differences[0, is_slight].sum() > allowed_in_total:
        is_slight[:] = False

    for slight in (False, True):
        pairs = np.flatnonzero(differences.any(0) & (is_slight == slight))
        _, first_of_each_day = np.unique(rows.days[discarded[pairs]], return_index=True)
        for pair in pairs[first_of_each_day]:
            yield discarded[pair], kept[pair], slight


def _amounts_differ_much(values: Floats, is_kept: Mask) -> bool:
    """Return whether the files seem to count different things, such as two conversion actions.

    Each discarded row is compared with the row before it, which is the same keyword-day in a file
    with higher priority.
    """
    old = values[~is_kept]
    new = values[np.flatnonzero(~is_kept) - 1]
    differences = abs(new - old)
    if np.count_nonzero(differences) < _MIN_DIFFERING_ROWS:
        return False
    return bool(differences.sum() > _MAX_AMOUNT_DIFFERENCE_SHARE * np.maximum(old, new).sum())
