"""Sums each measure of a campaign, so that it can be checked against the platform's own totals.

The sums are returned to the user. If a file has rows of totals, they are also compared here, which
catches rows that were counted twice.
"""

import numpy as np
import polars as pl

from estimator.campaign import Campaign
from estimator.types import Integers
from service.errors import listed
from service.uploads.campaign.matching import MatchedKeywords
from service.uploads.campaign.subtotals import find_subtotals
from service.uploads.campaign.summary import Totals
from service.uploads.columns.dates import parse_timestamp
from service.uploads.columns.decimals import parse_each_cell
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import is_total_label

# Amounts are no finer than micros (millionths of the currency), so any further decimals of a sum
# are floating-point error.
_AMOUNT_DECIMALS = 6

# Reports round their figures, so a sum may differ from the stated total by this share of it plus
# this absolute amount. Both are judgement calls.
_RELATIVE_TOLERANCE = 0.02
_ABSOLUTE_TOLERANCE = 1


def totals_of(campaign: Campaign) -> Totals:
    """Return the sum of each measure over all keywords and days."""
    undated_clicks = 0 if campaign.undated_clicks is None else int(campaign.undated_clicks.sum())
    amounts: dict[str, float] = {
        name: round(float(values.sum()), _AMOUNT_DECIMALS)
        for name, values in campaign.amounts.items()
    }
    return Totals(
        impressions=int(campaign.impressions.sum()),
        clicks=int(campaign.clicks.sum()) + undated_clicks,
        **amounts,
    )


def warn_if_totals_exceeded(file: ParsedFile, campaign: Campaign, matched: MatchedKeywords) -> None:
    """Add a warning to the file if its keywords add up to more than its rows of totals state.

    `campaign` holds the rows of this file alone. A lower sum is normal, because an account's total
    includes traffic that belongs to none of the listed keywords. A "keyword" that is really a
    subtotal of others is left out of the sum.
    """
    is_subtotal = find_subtotals(campaign, matched.keywords, matched.roles)
    computed_totals = totals_of(campaign.where(~is_subtotal[campaign.keywords]))
    groups = _group_total_rows(file)

    excesses = []
    for name, computed in computed_totals.model_dump().items():
        header = file.columns.get(name)
        if not computed or header not in file.header:
            continue
        column = file.header.index(header)
        cells = pl.Series([row[column] for row in file.total_rows])
        stated_by_row = np.nan_to_num(parse_each_cell(cells))
        stated = np.bincount(groups, weights=stated_by_row)  # one total for each group
        tolerance = _RELATIVE_TOLERANCE * computed + _ABSOLUTE_TOLERANCE
        # Each group may be a total of the whole file, or the groups may be subtotals that add up to
        # it. The warning is given only if neither reading explains the computed sum.
        exceeds_every_group = 0 < stated.max() < computed - tolerance
        differs_from_their_sum = abs(stated.sum() - computed) > tolerance
        if exceeds_every_group and differs_from_their_sum:
            excesses.append(f"{name} {computed:,.0f} against a stated {stated.max():,.0f}")
    if excesses:
        file.warn(
            "totals_exceeded",
            f"{file.source.name}: the rows add up to more than the file's own row of totals: "
            f"{listed(excesses)}. All rows were used, so some traffic may be counted twice. "
            "Download the report again with no segment other than the day.",
        )


def _group_total_rows(file: ParsedFile) -> Integers:
    """Return a group number for each row of totals, which is equal for rows that add up.

    A row's label is the cell that marks it as a total, such as "Total: Account". Rows with the same
    label add up, whether there is one for each day or one for each campaign.
    Rows with a date are kept apart from rows without, since the latter may sum up the former.
    """
    labels = [next(filter(is_total_label, row), "") for row in file.total_rows]
    _, label_numbers = np.unique(labels, return_inverse=True)
    if "date" not in file.columns:
        return label_numbers
    date_column = file.header.index(file.columns["date"])
    has_date = [bool(parse_timestamp(row[date_column]).readings) for row in file.total_rows]
    # Each label gets two group numbers: an even one without a date, and an odd one with a date.
    return np.where(has_date, 2 * label_numbers + 1, 2 * label_numbers)
