"""Which of an account's campaigns a seasonality adjustment or a data exclusion applies to.

Both platforms let a record name either campaign types (Google's "channels") or campaign ids, but
never both. They differ on Performance Max: Microsoft has a campaign type for it, whereas Google's
API reaches such campaigns only by their ids. Neither has a scope for a whole account, since
Google's `CUSTOMER` scope cannot be used to create a record.
"""

import re
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Literal, get_args

from pydantic import WithJsonSchema, field_validator

from service.answers.questions import Question
from service.errors import InvalidRequestError, quoted

Platform = Literal["google", "microsoft"]
Channel = Literal["search", "shopping", "display", "performance_max"]

_CHANNELS: tuple[Channel, ...] = get_args(Channel)
_MAX_CAMPAIGNS = 2000  # Google's limit for one record
_MAX_ID = 2**63 - 1  # both platforms' ids are signed 64-bit integers

# Released clients know `channel` as a string enum, so it cannot become an array in OpenAPI. The
# enum lists the comma-separated combinations instead, which lets a generated client send them.
_CHANNEL_COMBINATIONS = [
    ",".join(combination)
    for count in range(1, len(_CHANNELS) + 1)
    for combination in combinations(_CHANNELS, count)
]
_CHANNEL_SCHEMA = WithJsonSchema({"type": "string", "enum": [*_CHANNEL_COMBINATIONS, "all"]})
# As an array, clients would repeat the parameter's name for each id, and the longest list would
# exceed the server's limit of 64 KiB for an address.
_CAMPAIGN_IDS_SCHEMA = WithJsonSchema({"type": "string"})


@dataclass(frozen=True)
class Scope:
    """The campaigns that one record applies to. Exactly one of the two fields is not empty."""

    channels: tuple[Channel, ...] = ()
    campaign_ids: tuple[str, ...] = ()


class ScopeQuery(Question):
    """The query parameters that choose the campaigns."""

    channel: Annotated[tuple[str, ...], _CHANNEL_SCHEMA] = ()
    """The kinds of campaign to apply to, separated by commas. `all` is every kind that the platform
    takes, which for Google leaves out Performance Max: list those campaigns in `campaign_ids`.
    By default `search`, unless `campaign_ids` is given."""
    campaign_ids: Annotated[tuple[str, ...], _CAMPAIGN_IDS_SCHEMA] = ()
    """The platform's ids of up to 2,000 single campaigns to apply to, separated by commas. With
    `channel` too, each period gets two records, since no record can hold both."""
    customer_id: str | None = None
    """The Google Ads account of `campaign_ids`, such as `123-456-7890`. Microsoft needs none."""

    @field_validator("channel", mode="before")
    @classmethod
    def _parse_channels(cls, given: str | list[str]) -> tuple[str, ...]:
        channels = _distinct_items(given)
        if not set(channels) <= {*_CHANNELS, "all"}:
            raise ValueError(f"give all, or any of {', '.join(_CHANNELS)}, separated by commas")
        return channels

    @field_validator("campaign_ids", mode="before")
    @classmethod
    def _parse_campaign_ids(cls, given: str | list[str]) -> tuple[str, ...]:
        campaign_ids = _distinct_items(given)
        if len(campaign_ids) > _MAX_CAMPAIGNS:
            raise ValueError(f"give at most {_MAX_CAMPAIGNS:,} campaigns")
        for text in campaign_ids:
            if not re.fullmatch("[1-9][0-9]{0,18}", text) or int(text) > _MAX_ID:
                raise ValueError(f"{quoted(text)} is not a campaign's numeric id")
        return campaign_ids

    @field_validator("customer_id")
    @classmethod
    def _parse_customer_id(cls, given: str | None) -> str | None:
        if given is None:
            return None
        digits = given.replace("-", "")  # Google shows the id with hyphens, and its API takes none
        if not re.fullmatch("[0-9]{10}", digits):
            raise ValueError("give the ten digits of the Google Ads account, such as 123-456-7890")
        return digits

    def scopes(self, platform: Platform) -> list[Scope]:
        """Return one scope for the campaign types and one for the ids, if there are any of each.

        Raises:
            InvalidRequestError: The platform cannot express the choice.
        """
        self._check_for(platform)
        wanted = self.channel or (() if self.campaign_ids else ("search",))
        channels = tuple(
            channel
            for channel in _CHANNELS
            if (channel in wanted or "all" in wanted)
            and (platform, channel) != ("google", "performance_max")
        )
        scopes = [Scope(channels=channels), Scope(campaign_ids=self.campaign_ids)]
        return [scope for scope in scopes if scope.channels or scope.campaign_ids]

    def _check_for(self, platform: Platform) -> None:
        if platform == "microsoft":
            if self.customer_id:
                raise InvalidRequestError("customer_id is for Google Ads only. Leave it out.")
        elif "performance_max" in self.channel and not self.campaign_ids:
            raise InvalidRequestError(
                "Google Ads reaches Performance Max campaigns only by their ids. "
                "List them in campaign_ids, and give the account's customer_id."
            )
        elif bool(self.campaign_ids) != bool(self.customer_id):
            raise InvalidRequestError(
                "Google Ads names a campaign by its account and its id. "
                "Give both campaign_ids and customer_id."
            )


def _distinct_items(given: str | list[str]) -> tuple[str, ...]:
    """Split one or several comma-separated lists into their items, without repeats."""
    texts = [given] if isinstance(given, str) else given
    return tuple(dict.fromkeys(item.strip() for text in texts for item in text.split(",")))
