"""Which of the files' keywords are one keyword."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimator.campaign import compact
from estimator.types import Integers
from service.errors import InvalidUploadError, quoted
from service.uploads.columns.keywords import Keyword
from service.uploads.columns.parsed import ParsedFile


@dataclass(frozen=True, eq=False)
class Matched:
    keywords: list[Keyword]
    covariates: list[dict[str, str]]
    positions: list[Integers]  # for each file, where its keywords are among them
    roles: list[str]
    campaign_names: list[tuple[str, str]]


def match_keywords(files: Sequence[ParsedFile]) -> Matched:
    roles = [role for role in Keyword._fields if all(role in file.columns for file in files)]
    name = "keyword" if "keyword" in files[0].columns else files[0].unit
    if name != "account" and not {name, f"{name}_id"} & {*roles}:
        raise InvalidUploadError(
            "Some files name their keywords by text and others by id. Give them the same columns."
        )
    found: dict[tuple[str, ...], int] = {}
    keywords: list[Keyword] = []
    covariates: list[dict[str, str]] = []
    positions = []
    for file in files:
        own = []
        for keyword, values in zip(file.keywords, file.covariates, strict=True):
            own.append(position := found.setdefault(keyword.identity(roles), len(found)))
            if position == len(keywords):
                keywords.append(keyword)
                covariates.append(values)
            elif values != covariates[position]:
                raise file.source.refusal(
                    f"{quoted(keyword.label)} has the covariates {quoted(values)} here and "
                    f"{quoted(covariates[position])} earlier. It needs one value of each."
                )
        positions.append(compact(np.array(own)))
    campaigns = {(k.campaign_id, k.campaign) for file in files for k in file.keywords}
    return Matched(keywords, covariates, positions, roles, sorted(filter(all, campaigns)))
