"""The receipt: the sum of each measure, to be held against the platform's own row of totals."""

from collections.abc import Iterator, Sequence

from estimator.campaign import Campaign
from service.errors import listed
from service.uploads.campaign.identity import Matched
from service.uploads.campaign.summary import Totals
from service.uploads.campaign.sums import find_sums
from service.uploads.columns.parsed import ParsedFile
from worker.results import FitWarning

_ROUNDING = 0.02


def totals_of(campaign: Campaign) -> Totals:
    undated = 0 if campaign.undated_clicks is None else int(campaign.undated_clicks.sum())
    return Totals(
        impressions=int(campaign.impressions.sum()),
        clicks=int(campaign.clicks.sum()) + undated,
        **{name: round(float(amounts.sum()), 6) for name, amounts in campaign.amounts.items()},
    )


def about_totals(file: ParsedFile, campaign: Campaign, matched: Matched) -> Iterator[FitWarning]:
    """Less than a file's total is usual, since an account's has more than the keywords listed."""
    if not any(_excesses(file, campaign)):
        return
    is_sum = find_sums(campaign, matched.keywords, matched.roles)
    if excesses := [*_excesses(file, campaign.where(~is_sum[campaign.keywords]))]:
        yield FitWarning(
            code="totals_exceeded",
            detail=f"{file.source.name}: the rows add up to more than its row of totals: "
            f"{listed(excesses)}. Some may be counted twice, so download it without segments.",
        )


def _excesses(file: ParsedFile, campaign: Campaign) -> Iterator[str]:
    for name, ours in totals_of(campaign) if file.stated_totals else ():
        stated = [*file.stated_totals[name].values()]
        if ours and any(stated) and _exceeds(ours, stated):
            yield f"{name} {ours:,.0f} against {max(stated):,.0f}"


def _exceeds(ours: float, stated: Sequence[float]) -> bool:
    """Rows under several labels are either totals of the whole, or subtotals that add up to it."""
    slack = _ROUNDING * ours + 1
    return ours > max(stated) + slack and abs(ours - sum(stated)) > slack
