"""Rows of sums that stand among the keywords. Their figures give them away, under any name."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from estimator.campaign import Campaign
from estimator.types import Integers, Mask
from service.uploads.campaign.order import sums_by_keyword
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.vocabulary import is_total_word

_LEVELS = (
    ("account", "campaign", "campaign_id", "ad_group", "ad_group_id"),
    ("account", "campaign", "campaign_id"),
    ("account",),
)
_FEWEST_DAYS = 7  # on fewer, small counts may add up by chance
_FEWEST_OTHERS = 4


def find_sums(campaign: Campaign, keywords: Sequence[Keyword], roles: Sequence[str]) -> Mask:
    """The keywords that, day by day, are the sum of the rest of their ad group, campaign or all."""
    is_sum = np.zeros(campaign.size, dtype=bool)
    bounds, totals = campaign.row_bounds(), sums_by_keyword(campaign, campaign.impressions)

    def by_day(members: Integers) -> Integers:
        rows = np.concatenate([np.arange(bounds[k], bounds[k + 1]) for k in members])
        return np.bincount(campaign.days[rows], campaign.impressions[rows], campaign.window.days)

    levels = dict.fromkeys(tuple(r for r in level if r in roles) for level in (*_LEVELS, ()))
    for level in levels:
        families = _families(keywords, level)
        pairs = []
        for largest, rest in _candidates(families, np.where(is_sum, 0, totals)):
            if not len(rest):  # all are alike: one keyword and its sum, perhaps
                pairs += [largest] if len(largest) == 2 else []
                continue
            expected = by_day(rest)
            is_certain = np.count_nonzero(expected) >= _FEWEST_DAYS
            for k in largest:
                if is_certain or is_total_word(keywords[k].label):
                    is_sum[k] = (by_day(np.array([k])) == expected).all()
        labels = {keywords[k].label for k in np.flatnonzero(is_sum).tolist()}
        for pair in pairs:
            named = [k for k in pair if keywords[k].label in labels]
            if len(named) == 1 and (by_day(pair[:1]) == by_day(pair[1:])).all():
                is_sum[named[0]] = True
    return is_sum


def find_rough_sum(campaign: Campaign) -> int | None:
    """A keyword with as much as all others on every day, but never twice as much.

    An account's total is like that if it includes keywords that the report leaves out.
    """
    totals = sums_by_keyword(campaign, campaign.impressions)
    if np.count_nonzero(totals) <= _FEWEST_OTHERS or 2 * totals.max() < totals.sum():
        return None
    is_own, days = campaign.keywords == totals.argmax(), campaign.window.days
    own, others = (
        np.bincount(campaign.days[rows], campaign.impressions[rows], days)
        for rows in (is_own, ~is_own)
    )
    follows = ((others <= own) & (own <= 2 * others)).all()
    return int(totals.argmax()) if follows and np.count_nonzero(own) >= _FEWEST_DAYS else None


def _families(keywords: Sequence[Keyword], level: Sequence[str]) -> Integers:
    numbers, key = dict[object, int](), attrgetter(*level) if level else lambda _: ""
    return np.array([numbers.setdefault(key(keyword), len(numbers)) for keyword in keywords])


def _candidates(families: Integers, totals: Integers) -> Iterator[tuple[Integers, Integers]]:
    """A family's largest keywords and its others, if each of those has as much as these together.

    There may be several sums of the same rows, such as the campaign's and the account's.
    """
    most = np.zeros(families.max() + 1, dtype=np.int64)
    np.maximum.at(most, families, totals)
    is_largest = totals == most[families]
    rest = np.bincount(families, totals * ~is_largest)
    suspects = np.flatnonzero(((rest == most) | (rest == 0))[families] & (totals > 0))
    suspects = suspects[families[suspects].argsort(kind="stable")]
    for members in np.split(suspects, np.flatnonzero(np.diff(families[suspects])) + 1):
        if len(members) > 1:
            yield members[is_largest[members]], members[~is_largest[members]]
