"""The fields that describe a keyword, and the rule for when two rows are of the same keyword."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any, Literal, NamedTuple, Self, get_args

from service.uploads.columns.vocabulary import DASHES, canonical_match_type, is_spreadsheet_error

Unit = Literal["keyword", "search_term", "page", "product", "ad_group", "campaign", "account"]
"""What a report can list, finest first. The models treat each listed item as a keyword."""
UNITS: tuple[Unit, ...] = get_args(Unit)

# Google Ads writes an exact match keyword as [red shoes], and a phrase match one as "red shoes".
_MATCH_TYPE_DELIMITERS = {"Exact": "[]", "Phrase": '""'}
# Spreadsheets save a long id in scientific notation, such as 1.54321E+11, which loses digits.
_SCIENTIFIC_NOTATION = re.compile(r"\d([.,]\d{1,14})?[eE]\+[12]\d")
# Matches such an id written out again (154321000000), or one rounded to a float's 15 digits.
_ROUNDED_ID = re.compile(r"\d{6}0{6,}|\d{15}0+")


class Keyword(NamedTuple):
    """A keyword and its place in the account. Each field is named after the role of its column.

    A field is empty if the file has no such column. In a report of search terms, pages or
    products, the field `keyword` holds the search term, page or product.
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
        """Build a keyword from a row's cells by role, without its match type's delimiters."""
        fields = {role: unicodedata.normalize("NFC", text.strip()) for role, text in cells.items()}
        fields = {role: text for role, text in fields.items() if text not in DASHES}
        fields["match_type"] = canonical_match_type(fields.get("match_type", ""))
        text = fields.get("keyword", "")
        if len(text) > 2 and text[0] + text[-1] == _MATCH_TYPE_DELIMITERS.get(fields["match_type"]):
            fields["keyword"] = text[1:-1]
        return cls(**fields)

    @property
    def label(self) -> str:
        """The name to show to users, which is the most specific name or id that is filled in."""
        return (
            self.keyword
            or self.keyword_id
            or self.ad_group
            or self.ad_group_id
            or self.campaign
            or self.campaign_id
            or self.account
        )

    def names(self) -> dict[str, Any]:
        """Return the fields that identify the keyword in an API response (`NamedKeyword`)."""
        return {
            "keyword": self.label,
            "match_type": self.match_type or None,
            "ad_group": self.ad_group or self.ad_group_id or None,
            "campaign": self.campaign or self.campaign_id or None,
        }

    def identity(self, roles: Collection[str]) -> tuple[str, ...]:
        """Return a key that is equal for all rows of the same keyword.

        The key is (account, campaign, ad group, text, match type, keyword id), so a prefix of it
        identifies a campaign or an ad group. Fields that are not in `roles` are ignored, and so
        are differences in whitespace.
        """
        text, match_type, ad_group, campaign, account, keyword_id, ad_group_id, campaign_id = [
            " ".join(value.split()) if value and role in roles else ""
            for role, value in zip(self._fields, self, strict=True)
        ]
        return (
            account,
            _parent_key(campaign_id, campaign),
            _parent_key(ad_group_id, ad_group),
            text,
            match_type,
            keyword_id.removesuffix(".0"),  # left by programs that store ids as floats
        )


WHOLE_ACCOUNT = Keyword(account="account")
"""The one "keyword" of a file with a single series."""


def is_damaged(text: str) -> bool:
    """Return whether a spreadsheet has turned a name or an id into `#NAME?` or `1.54321E+11`."""
    return bool(_SCIENTIFIC_NOTATION.fullmatch(text)) or is_spreadsheet_error(text)


def _parent_key(identifier: str, name: str) -> str:
    """Return the key of a campaign or an ad group.

    An intact id is used alone, because the name can change. If the id is missing or has lost
    digits, the name is added to it.
    """
    identifier = identifier.removesuffix(".0")
    is_intact = identifier and not is_damaged(identifier) and not _ROUNDED_ID.fullmatch(identifier)
    return identifier if is_intact else f"{identifier}\0{name}"
