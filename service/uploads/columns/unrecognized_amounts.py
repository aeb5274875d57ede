"""Finds unrecognised columns that might hold the conversions, value or cost that a file lacks.

The result only feeds a warning, which suggests naming the column with an option. No column is
read on the strength of these heuristics, and their thresholds are judgement calls.
"""

from itertools import islice

import numpy as np
import polars as pl

from estimator.campaign import AMOUNTS, Amount
from estimator.types import Floats, Integers
from service.uploads.columns.decimals import parse_each_cell
from service.uploads.columns.parsed import ParsedRows
from service.uploads.columns.vocabulary import (
    amount_of,
    auxiliary_type_of,
    guess_content,
    is_technical_column,
)

# These two limits bound the time spent on a large table.
_MAX_COLUMNS = 40
_MAX_SAMPLE_ROWS = 2000
# Growth with clicks is tested only if the busier half of the rows has this many times the clicks
# of the quieter half. With less contrast, an amount cannot be told from a rate.
_MIN_CLICK_RATIO = 1.3
_JSON_WITH_NUMBERS = r"^\s*[\[{].*\d"


def suggest_amount_columns(
    columns: dict[str, pl.Series], rows: ParsedRows, missing_measures: set[Amount]
) -> dict[Amount, list[str]]:
    """Return the headers of the columns that might hold each of the missing measures.

    `columns` has the cells of the unused columns by header, and `rows` has the same rows, parsed.
    A column is judged by the words of its header, or by its numbers if the words give no hint.
    """
    sample = _sample_busiest_first(rows)
    suggestions: dict[Amount, list[str]] = {measure: [] for measure in missing_measures}
    for header, cells in islice(columns.items(), _MAX_COLUMNS):
        if amount_of(header) or auxiliary_type_of(header) or is_technical_column(header):
            continue
        hint = guess_content(header)
        if hint is not None and hint not in missing_measures:
            continue
        texts = cells.gather(sample)
        numbers = parse_each_cell(texts)
        has_numbers = np.nansum(numbers) > 0 or texts.str.contains(_JSON_WITH_NUMBERS).any()
        if not has_numbers:
            continue
        measures = {hint} if hint else _guess_from_numbers(np.nan_to_num(numbers), rows[sample])
        for measure in missing_measures.intersection(measures):
            suggestions[measure].append(header)
    return suggestions


def _sample_busiest_first(rows: ParsedRows) -> Integers:
    """Return the indices of a sample of rows: those with clicks first, by falling impressions.

    The sample is spaced geometrically in that order. It has all of the busiest rows, which are the
    likeliest to have a conversion, and enough quiet rows to show what grows with traffic.
    """
    quietest_first = np.lexsort((rows.impressions, rows.clicks > 0))
    ranks = np.unique(np.geomspace(1, len(quietest_first), _MAX_SAMPLE_ROWS).round().astype(int))
    sample: Integers = quietest_first[-ranks]
    return sample


def _guess_from_numbers(numbers: Floats, rows: ParsedRows) -> set[Amount]:
    """Return the measures that a column's numbers could be. The rows are sorted busiest first.

    An amount changes from day to day and grows with clicks. Bids, rates and positions do not.
    """
    keyword_number_pairs = set(zip(rows.keywords, numbers, strict=True))
    is_constant_per_keyword = len(keyword_number_pairs) == len(set(rows.keywords))
    clicked = np.flatnonzero(rows.clicks)
    if is_constant_per_keyword or len(clicked) < 2:
        return set()
    busy, quiet = np.array_split(clicked, 2)
    click_ratio = rows.clicks[busy].mean() / rows.clicks[quiet].mean()
    # An amount should have about the same ratio, and a rate should have a ratio of 1. The square
    # root lies halfway between them on a log scale.
    required_ratio = click_ratio**0.5 if click_ratio > _MIN_CLICK_RATIO else 0
    if numbers[busy].mean() <= required_ratio * numbers[quiet].mean():
        return set()
    if numbers.sum() > rows.clicks.sum():  # conversions rarely outnumber clicks
        return {"value", "cost"}
    has_fractions = (numbers % 1).any()
    return set(AMOUNTS) if has_fractions else {"conversions"}
