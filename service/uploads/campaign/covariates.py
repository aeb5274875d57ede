"""Encodes the covariates of keywords, which are read as text, as columns of a design matrix.

A numeric covariate becomes one column. A categorical covariate is dummy-coded: it gets a column of
0 and 1 for each category except the first in sorted order, which is the reference category.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from estimator.types import Floats, Mask
from service.errors import InvalidUploadError, listed, quoted
from service.uploads.campaign.summary import Covariate
from service.uploads.columns.decimals import parse_each_cell, parse_with_both_separators
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.vocabulary import DASHES, is_spreadsheet_error

# A judgement call. It stops a column with a different text in each row from becoming thousands of
# dummy variables.
_MAX_COLUMNS = 200
# Larger numbers are rejected. A float holds only about 15 decimal digits exactly.
_MAX_MAGNITUDE = 1e15

CovariateTexts = Sequence[Mapping[str, str]]
"""For each keyword, the text of each covariate by its name."""


def choose_encodings(
    names: Sequence[str], keywords: Sequence[Keyword], values: CovariateTexts
) -> list[Covariate]:
    """Decide for each named covariate whether it is numeric, and list its categories if not."""
    encodings = []
    for name in names:
        texts = _required_texts(name, keywords, values)
        is_number = np.isfinite(parse_each_cell(_without_percent_signs(texts)))
        # The majority decides. A stray word among numbers is then reported as an error, rather
        # than turning every number into a category.
        is_numeric = np.count_nonzero(is_number) > len(texts) / 2
        categories = None if is_numeric else sorted(set(texts))
        if categories and len(categories) == 1:
            raise InvalidUploadError(
                f"The covariate {quoted(name)} is {quoted(texts[0])} for every keyword. "
                "Leave it out."
            )
        encodings.append(Covariate(name=name, categories=categories))

    column_count = len(column_names(encodings))
    if column_count > _MAX_COLUMNS:
        raise InvalidUploadError(
            f"The covariates need {column_count:,} columns in the model, and the limit is "
            f"{_MAX_COLUMNS}. A text covariate needs a column for each value but one, so leave "
            "out those with many different values."
        )
    return encodings


def column_names(covariates: Sequence[Covariate]) -> tuple[str, ...]:
    """Return the name of each column of the design matrix, such as `bid` or `brand=yes`."""
    names: list[str] = []
    for covariate in covariates:
        if covariate.categories:
            names += [f"{covariate.name}={category}" for category in covariate.categories[1:]]
        else:
            names.append(covariate.name)
    return tuple(names)


def covariate_matrix(
    covariates: Sequence[Covariate], keywords: Sequence[Keyword], values: CovariateTexts
) -> Floats:
    """Return the design matrix, with shape (keywords, columns).

    For a prediction, `covariates` comes from an earlier fit. A category that the fit has not seen
    is an error.
    """
    columns: list[Sequence[float]] = []
    for covariate in covariates:
        texts = _required_texts(covariate.name, keywords, values)
        if covariate.categories is None:
            columns.append(_parse_numbers(covariate.name, keywords, texts))
            continue
        for keyword, text in zip(keywords, texts, strict=True):
            if text not in covariate.categories:
                known = listed([quoted(category) for category in covariate.categories])
                raise _error(
                    covariate.name,
                    keyword,
                    f"is {quoted(text)}, a value that the fit has not seen. Use one of {known}.",
                )
        for category in covariate.categories[1:]:
            columns.append([text == category for text in texts])
    # The reshape gives the matrix its number of rows even if it has no columns.
    return np.array(columns, dtype=float).reshape(len(columns), len(keywords)).T


def _required_texts(name: str, keywords: Sequence[Keyword], values: CovariateTexts) -> list[str]:
    """Return each keyword's text for one covariate, or raise an error if a keyword has none."""
    texts = [by_name.get(name, "") for by_name in values]
    for keyword, text in zip(keywords, texts, strict=True):
        if text in DASHES or is_spreadsheet_error(text):
            raise _error(name, keyword, "is missing. Fill it in, or leave the covariate out.")
    return texts


def _parse_numbers(name: str, keywords: Sequence[Keyword], texts: Sequence[str]) -> list[float]:
    """Parse a numeric covariate with the decimal separator that makes more of its texts valid."""
    with_point, with_comma = parse_with_both_separators(_without_percent_signs(texts))
    numbers = max(with_point, with_comma, key=lambda parsed: np.count_nonzero(_is_valid(parsed)))
    for keyword, text, is_valid in zip(keywords, texts, _is_valid(numbers), strict=True):
        if not is_valid:
            raise _error(name, keyword, f"is {quoted(text)}, which is not a number. Correct it.")

    # If both separators fit the whole column, a text such as "1,234" has two meanings. The
    # exception is a column with a point in every text, which is taken for the decimal point.
    both_fit = np.isfinite(with_point + with_comma).all()
    if both_fit and not all("." in text for text in texts):
        ambiguous = np.flatnonzero(with_point != with_comma)
        if len(ambiguous):
            first = int(ambiguous[0])
            raise _error(
                name,
                keywords[first],
                f"is {quoted(texts[first])}, which could be {with_point[first]:g} or "
                f"{with_comma[first]:g}. Write it without thousands separators.",
            )
    return list(numbers)


def _is_valid(numbers: Floats) -> Mask:
    """Return a mask that is false for NaN, for infinity and for numbers that are too large."""
    return abs(numbers) <= _MAX_MAGNITUDE


def _without_percent_signs(texts: Sequence[str]) -> pl.Series:
    return pl.Series(texts, dtype=pl.String).str.strip_chars("%")


def _error(name: str, keyword: Keyword, problem: str) -> InvalidUploadError:
    return InvalidUploadError(f"The covariate {quoted(name)} of {quoted(keyword.label)} {problem}")
