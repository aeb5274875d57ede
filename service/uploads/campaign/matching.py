"""Decides which keywords of the uploaded files are the same keyword.

Two keywords are the same if they agree in `Keyword.identity`, which covers the account, campaign,
ad group, text, match type and id. A file that was saved from a spreadsheet may have damaged cells,
such as `#NAME?` for a text or `1.54321E+11` for an id. Before keywords are compared, damaged and
empty cells are therefore restored from other rows where that is possible.

A "role" is the meaning of a column. Here it is always the name of a field of `Keyword`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from estimator.campaign import to_narrowest_dtype
from service.errors import InvalidUploadError, quoted
from service.uploads.columns.keywords import Keyword, is_damaged
from service.uploads.columns.parsed import ParsedFile
from service.uploads.columns.vocabulary import EMPTY_CELLS

# The levels below the account, from the top. Each may have a column of names and a column of ids.
_LEVELS = ("campaign", "ad_group", "keyword")


class DamagedCell(NamedTuple):
    """A part of a keyword's identity that a spreadsheet destroyed and no other row restores."""

    keyword_index: int
    role: str
    text: str


@dataclass(frozen=True, eq=False)
class MatchedKeywords:
    """The distinct keywords of an upload, in the order in which they first appear."""

    keywords: list[Keyword]
    covariates: list[dict[str, str]]
    """For each keyword, the text of each covariate by its name."""
    roles: list[str]
    """The fields of `Keyword` for which every file has a column. Only these are compared."""
    campaign_names: list[tuple[str, str]]
    """Pairs of a campaign's id and its name. A renamed campaign has a pair for each name."""
    unidentified: dict[int, DamagedCell]
    """By index, the keywords whose own name is destroyed. Each may stand for several real ones."""


def match_keywords(files: Sequence[ParsedFile]) -> MatchedKeywords:
    """Find the distinct keywords of the files.

    This also sets each file's `positions`, which maps its keywords to indices in the result.
    """
    roles = [role for role in Keyword._fields if all(role in file.columns for file in files)]
    finest_level = "keyword" if "keyword" in files[0].columns else files[0].unit
    finest_roles = {finest_level, f"{finest_level}_id"}
    if finest_level != "account" and finest_roles.isdisjoint(roles):
        raise InvalidUploadError(
            "Some files name their keywords by text and others by id. Give them the same columns."
        )

    as_read = [keyword for file in files for keyword in file.keywords]
    damaged_texts = set(filter(is_damaged, {text for keyword in as_read for text in keyword}))
    restored = _restore_missing_cells(as_read, roles, damaged_texts)
    keywords, covariates = _assign_positions(files, restored, roles)

    damaged_cells = list(_find_damaged_cells(keywords, roles, damaged_texts))
    if damaged_cells:
        example = damaged_cells[0]
        files[0].warn(
            "damaged_names",
            f"The column {quoted(files[0].columns[example.role])} has {quoted(example.text)} in "
            "place of a name or an id, which happens when a spreadsheet saves the file. It was "
            "read as written, so keywords may be merged or split wrongly. Send the report as it "
            "was downloaded.",
        )
    unidentified = {cell.keyword_index: cell for cell in damaged_cells if cell.role in finest_roles}
    campaign_names = {
        (keyword.campaign_id, keyword.campaign)
        for keyword in as_read
        if keyword.campaign and keyword.campaign_id and keyword.campaign_id not in damaged_texts
    }
    return MatchedKeywords(keywords, covariates, roles, sorted(campaign_names), unidentified)


def _assign_positions(
    files: Sequence[ParsedFile], all_keywords: Sequence[Keyword], roles: Sequence[str]
) -> tuple[list[Keyword], list[dict[str, str]]]:
    """Return the distinct keywords and their covariates, and set each file's `positions`.

    `all_keywords` holds the keywords of the first file, then those of the second, and so on.
    """
    position_by_identity: dict[tuple[str, ...], int] = {}
    keywords: list[Keyword] = []
    covariates: list[dict[str, str]] = []
    remaining = iter(all_keywords)
    for file in files:
        positions = []
        file_keywords = islice(remaining, len(file.keywords))
        for keyword, values in zip(file_keywords, file.covariates, strict=True):
            position = position_by_identity.setdefault(keyword.identity(roles), len(keywords))
            positions.append(position)
            if position == len(keywords):
                keywords.append(keyword)
                covariates.append(values)
            elif values != covariates[position]:
                raise file.source.error(
                    f"{quoted(keyword.label)} has the covariates {quoted(values)} here and "
                    f"{quoted(covariates[position])} earlier. Give each keyword one value of each "
                    "covariate."
                )
        file.positions = to_narrowest_dtype(np.array(positions))
    return keywords, covariates


