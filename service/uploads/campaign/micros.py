"""Detects amounts that are written in micros although their header does not say so.

A micro is a millionth of a currency unit, and the Google Ads API reports cost in it. The main
evidence is an implausibly high amount per click. What is plausible depends on the currency, since a
click may well cost 50,000 Vietnamese dong.

All thresholds here are judgement calls about orders of magnitude. In every function, `values` and
`clicks` have an entry for each row, and `currency_codes` holds the ISO codes that the currency may
have. That set is empty if the files state no currency.
"""

import numpy as np

from estimator.campaign import Amount
from estimator.types import Floats, Integers

AmountTotals = dict[Amount, float]
"""The total of each amount over the whole upload, which is 0 for an amount that it lacks."""

_CENT_IN_MICROS = 10_000

# Currencies whose unit is worth roughly a dollar, and those whose unit is worth a tiny part of one.
_LIKE_DOLLAR = {"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD", "BRL", "PLN", "ILS", "AED"}
_LIKE_DONG = {"VND", "IDR", "IRR", "UZS", "LAK", "PYG", "COP"}

# The highest plausible average cost per click (CPC). Each limit is meant to lie above any real
# campaign's average, and below nearly any average that is written in micros.
_MAX_CPC_LIKE_DOLLAR = 5_000
_MAX_CPC_LIKE_DONG = 1_000_000
_MAX_CPC_OTHER = 200_000
# Without a currency, a CPC above this could be either real or two cents in micros.
_AMBIGUOUS_CPC = 2 * _CENT_IN_MICROS

# Return on ad spend (ROAS) is value divided by cost. Outside the minimum and the maximum, one of
# the two is taken to be in micros. Below the ordinary limit, no part of the value is suspected.
_MIN_ROAS = 0.001
_MAX_ORDINARY_ROAS = 100
_MAX_ROAS = 10_000
# A click can earn more than it costs, so limits on the value per click are this many times higher.
_VALUE_TO_COST_ALLOWANCE = 10
# With no more than this value per conversion, the value column probably just counts conversions.
_MAX_NOMINAL_VALUE = 2

# To detect mixed units, the rows within this factor of the highest amount per click form the upper
# cluster. The factor lies halfway between 1 and a million on a logarithmic scale.
_UPPER_CLUSTER_RANGE = 1000
# The medians of the two clusters must differ by this factor. It is well below a million, because
# real amounts per click vary too.
_MIN_CLUSTER_RATIO = 50_000
# Smaller amounts are floating-point remainders of 0, and belong to neither cluster.
_ZERO_TOLERANCE = 1e-6


def are_micros(
    name: Amount, values: Floats, clicks: Integers, totals: AmountTotals, currency_codes: set[str]
) -> bool:
    """Return whether a column is so large that all of it must be in micros."""
    if name == "conversions":
        # Read as micros, this limit is a conversion rate of 1%.
        limit = float(_CENT_IN_MICROS * clicks.sum())
    elif name == "value" and totals["cost"]:
        limit = _MAX_ROAS * totals["cost"]
    elif name == "value":
        limit = _VALUE_TO_COST_ALLOWANCE * _max_cpc(currency_codes) * int(clicks.sum())
    elif not currency_codes and _cost_has_signs_of_micros(values, totals):
        limit = _MAX_CPC_LIKE_DOLLAR * int(clicks.sum())
    else:
        limit = _max_cpc(currency_codes) * int(clicks.sum())
    return bool(limit > 0 and values.sum() > limit)


def may_be_micros(
    cost: Floats, clicks: Integers, totals: AmountTotals, currency_codes: set[str]
) -> bool:
    """Return whether a cost could be in micros, with nothing in the upload to decide it.

    Without a currency or a value to compare with, cheap clicks in micros look the same as expensive
    clicks in dong.
    """
    if currency_codes or totals["value"]:
        return False
    limit = _AMBIGUOUS_CPC * clicks.sum()
    return bool(limit > 0 and cost.sum() > limit)


def are_partly_micros(name: Amount, values: Floats, clicks: Integers, totals: AmountTotals) -> bool:
    """Return whether the amounts per click form two clusters about a million times apart."""
    smallest_micros = _CENT_IN_MICROS
    if name == "value":
        smallest_micros *= _VALUE_TO_COST_ALLOWANCE
    if values.max() < smallest_micros:
        return False
    # Leads that are worth 1 and sales that are worth millions also form two clusters. Unlike
    # micros, they leave the return on ad spend in its ordinary range.
    if name == "value" and values.sum() < _MAX_ORDINARY_ROAS * totals["cost"]:
        return False

    per_click = (values / np.maximum(clicks, 1))[values > _ZERO_TOLERANCE]
    is_upper = per_click > per_click.max() / _UPPER_CLUSTER_RANGE
    if is_upper.all():
        return False
    lower_median = np.median(per_click[~is_upper])
    upper_median = np.median(per_click[is_upper])
    return bool(upper_median > max(smallest_micros, _MIN_CLUSTER_RATIO * lower_median))


def _cost_has_signs_of_micros(cost: Floats, totals: AmountTotals) -> bool:
    """Return whether anything besides the cost per click suggests micros.

    The signs are a cost that dwarfs the value, and costs that are all whole cents in micros.
    """
    if cost.max() < _CENT_IN_MICROS:
        return False
    value_is_money = totals["value"] > _MAX_NOMINAL_VALUE * totals["conversions"]
    if value_is_money and totals["value"] < _MIN_ROAS * cost.sum():
        return True
    return not (cost % _CENT_IN_MICROS).any()


def _max_cpc(currency_codes: set[str]) -> float:
    """Return the highest plausible average cost per click in a currency."""
    if currency_codes and currency_codes <= _LIKE_DOLLAR:
        return _MAX_CPC_LIKE_DOLLAR
    if currency_codes and currency_codes <= _LIKE_DONG:
        return _MAX_CPC_LIKE_DONG
    return _MAX_CPC_OTHER
