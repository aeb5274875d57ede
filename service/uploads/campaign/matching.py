"""Which of the files' keywords are one keyword. Every undamaged id and name counts."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from estimator.campaign import compact
from service.errors import InvalidUploadError, quoted
from service.uploads.columns.keywords import Keyword, is_damaged
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import EMPTY_CELLS

_LEVELS = ("campaign", "ad_group", "keyword")  # each has a name and an id


@dataclass(frozen=True, eq=False)
class Matched:
    keywords: list[Keyword]
    covariates: list[dict[str, str]]
    roles: list[str]
    campaign_names: list[tuple[str, str]]
    lost: dict[int, tuple[str, str]]
    """The keywords whose own name a spreadsheet has destroyed, with its role and what is left."""


def match_keywords(files: Sequence[ParsedFile]) -> Matched:
    """Also gives each file its `positions`."""
    roles = [role for role in Keyword._fields if all(role in file.columns for file in files)]
    finest = "keyword" if "keyword" in files[0].columns else files[0].unit
    if finest != "account" and not {finest, f"{finest}_id"} & {*roles}:
        raise InvalidUploadError(
            "Some files name their keywords by text and others by id. Give them the same columns."
        )
    read = [keyword for file in files for keyword in file.keywords]
    damaged = set(filter(is_damaged, {text for keyword in read for text in keyword}))
    mended = iter(_mended(read, roles, damaged))

    found: dict[tuple[str, ...], int] = {}
    keywords: list[Keyword] = []
    covariates: list[dict[str, str]] = []
    for file in files:
        own = []
        for values, keyword in zip(file.covariates, mended, strict=False):
            own.append(position := found.setdefault(keyword.identity(roles), len(found)))
            if position == len(keywords):
                keywords.append(keyword)
                covariates.append(values)
            elif values != covariates[position]:
                raise file.source.refusal(
                    f"{quoted(keyword.label)} has the covariates {quoted(values)} here and "
                    f"{quoted(covariates[position])} earlier. It needs one value of each."
                )
        file.positions = compact(np.array(own))

    campaigns = {(k.campaign_id, k.campaign) for k in read if k.campaign_id not in damaged}
    losses = list(_losses(keywords, roles, damaged))
    for _, role, text in losses[:1]:
        files[0].warn(
            "damaged_names",
            f"A spreadsheet has left {quoted(text)} in the column {quoted(files[0].columns[role])}"
            ", so keywords may be joined or split wrongly. Send the report as it was downloaded.",
        )
    lost = {position: (role, text) for position, role, text in losses if finest in role}
    return Matched(keywords, covariates, roles, sorted(filter(all, campaigns)), lost)


def _mended(keywords: list[Keyword], roles: Sequence[str], damaged: set[str]) -> list[Keyword]:
    """A text or an id that only some rows have lost is taken from the others."""
    for depth, level in enumerate(_LEVELS, 1):
        names = [level, "match_type"] if level == "keyword" else [level]
        names, identifier = [name for name in names if name in roles], f"{level}_id"
        if identifier not in roles or not names:
            continue
        if level == "keyword":
            for name in names:
                keywords = _filled(keywords, name, [identifier], roles, depth, damaged)
        if level in roles:
            keywords = _filled(keywords, identifier, names, roles, depth, damaged)
    return keywords


def _filled(
    keywords: list[Keyword],
    role: str,
    clues: Sequence[str],
    roles: Collection[str],
    depth: int,
    damaged: set[str],
) -> list[Keyword]:
    """Fills in `role` where keywords with the same parents and `clues` have just one text in it."""
    missing = {*EMPTY_CELLS, *damaged}
    gaps = [row for row, keyword in enumerate(keywords) if getattr(keyword, role) in missing]
    if not gaps:
        return keywords

    def key(keyword: Keyword) -> tuple[str, ...]:
        return *keyword.identity(roles)[:depth], *(getattr(keyword, clue) for clue in clues)

    texts = defaultdict(set)
    for keyword in keywords:
        if missing.isdisjoint((getattr(keyword, role), getattr(keyword, clues[0]))):
            texts[key(keyword)].add(getattr(keyword, role))
    keywords = keywords.copy()
    for row in gaps:
        keyword, own = keywords[row], texts[key(keywords[row])]
        if not own and clues[0].endswith("_id") and getattr(keyword, clues[0]) not in missing:
            own.add(getattr(keyword, role))  # lost in every row, but the id keeps them together
        if len(own) == 1:
            keywords[row] = keyword._replace(**{role: min(own)})
    return keywords


def _losses(
    keywords: Sequence[Keyword], roles: Collection[str], damaged: set[str]
) -> Iterator[tuple[int, str, str]]:
    """Where a level has neither a sound name nor a sound id: position, role and text."""
    for position, keyword in enumerate(keywords if damaged else ()):
        for level in _LEVELS:
            texts = ((role, getattr(keyword, role)) for role in (level, f"{level}_id"))
            own = [(role, text) for role, text in texts if role in roles and text]
            if own and all(text in damaged for _, text in own):
                yield position, *own[0]
        for role in ("match_type", "account"):
            if role in roles and getattr(keyword, role) in damaged:
                yield position, role, getattr(keyword, role)
