"""Covariates from text: a number stays one column, and categories become dummies."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from estimator.types import Floats
from service.errors import InvalidUploadError, listed, quoted
from service.uploads.campaign.summary import Covariate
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
        is_number = [any(_number(text, mark) is not None for mark in ".,") for text in texts]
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
    point, comma = ([_number(text, mark) for text in texts] for mark in ".,")
    best = min(point, comma, key=lambda numbers: numbers.count(None))
    for keyword, text, number in zip(keywords, texts, best, strict=True):
        if number is None:
            raise _refusal(name, keyword, f"is {quoted(text)}, which is not a number. Correct it.")
    if None not in point + comma and point != comma and not all("." in text for text in texts):
        row = next(row for row in range(len(texts)) if point[row] != comma[row])
        cause = f"could be {point[row]:g} or {comma[row]:g}. Write it without thousands marks."
        raise _refusal(name, keywords[row], f"is {quoted(texts[row])}, which {cause}")
    return [number for number in best if number is not None]


def _number(text: str, mark: str) -> float | None:
    group = f"[{'.' if mark == ',' else ','}\\s]"
    text = text.strip("%$€£¥ \xa0")
    form = (
        rf"[-+]?(?=[{mark}]?\d)([1-9]\d{{0,2}}({group}\d{{3}})+|\d*)([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    if not re.fullmatch(form, text):
        return None
    number = float(re.sub(group, "", text).replace(",", "."))
    return number if math.isfinite(number) and abs(number) <= _LARGEST else None


def _refusal(name: str, keyword: Keyword, cause: str) -> InvalidUploadError:
    return InvalidUploadError(f"The covariate {quoted(name)} of {quoted(keyword.label)} {cause}")
