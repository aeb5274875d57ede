"""Applies two options: `campaigns` selects keywords, and `group_by` merges them into groups."""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from estimator.types import Integers, Mask
from service.errors import InvalidRequestError, listed, quoted
from service.options import GroupBy
from service.uploads.campaign.received import UploadedData
from service.uploads.columns.keywords import Keyword, Unit, is_damaged

# For each value of `group_by`, the fields of `Keyword` that describe something smaller than the
# group. They are left out of the group's name, even if all of its members agree in them.
_FINER_FIELDS = {
    "keyword": (),
    "ad_group": ("keyword", "keyword_id", "match_type"),
    "campaign": ("keyword", "keyword_id", "match_type", "ad_group", "ad_group_id"),
}
_MAX_CAMPAIGNS_IN_MESSAGE = 20


@dataclass(frozen=True, eq=False)
class Groups:
    """The groups that a fit treats as its keywords. Without `group_by`, each has one member."""

    unit: Unit
    positions: Integers
    """For each keyword of the upload, the index of its group, or −1 if it is left out."""
    keywords: list[Keyword]
    """The name of each group."""
    covariates: list[dict[str, str]]
    """The covariates of each group."""


def select_campaigns(received: UploadedData, requested: Sequence[str]) -> tuple[Mask, list[str]]:
    """Return a mask of the keywords in the requested campaigns, and a list of those campaigns.

    Each requested text holds one or more names or ids, separated by commas. The returned list has
    them one by one. If no campaign is requested, every keyword is selected.
    """
    keywords = received.keywords
    if not requested:
        return np.ones(len(keywords), dtype=bool), []
    _require_column(received, "campaign", option="campaigns")

    known = {_normalise(keyword.campaign) for keyword in keywords}
    known |= {_normalise(keyword.campaign_id) for keyword in keywords}
    known |= {_normalise(name) for _, name in received.metadata.campaign_names}
    known.discard("")
    names = list(dict.fromkeys(name for text in requested for name in _split_names(text, known)))
    if unknown := [name for name in names if name not in known]:
        available = sorted({keyword.campaign or keyword.campaign_id for keyword in keywords} - {""})
        choices = listed([quoted(name) for name in available], _MAX_CAMPAIGNS_IN_MESSAGE)
        raise InvalidRequestError(
            f"The option campaigns names {quoted(unknown[0])}, but the data has no such campaign. "
            f"The campaigns found are {choices or 'none'}."
        )

    # Adding the id of each requested name lets either name find a campaign that was renamed.
    wanted = set(names)
    for campaign_id, name in received.metadata.campaign_names:
        if _normalise(name) in names:
            wanted.add(campaign_id)
    is_selected = [
        keyword.campaign_id in wanted or _normalise(keyword.campaign) in wanted
        for keyword in keywords
    ]
    return np.array(is_selected), names


def _split_names(text: str, known: set[str]) -> list[str]:
    """Split a text at its commas, except for commas that are part of a known campaign's name.

    At each position the longest known name is taken, so "Boots, US" wins over "Boots".
    """
    parts = text.split(",")
    max_parts_in_name = 1 + max((name.count(",") for name in known), default=0)
    names = []
    while parts:
        length = min(len(parts), max_parts_in_name)
        while length > 1 and _normalise(",".join(parts[:length])) not in known:
            length -= 1
        names.append(_normalise(",".join(parts[:length])))
        del parts[:length]
    # A text with no name in it is returned as it is, so that the caller reports it as unknown.
    return [name for name in names if name] or [text]


def group_keywords(
    received: UploadedData, is_kept: Mask, group_by: GroupBy | None, covariate_names: Sequence[str]
) -> Groups:
    """Assign each kept keyword to a group. The members must agree in the named covariates."""
    kept = np.flatnonzero(is_kept).tolist()
    positions = np.full(len(is_kept), -1, dtype=np.int32)
    if group_by is None:
        positions[kept] = np.arange(len(kept))
        return Groups(
            unit=received.metadata.unit,
            positions=positions,
            keywords=[received.keywords[index] for index in kept],
            covariates=[received.covariates[index] for index in kept],
        )

    _require_column(received, group_by, option=f"group_by={group_by}")
    members_by_key: dict[Hashable, list[int]] = defaultdict(list)
    for index in kept:
        key = _group_key(received.keywords[index], group_by, received.metadata.roles)
        members_by_key[key].append(index)

    group_names = []
    group_covariates = []
    for position, members in enumerate(members_by_key.values()):
        group_name = _group_name([received.keywords[index] for index in members], group_by)
        for name in covariate_names:
            if len({received.covariates[index].get(name) for index in members}) > 1:
                raise InvalidRequestError(
                    f"The covariate {quoted(name)} differs within {quoted(group_name.label)}, "
                    f"whose keywords group_by={group_by} combines. A group needs one value, so "
                    "leave out the covariate or group_by."
                )
        positions[members] = position
        group_names.append(group_name)
        group_covariates.append(received.covariates[members[0]])
    # The keyword column may hold search terms or products, and grouping by it keeps that unit.
    unit = received.metadata.unit if group_by == "keyword" else group_by
    return Groups(unit, positions, group_names, group_covariates)


def _group_key(keyword: Keyword, group_by: GroupBy, roles: Sequence[str]) -> Hashable:
    """Return a value that is equal for the keywords of one group."""
    if group_by == "keyword":
        # Different keywords can share an error value such as "#NAME?", so those stay apart.
        return keyword if is_damaged(keyword.label) else _normalise(keyword.label)
    account, campaign, ad_group, *_ = keyword.identity(roles)
    return (account, campaign, ad_group) if group_by == "ad_group" else (account, campaign)


def _group_name(members: Sequence[Keyword], group_by: GroupBy) -> Keyword:
    """Name a group by the field that it is grouped by, and by the other fields that all share."""
    fields = {}
    for field, texts in zip(Keyword._fields, zip(*members, strict=True), strict=True):
        is_shared = field not in _FINER_FIELDS[group_by] and len(set(texts)) == 1
        if field == group_by or is_shared:
            fields[field] = texts[0]
    return Keyword(**fields)


def _require_column(received: UploadedData, role: str, option: str) -> None:
    """Require a column of names or of ids for `role`. The error names the `option` in need."""
    roles = received.metadata.roles
    if role not in roles and f"{role}_id" not in roles:
        raise InvalidRequestError(
            f"{option} needs the column of {role.replace('_', ' ')}s in every file, and none was "
            f"found. Upload a report that has one, or name it with {role}_column."
        )


def _normalise(text: str) -> str:
    """Return the text in Unicode NFC, with single spaces between its words."""
    return " ".join(unicodedata.normalize("NFC", text).split())
