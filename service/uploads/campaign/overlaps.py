"""Keyword-days that several files have. Each counts once."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
from pydantic import BaseModel

from estimator.campaign import Campaign, compact
from estimator.types import Floats, Mask
from service.errors import quoted
from service.uploads.campaign.matching import Matched
from service.uploads.campaign.order import sorting, starts
from service.uploads.columns.parsed import ParsedFile

# A platform restates a figure by a little: by this many, or by this share.
_RESTATED_COUNT, _RESTATED_SHARE, _RESTATED_SHARE_IN_ALL = 3, 0.1, 0.05


class Overlap(BaseModel):
    """A day on which two files differ. It matters only to a window that has the day."""

    day: date
    is_slight: bool
    example: str


def merged(
    parts: Sequence[Campaign], files: Sequence[ParsedFile], matched: Matched
) -> tuple[Campaign, list[Overlap]]:
    """The file that reaches later wins, and of two that reach as far the one sent last."""
    ranked = sorted(range(len(parts)), key=lambda i: (parts[i].days.max(), i), reverse=True)
    parts, names = [parts[i] for i in ranked], [files[i].source.name for i in ranked]
    fields = ("keywords", "days", "impressions", "clicks")
    counts = {name: np.concatenate([getattr(part, name) for part in parts]) for name in fields}
    order = sorting(counts["keywords"], counts["days"])
    amounts = {a: np.concatenate([p.amounts[a] for p in parts])[order] for a in parts[0].amounts}
    keywords, days, impressions, clicks = (counts.pop(name)[order] for name in fields)
    rows = Campaign(parts[0].window, parts[0].size, keywords, days, impressions, clicks, amounts)
    sources = compact(np.arange(len(parts))).repeat([len(part.days) for part in parts])[order]
    wins = starts(rows.keywords, rows.days)

    def in_words(row: int) -> str:
        figures = f"{rows.impressions[row]} impressions and {rows.clicks[row]} clicks"
        return f"{figures} in {names[sources[row]]}"

    overlaps = []
    for loser, winner, is_slight in _differences(rows, wins):
        label, day = matched.keywords[rows.keywords[loser]].label, int(rows.days[loser])
        when = rows.window.date_at(day)
        example = f"{quoted(label)} on {when} has {in_words(loser)}, but {in_words(winner)}"
        overlaps.append(Overlap(day=when, is_slight=is_slight, example=example))
    for name in filter(lambda name: _are_unlike(amounts[name], wins), amounts):
        cause = f"The files differ much in the {name} of the keyword-days that they share"
        advice = "Parts of one segmented report belong in one file."
        files[0].warn("measures_differ", f"{cause}, and the latest was used. {advice}")
    return rows.where(wins), overlaps


def _are_unlike(amounts: Floats, wins: Mask) -> bool:
    """As those of two conversion actions are. Late conversions change fewer rows, and by less."""
    old, new = amounts[~wins], amounts[np.flatnonzero(~wins) - 1]
    gaps = abs(new - old)
    return bool(np.count_nonzero(gaps) >= 15 and 2 * gaps.sum() > np.maximum(old, new).sum())


def _differences(rows: Campaign, wins: Mask) -> Iterator[tuple[int, int, bool]]:
    """For each day, the first large and the first slight one: both rows, and which it is."""
    losers, firsts = np.flatnonzero(~wins), np.flatnonzero(wins)
    winners = firsts[firsts.searchsorted(losers) - 1]
    old, new = (
        np.stack([rows.impressions[at], rows.clicks[at]], dtype=float) for at in (losers, winners)
    )
    gaps, sizes = np.abs(new - old), np.maximum(new, old)
    slight = (gaps <= np.maximum(_RESTATED_COUNT, _RESTATED_SHARE * sizes)).all(0)
    # Files of two devices differ by a few in each small figure, but by much in all.
    allowed = max(_RESTATED_COUNT, _RESTATED_SHARE_IN_ALL * sizes[0, slight].sum())
    slight &= gaps[0, slight].sum() <= allowed
    for is_slight in (False, True):
        pairs = np.flatnonzero(gaps.any(0) & (slight == is_slight))
        for pair in pairs[np.unique(rows.days[losers[pairs]], return_index=True)[1]]:
            yield losers[pair], winners[pair], is_slight
