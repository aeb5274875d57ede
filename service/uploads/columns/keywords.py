"""What makes a keyword one keyword."""

import unicodedata
from collections.abc import Collection, Mapping
from typing import Any, Literal, NamedTuple, Self, get_args

from service.uploads.columns.counts import NO_VALUE
from service.uploads.columns.vocabulary import match_type

Unit = Literal["keyword", "search_term", "page", "product", "ad_group", "campaign", "account"]
"""What stands for a keyword, finest first."""
UNITS: tuple[Unit, ...] = get_args(Unit)

_DECORATIONS = {"Exact": "[]", "Phrase": '""'}


class Keyword(NamedTuple):
    """The fields are the roles of columns. One that the file does not have is empty.

    A search term, a page or a product stands in `keyword`.
    """

    keyword: str = ""
    match_type: str = ""
    ad_group: str = ""
    campaign: str = ""
    account: str = ""
    keyword_id: str = ""
    ad_group_id: str = ""
    campaign_id: str = ""

    @classmethod
    def of(cls, cells: Mapping[str, str]) -> Self:
        parts = {role: unicodedata.normalize("NFC", text.strip()) for role, text in cells.items()}
        parts = {role: text for role, text in parts.items() if text not in NO_VALUE}
        kind = parts["match_type"] = match_type(parts.get("match_type", ""))
        text = parts.get("keyword", "")
        if len(text) > 2 and text[0] + text[-1] == _DECORATIONS.get(kind):
            parts["keyword"] = text[1:-1]
        return cls(**parts)

    @property
    def label(self) -> str:
        """The finest name that it has."""
        own = self.keyword or self.keyword_id or self.ad_group or self.ad_group_id
        return own or self.campaign or self.campaign_id or self.account

    def names(self) -> dict[str, Any]:
        """The fields of `NamedKeyword`."""
        return {
            "keyword": self.label,
            "match_type": self.match_type or None,
            "ad_group": self.ad_group or self.ad_group_id or None,
            "campaign": self.campaign or self.campaign_id or None,
        }

    def identity(self, roles: Collection[str]) -> tuple[str, ...]:
        """As far as `roles` go. Ids come first, since a campaign can be renamed.

        The kind and number of spaces do not count.
        """

        def first(*choices: str) -> str:
            for role in choices:
                if role in roles and (text := getattr(self, role)):
                    return " ".join(text.split())
            return ""

        # Without a match type, only the id tells `shoes` from `[shoes]`.
        return (
            first("account"),
            first("campaign_id", "campaign"),
            first("ad_group_id", "ad_group"),
            first("keyword", "keyword_id"),
            first("match_type", "keyword_id"),
        )
