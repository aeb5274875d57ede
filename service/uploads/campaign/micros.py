"""Amounts that are in micros, millionths of a currency's unit, although no header says so.

The price of a click gives them away. It is held against what the currency allows, since a click may
well cost 50,000 dong.
"""

import numpy as np

from estimator.types import Floats, Integers

_LIKE_DOLLARS = {"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD", "BRL", "PLN", "ILS", "AED"}
_LIKE_DONG = {"VND", "IDR", "IRR", "UZS", "LAK", "PYG", "COP"}
_CENT = 10_000
_LEAST_RETURN, _MOST_RETURN = 0.001, 10_000  # of value for each unit of cost


def cost_is_in_micros(cost: Floats, clicks: Integers, value: float, codes: set[str]) -> bool:
    """`value` is the conversions' total, or 0, and `codes` are what the currency may be."""
    is_plain_to_see = not (cost % _CENT).any() or 0 < value < _LEAST_RETURN * cost.sum()
    most = _dearest_click(codes or ({"USD"} if is_plain_to_see else set()))
    return bool(cost.sum() > most * clicks.sum() > 0)


def value_is_in_micros(value: Floats, clicks: Integers, cost: float, codes: set[str]) -> bool:
    most = _MOST_RETURN * cost or 10 * _dearest_click(codes) * int(clicks.sum())
    return bool(value.sum() > most > 0)


def are_partly_micros(amounts: Floats, clicks: Integers, least_price: float) -> bool:
    """Whether the prices of a click fall into two groups that are about a million times apart."""
    if amounts.max() < least_price:
        return False
    prices = (amounts / np.maximum(clicks, 1))[amounts > 1e-6]
    is_high = prices > prices.max() / 1000
    low = np.median(prices[~is_high]) if not is_high.all() else np.inf
    return bool(np.median(prices[is_high]) > max(least_price, 50_000 * low))


def _dearest_click(codes: set[str]) -> float:
    """No campaign's average is higher, and in micros hardly any is lower."""
    if codes and codes <= _LIKE_DOLLARS:
        return 5_000
    return 1_000_000 if codes and codes <= _LIKE_DONG else 200_000
