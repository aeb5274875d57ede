"""What makes a keyword one keyword."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any, Literal, NamedTuple, Self, get_args

from service.uploads.columns.vocabulary import DASHES, is_spreadsheet_error, match_type

Unit = Literal["keyword", "search_term", "page", "product", "ad_group", "campaign", "account"]
"""What stands for a keyword, finest first."""
UNITS: tuple[Unit, ...] = get_args(Unit)

_DECORATIONS = {"Exact": "[]", "Phrase": '""'}
_SCIENTIFIC = re.compile(r"\d([.,]\d{1,14})?[eE]\+[12]\d")
_ROUNDED = re.compile(r"\d{6}0{6,}|\d{15}0+")  # written out again, or cut to a float's digits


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
        parts = {role: text for role, text in parts.items() if text not in DASHES}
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
        """Account, campaign, ad group, text, match type and id, as far as `roles` go.

        A campaign or an ad group can be renamed, so its name counts only without a sound id.
        The kind and number of spaces do not count.
        """
        text, kind, group, campaign, account, own_id, group_id, campaign_id = [
            " ".join(value.split()) if value and role in roles else ""
            for role, value in zip(self._fields, self, strict=True)
        ]
        parents = _either(campaign_id, campaign), _either(group_id, group)
        return account, *parents, text, kind, own_id.removesuffix(".0")


def is_damaged(text: str) -> bool:
    """A spreadsheet has made an error value of it, or `1.54321E+11` of an id."""
    return bool(_SCIENTIFIC.fullmatch(text)) or is_spreadsheet_error(text)


def _either(identifier: str, name: str) -> str:
    identifier = identifier.removesuffix(".0")
    is_sound = identifier and not is_damaged(identifier) and not _ROUNDED.fullmatch(identifier)
    return identifier if is_sound else f"{identifier}\0{name}"
