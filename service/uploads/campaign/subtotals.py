"""Detects subtotal rows that were read as keywords.

The parser skips rows with a label such as "Total", but a subtotal can have any name. This module
recognises one by its figures: on every day, its impressions equal the sum of its siblings. The
siblings are the other keywords of the same ad group, campaign, account or upload.
"""

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from estimator.campaign import Campaign
from estimator.types import Integers, Mask
from service.uploads.campaign.order import sums_by_keyword
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.vocabulary import is_total_word

# The fields of `Keyword` that siblings share, for each level at which a report may have subtotals.
# The finest level comes first, so that its subtotals do not count towards those above it.
_LEVELS = (
    ("account", "campaign", "campaign_id", "ad_group", "ad_group_id"),
    ("account", "campaign", "campaign_id"),
    ("account",),
    (),  # the whole upload
)

# All three thresholds are judgement calls.
# On fewer days with impressions than this, small counts may add up by chance.
_MIN_ACTIVE_DAYS = 7
# With fewer other keywords than this, it is ordinary for one keyword to exceed all of them.
_MIN_OTHER_KEYWORDS = 4
# A keyword with more than this multiple of all others is taken for a dominant keyword, not a total.
_MAX_TOTAL_TO_OTHERS_RATIO = 2


def find_subtotals(campaign: Campaign, keywords: Sequence[Keyword], roles: Sequence[str]) -> Mask:
    """Return a mask of the keywords whose impressions are the sum of their siblings' on every day.

    `roles` lists the fields of `Keyword` for which the files have a column.
    """
    is_subtotal = np.zeros(campaign.size, dtype=bool)
    bounds = campaign.row_bounds()
    totals = sums_by_keyword(campaign, campaign.impressions)

    def daily_impressions(members: Integers) -> Integers:
        rows = np.concatenate([np.arange(bounds[k], bounds[k + 1]) for k in members])
        return np.bincount(campaign.days[rows], campaign.impressions[rows], campaign.window.days)

    # Levels coincide if the files lack the columns that separate them. Each is searched once.
    levels = [tuple(field for field in level if field in roles) for level in _LEVELS]
    for shared_fields in dict.fromkeys(levels):
        groups = _sibling_groups(keywords, shared_fields)
        equal_pairs = []
        for largest, others in _candidates(groups, np.where(is_subtotal, 0, totals)):
            if not len(others):
                if len(largest) == 2:
                    equal_pairs.append(largest)
                continue
            sum_of_others = daily_impressions(others)
            has_enough_days = np.count_nonzero(sum_of_others) >= _MIN_ACTIVE_DAYS
            for k in largest:
                if has_enough_days or is_total_word(keywords[k].label):
                    is_subtotal[k] = (daily_impressions(np.array([k])) == sum_of_others).all()

        # A group's only keyword has the same figures as its subtotal, so figures cannot tell which
        # is which. The subtotal is the one that has the label of a subtotal found elsewhere.
        subtotal_labels = {keywords[k].label for k in np.flatnonzero(is_subtotal).tolist()}
        for pair in equal_pairs:
            labelled = [k for k in pair if keywords[k].label in subtotal_labels]
            if len(labelled) != 1:
                continue
            if (daily_impressions(pair[:1]) == daily_impressions(pair[1:])).all():
                is_subtotal[labelled[0]] = True
    return is_subtotal


def find_possible_total(campaign: Campaign) -> int | None:
    """Return the index of a keyword that looks like an inexact total, if there is one.

    Such a keyword has, on every day, from one to two times the impressions of all others together.
    An account's total looks like this if it includes keywords that the report leaves out.
    """
    totals = sums_by_keyword(campaign, campaign.impressions)
    other_keyword_count = np.count_nonzero(totals) - 1
    if other_keyword_count < _MIN_OTHER_KEYWORDS or totals.max() < totals.sum() - totals.max():
        return None

    def daily_impressions(rows: Mask) -> Integers:
        return np.bincount(campaign.days[rows], campaign.impressions[rows], campaign.window.days)

    is_candidate_row = campaign.keywords == totals.argmax()
    candidate = daily_impressions(is_candidate_row)
    others = daily_impressions(~is_candidate_row)
    is_in_range = (others <= candidate) & (candidate <= _MAX_TOTAL_TO_OTHERS_RATIO * others)
    if is_in_range.all() and np.count_nonzero(candidate) >= _MIN_ACTIVE_DAYS:
        return int(totals.argmax())
    return None


def _sibling_groups(keywords: Sequence[Keyword], shared_fields: Sequence[str]) -> Integers:
    """Return a group number for each keyword, which is equal for those that share the fields."""
    if not shared_fields:
        return np.zeros(len(keywords), dtype=np.int64)
    key_of = attrgetter(*shared_fields)
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key_of(keyword), len(numbers)) for keyword in keywords])


def _candidates(groups: Integers, totals: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Yield the largest keywords and the other keywords of each group that may have a subtotal.

    This is a cheap screen on `totals`, each keyword's impressions over all days. A group passes if
    its largest total equals the sum of the smaller ones, or if there are no smaller ones. Several
    keywords can tie for the largest, as a campaign's total and the account's total may. Keywords
    without impressions are left out.
    """
    group_maximum = np.zeros(groups.max() + 1, dtype=np.int64)
    np.maximum.at(group_maximum, groups, totals)
    is_largest = totals == group_maximum[groups]
    sum_of_smaller = np.bincount(groups, np.where(is_largest, 0, totals))
    group_passes = (sum_of_smaller == group_maximum) | (sum_of_smaller == 0)

    passing = np.flatnonzero(group_passes[groups] & (totals > 0))
    passing = passing[groups[passing].argsort(kind="stable")]
    group_starts = np.flatnonzero(np.diff(groups[passing])) + 1
    for members in np.split(passing, group_starts):
        if len(members) > 1:
            yield members[is_largest[members]], members[~is_largest[members]]
