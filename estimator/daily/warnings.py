"""Reasons to read a daily fit with care, in a campaign manager's words."""

from collections.abc import Iterable, Iterator

import numpy as np

from estimator.campaign import AMOUNTS, MEASURES, Campaign
from estimator.daily.fit import DailyFit
from estimator.daily.rates.returns import LEAST_TRUST
from estimator.periods import Period
from estimator.warnings import ModelWarning, resample_warnings

_FEWEST_EXPECTED_ZEROS = 20
_STRAY_CLICKS = 0.001  # a few come after midnight, on impressions of the day before
_ONGOING = {
    "paused": ("the ads look paused", "clicks", "Check budgets, billing and approvals"),
    "conversions_missing": ("tracking looks broken", "conversions", "Check the conversion tag"),
    "conversions_inflated": (
        "tracking looks broken",
        "conversions",
        "Check what counts as a conversion",
    ),
}


def daily_warnings(
    fit: DailyFit, campaign: Campaign, max_points: int, resamples: int, ignored: Iterable[Period]
) -> Iterator[ModelWarning]:
    yield from _about_incidents(fit, ignored)
    yield from _about_rows(campaign)
    yield from _about_thin_data(fit, campaign)
    if late := [(m, day) for m, found in fit.measures.items() if (day := found.incomplete_from)]:
        yield ModelWarning(
            "conversions_incomplete",
            f"From {late[0][1]} on, the report shows less for each click than before, as it does "
            "while conversions are still arriving. Those days were left out for "
            f"{' and '.join(measure for measure, _ in late)}. A later report will tell.",
        )
    searched = (len(m.steps) + sum(not e.known for e in m.events) for m in fit.measures.values())
    if max_points and max(searched) >= max_points:
        yield ModelWarning(
            "points_at_limit",
            f"The search stopped at its limit, max_points = {max_points}. There may be more.",
        )
    if fit.stability is not None:
        found = {e.start_date: fit.stability_of(e) or 0 for e in fit.clicks.events}
        yield from resample_warnings(found, resamples)


def forecast_warnings(fit: DailyFit) -> Iterator[ModelWarning]:
    assert fit.demand is not None
    assert fit.forecast is not None
    ahead, totals = fit.forecast, fit.demand.totals
    if not all(map(ahead.has_seen, ahead.window.split("month"))):
        yield ModelWarning(
            "season_not_seen",
            "The data does not hold a whole year, so the season ahead has not been seen. For those "
            "months the forecast drifts back to the usual level so far, and misses any peak.",
        )
    is_off = not totals["impressions"][-7:].any()
    if is_off or any(i.ongoing and i.kind != "ignored" for i in fit.incidents or ()):
        yield ModelWarning(
            "assumes_recovery",
            "The data ends with ads or tracking out of order. The forecast assumes that they go "
            "on as they did before.",
        )
    if none := [m for m in AMOUNTS if m in totals and m not in ahead.projections]:
        yield ModelWarning(
            "nothing_to_forecast",
            f"There is no forecast of {' or '.join(none)}: the days that count have none.",
        )


def _about_incidents(fit: DailyFit, ignored: Iterable[Period]) -> Iterator[ModelWarning]:
    for incident in fit.incidents or ():
        if incident.ongoing and (share := incident.share) is not None:
            looks, measure, advice = _ONGOING[incident.kind]
            seen = f"{share:.0%} of" if share < 1 else f"{share:,.0f} times"
            yield ModelWarning(
                "ongoing_incident",
                f"Since {incident.start_date}, and up to the last day, {looks}: the {measure} "
                f"are {seen} those expected. {advice}. If it is as you meant it, fit again with "
                "find_incidents=false.",
            )
    whole = Period.of(fit.window.start, fit.window.end)
    if outside := [period.name for period in ignored if not period.touches(whole)]:
        yield ModelWarning(
            "ignored_dates_outside",
            f"These ignore_dates lie outside the window, {fit.window}: {', '.join(outside)}.",
        )


def _about_rows(campaign: Campaign) -> Iterator[ModelWarning]:
    shown = campaign.impressions > 0
    if (unseen := int(campaign.clicks[~shown].sum())) > _STRAY_CLICKS * campaign.clicks.sum():
        yield ModelWarning(
            "clicks_without_impressions",
            "Clicks on days when their keyword had no impressions were left out: "
            f"{unseen:,} of {campaign.clicks.sum():,}. Check that the report is complete.",
        )
    # At its keyword's usual rate, a row has no click with the chance exp(−rate × impressions).
    if (zeros := int((campaign.clicks[shown] == 0).sum())) < shown.sum() / 100:
        rates = campaign.total_clicks() / np.bincount(
            campaign.keywords, campaign.impressions, campaign.size
        ).clip(1)
        expected = np.exp(-rates[campaign.keywords[shown]] * campaign.impressions[shown]).sum()
        if expected >= max(_FEWEST_EXPECTED_ZEROS, 10 * zeros):
            yield ModelWarning(
                "clicked_rows_only",
                "Hardly any row has impressions without a click, so the report seems to list only "
                "rows with clicks. The returns and elasticities are then too low. Download it "
                "again without a filter on clicks.",
            )


def _about_thin_data(fit: DailyFit, campaign: Campaign) -> Iterator[ModelWarning]:
    given = (measure for measure in MEASURES if measure == "clicks" or measure in campaign.amounts)
    thin = [m for m in given if m not in fit.measures or fit.measures[m].too_little_data]
    if thin:
        totals = {"clicks": campaign.clicks, "conversions": campaign.amounts.get("conversions")}
        counted = (
            f"{m} ({n.sum():,.0f} in all)" if (n := totals.get(m)) is not None else m for m in thin
        )
        yield ModelWarning(
            "thin_data",
            f"Too little data to tell anything about {' or '.join(counted)}, so no events or steps "
            "were looked for there. Send more days or more campaigns.",
        )
    if "clicks" not in thin and fit.clicks.returns.trust < LEAST_TRUST:
        yield ModelWarning(
            "thin_data",
            "Too little data to tell what further impressions bring, so the elasticities assume "
            "that they are about as good as the earlier ones. Send more keywords or more days.",
        )
