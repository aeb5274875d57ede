"""The real series of the backtests: 13 account totals, and single campaigns of three accounts."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from estimator.campaign import Campaign, Total
from estimator.periods import Window
from estimator.types import Floats, Mask
from tests.support.campaigns import read
from tests.support.data import NO_REAL_CAMPAIGN, real_report

COUNTRIES = {"shop": "US", "home": "GB", "visitors": "US", "bing": "US", "charity": "US"}
WHOLE: dict[str, tuple[Total, ...]] = {
    "shop": ("clicks", "conversions", "cost"),
    "accounts": ("clicks", "cost"),
    "home": ("clicks",),
    "visitors": ("clicks",),
    "adwords": ("clicks",),
    "bing": ("clicks",),
    "charity": ("clicks", "conversions"),
    "sales": ("clicks", "conversions"),
}
"""The accounts, and the measures of each that are forecast."""

DAYS = 364
"""How far ahead a forecast is scored."""

_UNFINISHED_LAST_DAY = "shop", "bing", "charity"  # exported during their last day, which is dropped
_PARTS = {"accounts": 11, "home": 3, "shop": 6}  # how many of its largest campaigns are used
_FEWEST_DAYS = 450  # of a part, so that it has origins with a long history
_FIRST_ORIGIN = 120
_DAYS_BETWEEN_ORIGINS = 47  # no multiple of a week or a month, so origins fall on all kinds of day


@dataclass(frozen=True)
class Source:
    """A real account, or one of its keywords or campaigns."""

    name: str
    keyword: int | None = None

    def __str__(self) -> str:
        return self.name if self.keyword is None else f"{self.name} {self.keyword}"

    @property
    def country(self) -> str | None:
        return COUNTRIES.get(self.name)

    @property
    def measures(self) -> tuple[Total, ...]:
        return WHOLE[self.name] if self.keyword is None else ("clicks", "cost")

    def campaign(self) -> Campaign:
        return _campaign(self)

    def before(self, origin: int) -> Campaign:
        campaign = self.campaign()
        return campaign.within(Window(campaign.window.start, origin))

    def totals(self, measure: Total) -> Floats:
        return self.campaign().by_day()[measure]

    def has_rows(self) -> Mask:
        return np.isin(np.arange(self.campaign().window.days), self.campaign().days)

    def origins(self) -> list[int]:
        """Return the numbers of days after which a forecast is made."""
        has_rows = self.has_rows()
        days = range(_FIRST_ORIGIN, len(has_rows), _DAYS_BETWEEN_ORIGINS)
        return [day for day in days if has_rows[day - 1]]


def parts() -> list[Source]:
    found = []
    for name, most in _PARTS.items():
        whole = real_campaign(name)
        days = np.bincount(whole.keywords[whole.clicks > 0], minlength=whole.size)
        largest = np.argsort(-whole.total_clicks() * (days > _FEWEST_DAYS))[:most]
        found += (Source(name, int(keyword)) for keyword in largest)
    return found


@cache
def real_campaign(name: str) -> Campaign:
    if not (path := real_report(name)):
        raise SystemExit(NO_REAL_CAMPAIGN)
    return read(path.read_bytes(), method="daily").inputs.campaign


@cache
def _campaign(source: Source) -> Campaign:
    campaign = real_campaign(source.name)
    if source.name in _UNFINISHED_LAST_DAY:
        campaign = campaign.within(Window(campaign.window.start, campaign.window.days - 1))
    if source.keyword is not None:
        campaign = campaign.grouped(np.where(np.arange(campaign.size) == source.keyword, 0, -1))
    first, last = int(campaign.days.min()), int(campaign.days.max())
    return campaign.within(Window(campaign.window.date_at(first), last - first + 1))
