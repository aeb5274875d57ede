"""Covariates from text: a number stays one column, and categories become dummies."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from estimator.types import Floats
from service.errors import InvalidUploadError, listed, quoted
from service.uploads.campaign.summary import Covariate
from service.uploads.columns.decimals import both_readings, roughly
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.vocabulary import DASHES, is_spreadsheet_error

_MAX_COLUMNS = 200
_LARGEST = 1e15

Values = Sequence[Mapping[str, str]]


def describe_covariates(
    names: Sequence[str], keywords: Sequence[Keyword], values: Values
) -> list[Covariate]:
    described = []
    for name in names:
        texts = _texts(name, keywords, values)
        is_number = np.isfinite(roughly(_cells(texts)))
        # One stray word among numbers is damage, not a category.
        categories = None if 2 * sum(is_number) > len(texts) else sorted(set(texts))
        if categories and len(categories) == 1:
            raise InvalidUploadError(
                f"The covariate {quoted(name)} is {quoted(texts[0])} for every keyword. "
                "Leave it out."
            )
        described.append(Covariate(name=name, categories=categories))
    if (columns := len(column_names(described))) > _MAX_COLUMNS:
        raise InvalidUploadError(
            f"The covariates make {columns:,} columns, and the limit is {_MAX_COLUMNS}. Leave out "
            "those with many different texts."
        )
    return described


def column_names(covariates: Sequence[Covariate]) -> tuple[str, ...]:
    names: list[str] = []
    for c in covariates:
        names += [f"{c.name}={text}" for text in c.categories[1:]] if c.categories else [c.name]
    return tuple(names)


def covariate_matrix(
    covariates: Sequence[Covariate], keywords: Sequence[Keyword], values: Values
) -> Floats:
    columns: list[Sequence[float]] = []
    for covariate in covariates:
        texts = _texts(covariate.name, keywords, values)
        if covariate.categories is None:
            columns.append(_numbers(covariate.name, keywords, texts))
            continue
        for keyword, text in zip(keywords, texts, strict=True):
            if text not in covariate.categories:
                known = listed([quoted(category) for category in covariate.categories])
                raise _refusal(
                    covariate.name, keyword, f"is {quoted(text)}. The fit knows {known}."
                )
        columns += [[text == category for text in texts] for category in covariate.categories[1:]]
    return np.array(columns, dtype=float).reshape(len(columns), len(keywords)).T


def _texts(name: str, keywords: Sequence[Keyword], values: Values) -> list[str]:
    texts = [row.get(name, "") for row in values]
    for keyword, text in zip(keywords, texts, strict=True):
        if text in DASHES or is_spreadsheet_error(text):
            raise _refusal(name, keyword, "is missing. Fill it in, or leave the covariate out.")
    return texts


def _numbers(name: str, keywords: Sequence[Keyword], texts: Sequence[str]) -> list[float]:
    """The decimal mark is settled from the whole column."""
    point, comma = both_readings(_cells(texts))
    best = min(point, comma, key=lambda numbers: np.count_nonzero(~(abs(numbers) <= _LARGEST)))
    for keyword, text, number in zip(keywords, texts, best, strict=True):
        if not abs(number) <= _LARGEST:
            raise _refusal(name, keyword, f"is {quoted(text)}, which is not a number. Correct it.")
    is_open = np.isfinite(point + comma).all() and not all("." in text for text in texts)
    for row in np.flatnonzero((point != comma) & is_open).tolist():
        cause = f"could be {point[row]:g} or {comma[row]:g}. Write it without thousands marks."
        raise _refusal(name, keywords[row], f"is {quoted(texts[row])}, which {cause}")
    return [*best]


def _cells(texts: Sequence[str]) -> pl.Series:
    return pl.Series(texts, dtype=pl.String).str.strip_chars("%")


def _refusal(name: str, keyword: Keyword, cause: str) -> InvalidUploadError:
    return InvalidUploadError(f"The covariate {quoted(name)} of {quoted(keyword.label)} {cause}")
