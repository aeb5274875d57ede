"""Reasons to read a daily fit with care, in a campaign manager's words."""

from collections.abc import Iterator

import numpy as np

from estimator.campaign import MEASURES, Campaign
from estimator.cautions import Caution, resample_cautions
from estimator.daily.fit import DailyFit
from estimator.daily.rates.returns import LEAST_TRUST

_FEWEST_EXPECTED_ZEROS = 20


def daily_cautions(
    fit: DailyFit, campaign: Campaign, max_points: int, resamples: int
) -> Iterator[Caution]:
    yield from _about_rows(campaign)
    yield from _about_thin_data(fit, campaign)
    if late := [(m, day) for m, found in fit.measures.items() if (day := found.incomplete_from)]:
        yield Caution(
            "conversions_incomplete",
            f"From {late[0][1]} on, the report shows less for each click than before, as it does "
            "while conversions are still arriving. Those days were left out of the calendar of "
            f"{' and '.join(measure for measure, _ in late)}. A later report will tell.",
        )
    searched = (len(m.steps) + sum(not e.known for e in m.events) for m in fit.measures.values())
    if max_points and max(searched) >= max_points:
        yield Caution(
            "points_at_limit",
            f"The search stopped at its limit, max_points = {max_points}. There may be more.",
        )
    if fit.stability is not None:
        found = {e.start_date: fit.stability_of(e) or 0 for e in fit.clicks.events}
        yield from resample_cautions(found, resamples)


def _about_rows(campaign: Campaign) -> Iterator[Caution]:
    shown = campaign.impressions > 0
    if unseen := int(campaign.clicks[~shown].sum()):
        yield Caution(
            "clicks_without_impressions",
            "Clicks on days when their keyword had no impressions were left out: "
            f"{unseen:,} of {campaign.clicks.sum():,}. A few are normal.",
        )
    # At its keyword's usual rate, a row has no click with the chance exp(−rate × impressions).
    if (zeros := int((campaign.clicks[shown] == 0).sum())) < shown.sum() / 100:
        rates = campaign.total_clicks() / np.bincount(
            campaign.keywords, campaign.impressions, campaign.size
        ).clip(1)
        expected = np.exp(-rates[campaign.keywords[shown]] * campaign.impressions[shown]).sum()
        if expected >= max(_FEWEST_EXPECTED_ZEROS, 10 * zeros):
            yield Caution(
                "clicked_rows_only",
                "Hardly any row has impressions without a click, so the report seems to list only "
                "rows with clicks. The returns and elasticities are then too low. Download it "
                "again without a filter on clicks.",
            )


def _about_thin_data(fit: DailyFit, campaign: Campaign) -> Iterator[Caution]:
    given = (measure for measure in MEASURES if measure == "clicks" or measure in campaign.amounts)
    thin = [m for m in given if m not in fit.measures or fit.measures[m].too_little_data]
    if thin:
        totals = {"clicks": campaign.clicks, "conversions": campaign.amounts.get("conversions")}
        counted = (
            f"{m} ({n.sum():,.0f} in all)" if (n := totals.get(m)) is not None else m for m in thin
        )
        yield Caution(
            "thin_data",
            f"Too little data to tell anything about {' or '.join(counted)}, so no events or steps "
            "were looked for there. Send more days or more campaigns.",
        )
    if "clicks" not in thin and fit.clicks.returns.trust < LEAST_TRUST:
        yield Caution(
            "thin_data",
            "Too little data to tell what further impressions bring, so the elasticities assume "
            "that they are about as good as the earlier ones. Send more keywords or more days.",
        )
