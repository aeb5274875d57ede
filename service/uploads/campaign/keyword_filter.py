"""Decides which keywords have enough data for a fit.

The paper's methods regress the logarithm of a keyword's clicks on its daily impressions, so a
keyword needs at least one click, and impressions on a share of the days (`min_active_share`). The
daily method takes every keyword that has an impression.
"""

import math
from collections.abc import Sequence

import numpy as np

from estimator.campaign import Campaign
from estimator.types import Integers
from service.options import FitOptions
from service.uploads.campaign.order import sums_by_keyword
from service.uploads.campaign.summary import Dropped, DroppedKeyword
from service.uploads.columns.keywords import Keyword

# Without this tolerance, 0.07 * 100 = 7.000000000000001 would be rounded up to 8 days.
_FLOAT_TOLERANCE = 1e-9


def required_active_days(options: FitOptions, window_days: int) -> int:
    """Return the number of days on which a keyword must have impressions to be used."""
    if options.method == "daily":
        return 1
    return max(1, math.ceil(options.min_active_share * window_days - _FLOAT_TOLERANCE))


def count_active_days(campaign: Campaign) -> Integers:
    """Return the number of days on which each keyword has impressions, with shape (keywords,)."""
    return sums_by_keyword(campaign, campaign.impressions > 0)


class KeywordFilter:
    """Splits the keywords of a campaign into those that a fit uses and those that it drops.

    Attributes:
        used, unused: the indices of the keywords in each part.
        dropped_counts: the number of unused keywords, by reason.
        clicks_used_share: the share of all clicks that belongs to the used keywords.
    """

    def __init__(self, campaign: Campaign, min_active_days: int, needs_clicks: bool) -> None:
        self.min_active_days = min_active_days
        self._active_days = count_active_days(campaign)
        self._clicks = campaign.total_clicks()

        has_enough_days = self._active_days >= min_active_days
        is_used = has_enough_days & (self._clicks > 0) if needs_clicks else has_enough_days
        self.used: list[int] = np.flatnonzero(is_used).tolist()
        self.unused: list[int] = np.flatnonzero(~is_used).tolist()
        self.dropped_counts = Dropped(
            too_few_days=int((~has_enough_days).sum()),
            no_clicks=int((has_enough_days & ~is_used).sum()),
        )
        self.clicks_used_share = float(self._clicks[is_used].sum() / max(1, self._clicks.sum()))

    def dropped_keywords(self, keywords: Sequence[Keyword]) -> list[DroppedKeyword]:
        """Describe each unused keyword. `keywords` names all keywords of the campaign."""
        has_too_few_days = self._active_days < self.min_active_days
        return [
            DroppedKeyword(
                **keywords[index].names(),
                reason="too_few_days" if has_too_few_days[index] else "no_clicks",
                active_days=self._active_days[index],
                clicks=self._clicks[index],
            )
            for index in self.unused
        ]