def _restore_missing_cells(
    keywords: list[Keyword], roles: Sequence[str], damaged_texts: set[str]
) -> list[Keyword]:
    """Restore names from ids, and ids from names, where only some rows have lost them."""
    missing_texts = {*EMPTY_CELLS, *damaged_texts}
    for parent_count, level in enumerate(_LEVELS, start=1):
        id_role = f"{level}_id"
        name_roles = [level, "match_type"] if level == "keyword" else [level]
        name_roles = [role for role in name_roles if role in roles]
        if id_role not in roles or not name_roles:
            continue
        # Campaigns and ad groups are identified by their ids, so their names need no restoring.
        if level == "keyword":
            for role in name_roles:
                keywords = _fill_in(keywords, role, [id_role], roles, parent_count, missing_texts)
        if level in roles:
            keywords = _fill_in(keywords, id_role, name_roles, roles, parent_count, missing_texts)
    return keywords


def _fill_in(
    keywords: list[Keyword],
    target_role: str,
    lookup_roles: Sequence[str],
    roles: Collection[str],
    parent_count: int,
    missing_texts: set[str],
) -> list[Keyword]:
    """Return the keywords with missing texts of one field copied from keywords that match them.

    Keywords match if they have the same parents and the same texts in `lookup_roles`. A text is
    copied only if all matching keywords that have one agree on it.

    Args:
        target_role: the field to fill in.
        lookup_roles: the fields to match on. A keyword that lacks the first is never copied from.
        roles: the fields for which every file has a column.
        parent_count: how many of account, campaign and ad group lie above the target's level.
        missing_texts: the texts that stand for an empty or a damaged cell.
    """

    def is_missing(keyword: Keyword, role: str) -> bool:
        return getattr(keyword, role) in missing_texts

    def lookup_key(keyword: Keyword) -> tuple[str, ...]:
        parents = keyword.identity(roles)[:parent_count]
        return *parents, *(getattr(keyword, role) for role in lookup_roles)

    incomplete = [i for i, keyword in enumerate(keywords) if is_missing(keyword, target_role)]
    if not incomplete:
        return keywords

    main_lookup_role = lookup_roles[0]
    looks_up_by_id = main_lookup_role.endswith("_id")
    texts_by_key = defaultdict(set)
    for keyword in keywords:
        if not is_missing(keyword, target_role) and not is_missing(keyword, main_lookup_role):
            texts_by_key[lookup_key(keyword)].add(getattr(keyword, target_role))

    keywords = keywords.copy()
    for index in incomplete:
        keyword = keywords[index]
        texts = texts_by_key[lookup_key(keyword)]
        if not texts and looks_up_by_id and not is_missing(keyword, main_lookup_role):
            # Every row with this id has lost the text, but perhaps some to a blank and others to
            # an error value. They all get the first row's text, so that they stay one keyword.
            texts.add(getattr(keyword, target_role))
        if len(texts) == 1:
            (text,) = texts
            keywords[index] = keyword._replace(**{target_role: text})
    return keywords


def _find_damaged_cells(
    keywords: Sequence[Keyword], roles: Collection[str], damaged_texts: set[str]
) -> Iterator[DamagedCell]:
    """Yield the damaged cells that leave a keyword's identity in doubt.

    A damaged name is harmless beside an intact id of the same level, and the other way round.
    """
    if not damaged_texts:
        return
    for index, keyword in enumerate(keywords):
        for level in _LEVELS:
            filled_roles = [
                role for role in (level, f"{level}_id") if role in roles and getattr(keyword, role)
            ]
            texts = [getattr(keyword, role) for role in filled_roles]
            if texts and damaged_texts.issuperset(texts):
                yield DamagedCell(index, filled_roles[0], texts[0])
        for role in ("match_type", "account"):  # these have no id to fall back on
            if role in roles and getattr(keyword, role) in damaged_texts:
                yield DamagedCell(index, role, getattr(keyword, role))
