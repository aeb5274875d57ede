"""The options `campaigns` and `group_by`."""

import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from estimator.types import Integers, Mask
from service.errors import InvalidRequestError, listed, quoted
from service.options import GroupBy
from service.uploads.campaign.received import Received
from service.uploads.columns.keywords import Keyword, Unit, is_damaged

_FINER = {
    "keyword": (),
    "ad_group": ("keyword", "keyword_id", "match_type"),
    "campaign": ("keyword", "keyword_id", "match_type", "ad_group", "ad_group_id"),
}


@dataclass(frozen=True, eq=False)
class Groups:
    """What a fit takes for its keywords."""

    unit: Unit
    positions: Integers  # the group of each keyword received, or −1
    keywords: list[Keyword]
    covariates: list[dict[str, str]]


def in_campaigns(received: Received, asked: Sequence[str]) -> tuple[Mask, list[str]]:
    """The keywords of these campaigns, and the campaigns' names one by one."""
    if not asked:
        return np.ones(len(received.keywords), dtype=bool), []
    _require_column(received, "campaign", "campaigns")
    known = {_plain(text) for k in received.keywords for text in (k.campaign, k.campaign_id)}
    known = (known | {_plain(name) for _, name in received.record.campaign_names}) - {""}
    names = list(dict.fromkeys(name for text in asked for name in _names_in(text, known)))
    if unknown := [name for name in names if name not in known]:
        there = sorted({k.campaign or k.campaign_id for k in received.keywords} - {""})
        raise InvalidRequestError(
            f"No campaign is called {quoted(unknown[0])}, as campaigns says. The data has "
            f"{listed([quoted(name) for name in there], 20) or 'none'}."
        )
    # A campaign that was renamed is found by either name.
    wanted = {*names, *(i for i, name in received.record.campaign_names if _plain(name) in names)}
    chosen = [k.campaign_id in wanted or _plain(k.campaign) in wanted for k in received.keywords]
    return np.array(chosen), names


def _names_in(text: str, known: set[str]) -> list[str]:
    """Commas part names, but the longest run of parts that is a campaign's name stays whole."""
    parts, names = text.split(","), []
    most_parts = 1 + max((name.count(",") for name in known), default=0)
    while parts:
        lengths = range(min(len(parts), most_parts), 1, -1)
        length = next((n for n in lengths if _plain(",".join(parts[:n])) in known), 1)
        names.append(_plain(",".join(parts[:length])))
        del parts[:length]
    return [name for name in names if name] or [text]


def group(
    received: Received, kept: Mask, group_by: GroupBy | None, covariates: Sequence[str]
) -> Groups:
    """The keywords of a group must agree in `covariates`."""
    rows, unit = np.flatnonzero(kept).tolist(), received.record.unit
    positions = np.full(len(kept), -1, dtype=np.int32)
    if group_by is None:
        positions[rows] = np.arange(len(rows))
        keywords = [received.keywords[row] for row in rows]
        return Groups(unit, positions, keywords, [received.covariates[row] for row in rows])

    _require_column(received, group_by, f"group_by={group_by}")
    members: dict[Hashable, list[int]] = defaultdict(list)
    for row in rows:
        members[_key(received.keywords[row], group_by, received.record.roles)].append(row)
    keywords, values = [], []
    for position, own in enumerate(members.values()):
        positions[own] = position
        keywords.append(_name_of([received.keywords[row] for row in own], group_by))
        values.append(received.covariates[own[0]])
        for name in covariates:
            if len({received.covariates[row].get(name) for row in own}) > 1:
                raise InvalidRequestError(
                    f"The covariate {quoted(name)} differs within {quoted(keywords[-1].label)}, "
                    f"which group_by={group_by} makes one. Leave out the covariate or group_by."
                )
    return Groups(unit if group_by == "keyword" else group_by, positions, keywords, values)


def _key(keyword: Keyword, group_by: GroupBy, roles: Sequence[str]) -> Hashable:
    if group_by == "keyword":
        return keyword if is_damaged(keyword.label) else _plain(keyword.label)
    return keyword.identity(roles)[: 3 if group_by == "ad_group" else 2]


def _name_of(members: Sequence[Keyword], group_by: GroupBy) -> Keyword:
    """The group's own name, and whatever else its keywords share."""
    shared = {
        role: texts[0]
        for role, texts in zip(Keyword._fields, zip(*members, strict=True), strict=True)
        if role == group_by or (role not in _FINER[group_by] and len(set(texts)) == 1)
    }
    return Keyword(**shared)


def _require_column(received: Received, role: str, option: str) -> None:
    if not {role, f"{role}_id"} & {*received.record.roles}:
        raise InvalidRequestError(
            f"{option} needs the column of {role.replace('_', ' ')}s in every file, and none was "
            f"found. Upload a report that has one, or name it with {role}_column."
        )


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())
