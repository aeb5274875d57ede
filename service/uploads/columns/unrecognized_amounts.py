"""Columns that are not used, but could hold a measure that the file seems to lack."""

import numpy as np
import polars as pl

from estimator.campaign import AMOUNTS, Amount
from estimator.types import Floats
from service.uploads.columns.decimals import roughly
from service.uploads.columns.parsed import Figures
from service.uploads.columns.vocabulary import amount_of, aside_of, hint_of, is_bookkeeping

_MOST_COLUMNS, _MOST_ROWS = 40, 2000
_NESTED_FIGURES = r"^\s*[\[{].*\d"  # JSON in a cell


def possible_amounts(
    columns: dict[str, pl.Series], rows: Figures, absent: set[Amount]
) -> dict[Amount, list[str]]:
    """The columns that could be each. A header decides, or in an unknown language the figures."""
    # The busiest rows are the likeliest to have a conversion, and the others show what grows.
    by_size = np.lexsort((rows.impressions, rows.clicks > 0))
    sample = by_size[np.unique(np.geomspace(1, len(by_size), _MOST_ROWS).round().astype(int)) * -1]
    found: dict[Amount, list[str]] = {name: [] for name in absent}
    for header, cells in [*columns.items()][:_MOST_COLUMNS]:
        hint = hint_of(header)
        is_known = amount_of(header) or aside_of(header) or is_bookkeeping(header)
        if is_known or hint not in (None, *absent):
            continue
        texts = cells.gather(sample)
        numbers = roughly(texts)
        has_figures = np.nansum(numbers) > 0 or texts.str.contains(_NESTED_FIGURES).any()
        names = {hint} if hint else _by_figures(np.nan_to_num(numbers), rows[sample])
        for name in absent.intersection(names if has_figures else ()):
            found[name].append(header)
    return found


def _by_figures(numbers: Floats, rows: Figures) -> set[Amount]:
    """An amount changes by day and grows with the traffic. Rates and positions do not."""
    is_fixed = len({*zip(rows.keywords, numbers, strict=True)}) == len({*rows.keywords})
    if is_fixed or len(clicked := np.flatnonzero(rows.clicks)) < 2:
        return set()
    busy, quiet = np.array_split(clicked, 2)
    growth = rows.clicks[busy].mean() / rows.clicks[quiet].mean()
    if numbers[busy].mean() <= (growth**0.5 if growth > 1.3 else 0) * numbers[quiet].mean():
        return set()
    if numbers.sum() > rows.clicks.sum():
        return {"value", "cost"}
    return {*AMOUNTS} if (numbers % 1).any() else {"conversions"}
