"""The receipt: the sum of each measure, to be held against the platform's own row of totals."""

import numpy as np
import polars as pl

from estimator.campaign import Campaign
from service.errors import listed
from service.uploads.campaign.matching import Matched
from service.uploads.campaign.subtotals import find_sums
from service.uploads.campaign.summary import Totals
from service.uploads.columns.dates import timestamp
from service.uploads.columns.decimals import roughly
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import is_total_label

_ROUNDING = 0.02


def totals_of(campaign: Campaign) -> Totals:
    undated = 0 if campaign.undated_clicks is None else int(campaign.undated_clicks.sum())
    return Totals(
        impressions=int(campaign.impressions.sum()),
        clicks=int(campaign.clicks.sum()) + undated,
        **{name: round(float(amounts.sum()), 6) for name, amounts in campaign.amounts.items()},
    )


def compare_with_own_totals(file: ParsedFile, campaign: Campaign, matched: Matched) -> None:
    """Less than a file's total is usual, since an account's has more than the keywords listed."""
    is_sum = find_sums(campaign, matched.keywords, matched.roles)
    ours, excesses = totals_of(campaign.where(~is_sum[campaign.keywords])), []
    # Rows of one label add up, be they of each day or of each campaign.
    at = file.header.index(file.columns["date"]) if "date" in file.columns else None
    is_dated = [at is not None and bool(timestamp(row[at]).readings) for row in file.total_rows]
    labels = [next(filter(is_total_label, row), "") for row in file.total_rows]
    groups = 2 * np.unique(labels, return_inverse=True)[1] + is_dated
    for name, own in ours:
        if own and (header := file.columns.get(name)) in file.header:
            cells = pl.Series([row[file.header.index(header)] for row in file.total_rows])
            stated, slack = np.bincount(groups, np.nan_to_num(roughly(cells))), _ROUNDING * own + 1
            # Several labels are either totals of the whole, or subtotals that add up to it.
            if 0 < stated.max() < own - slack and abs(stated.sum() - own) > slack:
                excesses.append(f"{name} {own:,.0f} against {stated.max():,.0f}")
    if excesses:
        file.warn(
            "totals_exceeded",
            f"{file.source.name}: the rows add up to more than its row of totals: "
            f"{listed(excesses)}. Some may be counted twice, so download it without segments.",
        )
