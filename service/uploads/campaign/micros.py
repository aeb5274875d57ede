"""Whether a column's amounts can be what they seem, given the clicks.

Micros, the millionths of a currency's unit, show in the price of a click. That is held against what
the currency allows, since a click may well cost 50,000 dong.
"""

from datetime import date

import numpy as np

from estimator.campaign import Amount
from estimator.types import Floats, Integers

_LIKE_DOLLARS = {"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD", "BRL", "PLN", "ILS", "AED"}
_LIKE_DONG = {"VND", "IDR", "IRR", "UZS", "LAK", "PYG", "COP"}
_CENT = 10_000  # in micros
_LEAST_RETURN, _HIGH_RETURN, _MOST_RETURN = 0.001, 100, 10_000  # of value for each unit of cost
_WEEK = 7
_FEWEST_EXPECTED = 15  # rows with a figure, which do not all fail to come by chance
_NOTICEABLE_SHARE = 0.02

Sums = dict[Amount, float]
"""Of the other measures. Those that are absent are 0."""


def are_micros(name: Amount, values: Floats, clicks: Integers, sums: Sums, codes: set[str]) -> bool:
    """`codes` are what the currency may be."""
    if name == "conversions":
        return bool(values.sum() > _CENT * clicks.sum() > 0)
    if name == "value":
        most = _MOST_RETURN * sums["cost"] or 10 * _dearest_click(codes) * int(clicks.sum())
        return bool(values.sum() > most > 0)
    # A value that is no more than the conversions only counts them.
    is_dwarfed = 2 * sums["conversions"] < sums["value"] < _LEAST_RETURN * values.sum()
    if not codes and values.max() >= _CENT and (is_dwarfed or not (values % _CENT).any()):
        codes = _LIKE_DOLLARS
    return bool(values.sum() > _dearest_click(codes) * clicks.sum() > 0)


def may_be_micros(cost: Floats, clicks: Integers, sums: Sums, codes: set[str]) -> bool:
    """Without a currency or a value, cheap clicks in micros look like dear ones in dong."""
    return not (codes or sums["value"]) and bool(cost.sum() > 2 * _CENT * clicks.sum() > 0)


def are_partly_micros(name: Amount, values: Floats, clicks: Integers, sums: Sums) -> bool:
    """Whether the prices of a click fall into two groups that are about a million times apart."""
    least = 10 * _CENT if name == "value" else _CENT
    # So do leads that are worth 1 and sales of millions, but their return is an ordinary one.
    if values.max() < least or (name == "value" and values.sum() < _HIGH_RETURN * sums["cost"]):
        return False
    prices = (values / np.maximum(clicks, 1))[values > 1e-6]
    is_high = prices > prices.max() / 1000
    low = np.inf if is_high.all() else np.median(prices[~is_high])
    return bool(np.median(prices[is_high]) > max(least, 50_000 * low))


def _dearest_click(codes: set[str]) -> float:
    """No campaign's average is higher, and in micros hardly any is lower."""
    if codes and codes <= _LIKE_DOLLARS:
        return 5_000
    return 1_000_000 if codes and codes <= _LIKE_DONG else 200_000


def gap(
    name: Amount, values: Floats, clicks: Integers, keywords: Integers, ordinals: Integers
) -> tuple[str, bool]:
    """Where empty cells seem to be missing figures, and whether that ruins the measure.

    Many reports leave every 0 empty, and conversions stop if their tracking does. But a click is
    never free, and a column that writes 0 means something else by a blank.
    """
    is_empty, days = np.isnan(values), ordinals - ordinals.min()
    writes_zero, total = (values == 0).any(), int(clicks.sum())

    def is_surprising(empty_clicks: float) -> bool:
        expected = np.count_nonzero(values > 0) * empty_clicks / max(1, total - empty_clicks)
        return bool(expected >= _FEWEST_EXPECTED)

    is_empty_day = np.bincount(days, ~is_empty) == 0
    runs = np.cumsum(~is_empty_day)
    run_clicks = np.bincount(runs, np.bincount(days, clicks) * is_empty_day)
    busiest = np.flatnonzero(is_empty_day & (runs == run_clicks.argmax())) + ordinals.min()
    if (writes_zero or len(busiest) >= _WEEK) and is_surprising(run_clicks.max()):
        start, end = map(date.fromordinal, busiest[[0, -1]].tolist())
        is_long = len(busiest) >= _WEEK and run_clicks.max() > _NOTICEABLE_SHARE * total
        return f"from {start} to {end}", name == "cost" and bool(is_long)
    if name != "cost":  # only keywords that have nothing at all
        is_empty = writes_zero & (np.bincount(keywords, ~is_empty) == 0)[keywords]
    missed = int(clicks[is_empty].sum())
    is_noticeable = missed > _NOTICEABLE_SHARE * total and (name == "cost" or is_surprising(missed))
    return f"in {np.count_nonzero(clicks[is_empty]):,} rows" * is_noticeable, False
