"""Decides whether empty cells in a column of conversions, value or cost are missing data.

Empty cells are usually harmless: many reports leave every 0 empty. They are suspicious in three
cases. A click is never free, so a row with clicks should have a cost. A column that writes 0 in
some rows must mean something else by an empty cell. And a long run of empty days suggests that the
measure was not recorded then. So does a long run of days on which clicks cost exactly 0.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from estimator.campaign import Amount
from estimator.types import Floats, Integers, Mask

# All three thresholds are judgement calls.
# A run of empty days is long from this length on.
_LONG_RUN_DAYS = 7
# If this many positive rows were to be expected and there are none, chance does not explain it.
_MIN_EXPECTED_ROWS = 15
# Empty cells that affect no more than this share of all clicks hardly change the results.
_NEGLIGIBLE_CLICK_SHARE = 0.02


class Gap(NamedTuple):
    """Empty cells that seem to be missing data."""

    where: str
    """A phrase for the user, such as "from 2025-03-01 to 2025-03-09" or "in 120 rows"."""
    is_fatal: bool
    """Whether so much is missing that the amount cannot be used."""


def find_gap(
    name: Amount, values: Floats, clicks: Integers, keywords: Integers, ordinals: Integers
) -> Gap | None:
    """Return the empty cells that seem to be missing data, or None if all can be read as 0.

    Each array has an entry for each row. `values` is NaN where the cell is empty, `keywords` holds
    the index of the row's keyword, and `ordinals` holds its day as from `date.toordinal`.
    """
    is_empty = np.isnan(values)
    writes_zeros = (values == 0).any()
    total_clicks = int(clicks.sum())
    negligible_clicks = _NEGLIGIBLE_CLICK_SHARE * total_clicks

    def is_unlikely_by_chance(affected_clicks: float) -> bool:
        """Return whether so many clicks would, at the others' rate, give many positive rows."""
        other_clicks = max(1, total_clicks - affected_clicks)
        expected_rows = np.count_nonzero(values > 0) * affected_clicks / other_clicks
        return bool(expected_rows >= _MIN_EXPECTED_ROWS)

    # First look for consecutive days on which the whole column is empty.
    run_ordinals, run_clicks = _busiest_empty_run(is_empty, clicks, ordinals)
    is_long = len(run_ordinals) >= _LONG_RUN_DAYS
    if (writes_zeros or is_long) and is_unlikely_by_chance(run_clicks):
        start = date.fromordinal(int(run_ordinals[0]))
        end = date.fromordinal(int(run_ordinals[-1]))
        # Conversions and value do stop when their tracking breaks, which the model allows for. The
        # cost has no such explanation.
        is_fatal = name == "cost" and is_long and run_clicks > negligible_clicks
        return Gap(f"from {start} to {end}", is_fatal)

    # Then look at single rows. Any empty cost is suspicious. Empty conversions or value are so only
    # if the column writes zeros, and only for keywords that are empty on all days.
    if name == "cost":
        is_suspicious = is_empty
    elif writes_zeros:
        is_empty_keyword = np.bincount(keywords, ~is_empty) == 0
        is_suspicious = is_empty_keyword[keywords]
    else:
        return None
    affected_clicks = int(clicks[is_suspicious].sum())
    if affected_clicks <= negligible_clicks:
        return None
    if name != "cost" and not is_unlikely_by_chance(affected_clicks):
        return None
    return Gap(f"in {np.count_nonzero(clicks[is_suspicious]):,} rows", is_fatal=False)


def find_days_without_cost(
    costs: Floats, clicks: Integers, ordinals: Integers
) -> tuple[date, date] | None:
    """Return the first and last day of a long run on which there are clicks, but every cost is 0.

    A table that was joined from several sources may write 0 where the cost is missing. Each array
    has an entry for each row.
    """
    run_ordinals, run_clicks = _busiest_empty_run(costs == 0, clicks, ordinals)
    # The run may begin or end with a pause, whose days cost nothing for a good reason.
    clicked = np.intersect1d(run_ordinals, ordinals[clicks > 0])
    is_negligible = run_clicks <= _NEGLIGIBLE_CLICK_SHARE * clicks.sum()
    if len(clicked) < _LONG_RUN_DAYS or is_negligible:
        return None
    return date.fromordinal(int(clicked[0])), date.fromordinal(int(clicked[-1]))


def _busiest_empty_run(
    is_empty: Mask, clicks: Integers, ordinals: Integers
) -> tuple[Integers, float]:
    """Among the runs of days on which every cell is empty, find the one with the most clicks.

    The result holds the ordinals of its days, and its clicks. Those are 0 if there is no such run.
    """
    first_ordinal = ordinals.min()
    days = ordinals - first_ordinal
    is_empty_day = np.bincount(days, ~is_empty) == 0
    # The count of non-empty days so far stays constant during a run, so it can number the runs.
    run_of_day = np.cumsum(~is_empty_day)
    clicks_on_empty_days = np.where(is_empty_day, np.bincount(days, clicks), 0)
    clicks_by_run = np.bincount(run_of_day, clicks_on_empty_days)
    run_days = np.flatnonzero(is_empty_day & (run_of_day == clicks_by_run.argmax()))
    return run_days + first_ordinal, float(clicks_by_run.max())
