"""Warnings about a daily fit and its forecast, written for a campaign manager.

Each private function checks one condition, and yields a warning if the condition holds.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from estimator.campaign import AMOUNTS, MEASURES, Campaign, Measure
from estimator.daily.event_warnings import event_warnings, events_not_seen
from estimator.daily.fit import DailyFit
from estimator.daily.incidents.wording import ongoing_warning
from estimator.daily.rates.returns import MIN_SHRINKAGE_WEIGHT
from estimator.daily.rates.segments import LATEST_SEGMENT_DAYS, MAX_UNSEGMENTED_DAYS
from estimator.periods import Period
from estimator.warnings import ModelWarning, resample_warnings

# A few clicks come after midnight, on impressions of the day before. Up to this share of all
# clicks is put down to that. The value is a judgement call.
_MAX_SHARE_OF_STRAY_CLICKS = 0.001

# A report seems to be filtered to rows with clicks if all three conditions hold. The values are
# judgement calls, strict enough that chance alone does not meet them.
_MAX_SHARE_OF_CLICKLESS_ROWS = 0.01  # Rows without a click are this rare,
_MIN_EXPECTED_CLICKLESS_ROWS = 20  # although at least this many are expected,
_MIN_EXPECTED_OVER_OBSERVED = 10  # and this many times more than were observed.

# After a whole week without impressions, the ads are off and not just on a weekly schedule.
_DAYS_UNTIL_ADS_COUNT_AS_OFF = 7

# A stored fit answers as it did before, and these sentences describe the model of its release.
_DETAILS_OF_RELEASE_1_2 = {
    "season_not_seen": (
        "The data does not hold a whole year, so the season ahead has not been seen. For those "
        "months the forecast drifts back to the usual level so far, and misses any peak."
    ),
    "assumes_recovery": (
        "The data ends with ads or tracking out of order. The forecast assumes that they go "
        "on as they did before."
    ),
}


def daily_warnings(
    fit: DailyFit,
    campaign: Campaign,
    max_points: int,
    resamples: int,
    ignored: Iterable[Period],
    events: Sequence[Period] = (),
) -> Iterator[ModelWarning]:
    """Yield the warnings about a fit. The last four arguments are options that it was given."""
    yield from _ongoing_incidents(fit)
    yield from _unusual_last_days(fit)
    yield from _ignored_dates_outside_window(fit, ignored)
    yield from event_warnings(fit, events)
    yield from _clicks_without_impressions(campaign)
    yield from _only_rows_with_clicks(campaign)
    yield from _too_little_data(fit, campaign)
    yield from _late_conversions(fit)
    yield from _long_history(fit)
    yield from _search_at_limit(fit, max_points)
    yield from _unstable_events(fit, resamples)


def forecast_warnings(fit: DailyFit) -> Iterator[ModelWarning]:
    """Yield the warnings about the forecast of a fit that has one."""
    details = _DETAILS_OF_RELEASE_1_2 if is_from_before_1_3(fit) else {}
    for warning in _forecast_warnings(fit):
        yield ModelWarning(warning.code, details.get(warning.code, warning.detail))


def is_from_before_1_3(fit: DailyFit) -> bool:
    """Return whether an earlier release stored the fit. Release 1.3 added `Demand.average`."""
    return fit.demand is None or fit.demand.average is None


def _forecast_warnings(fit: DailyFit) -> Iterator[ModelWarning]:
    assert fit.demand is not None
    assert fit.forecast is not None
    forecast = fit.forecast
    totals = fit.demand.totals

    yield from _unusual_last_days(fit)
    if not all(forecast.has_seen(month) for month in forecast.window.split("month")):
        yield ModelWarning(
            "season_not_seen",
            "The data covers less than a year, so it does not show the season of some months "
            "ahead. For those months the forecast drifts towards your usual level, and misses "
            "any peak.",
        )
    yield from _assumptions_about_incidents(fit)
    yield from events_not_seen(fit)

    missing = [name for name in AMOUNTS if name in totals and name not in forecast.projections]
    if missing:
        reason = (
            "the days that count have none"  # A stored fit answers as it did before.
            if is_from_before_1_3(fit)
            else "the data has none, apart from any on the days that were left out"
        )
        yield ModelWarning(
            "nothing_to_forecast", f"There is no forecast of {' or '.join(missing)}: {reason}."
        )


def _assumptions_about_incidents(fit: DailyFit) -> Iterator[ModelWarning]:
    """Say what the forecast assumes if the data ends in a pause or with broken tracking."""
    assert fit.demand is not None
    ongoing = [i for i in fit.incidents or () if i.ongoing and i.kind != "ignored"]
    if since := fit.demand.new_level_since:
        yield ModelWarning(
            "assumes_new_level",
            f"The clicks have been far lower since {since}. That has lasted for three weeks or "
            "more, so the forecast assumes that they stay low. If you will advertise as you did "
            f"before, fit again with ignore_dates={since}/{fit.window.end}.",
        )
        ongoing = [incident for incident in ongoing if not incident.is_new_level]
    ads_are_off = not fit.demand.totals["impressions"][-_DAYS_UNTIL_ADS_COUNT_AS_OFF:].any()
    if ongoing or (ads_are_off and not since):
        yield ModelWarning(
            "assumes_recovery",
            "The data ends with the ads paused or with broken tracking. The forecast assumes that "
            "both work again from tomorrow, as they did before.",
        )


def _unusual_last_days(fit: DailyFit) -> Iterator[ModelWarning]:
    for days in fit.demand.unusual_last_days if fit.demand else ():
        yield ModelWarning("unusual_last_days", days.warning())


def _ongoing_incidents(fit: DailyFit) -> Iterator[ModelWarning]:
    for incident in fit.incidents or ():
        if incident.ongoing and incident.kind != "ignored":
            yield ModelWarning("ongoing_incident", ongoing_warning(incident))


def _ignored_dates_outside_window(
    fit: DailyFit, ignored: Iterable[Period]
) -> Iterator[ModelWarning]:
    window = Period.of(fit.window.start, fit.window.end)
    outside = [period.name for period in ignored if not period.touches(window)]
    if outside:
        yield ModelWarning(
            "ignored_dates_outside",
            f"These ignore_dates change nothing, because the data covers only {fit.window}: "
            f"{', '.join(outside)}.",
        )


def _clicks_without_impressions(campaign: Campaign) -> Iterator[ModelWarning]:
    stray_clicks = int(campaign.clicks[campaign.impressions == 0].sum())
    all_clicks = campaign.clicks.sum()
    if stray_clicks > _MAX_SHARE_OF_STRAY_CLICKS * all_clicks:
        yield ModelWarning(
            "clicks_without_impressions",
            f"{stray_clicks:,} of {all_clicks:,} clicks were left out, because their keyword had "
            "no impressions on that day. Check that the report is complete.",
        )


def _only_rows_with_clicks(campaign: Campaign) -> Iterator[ModelWarning]:
    """Warn if far fewer rows lack a click than a Poisson model of the clicks expects."""
    has_impressions = campaign.impressions > 0
    observed = int((campaign.clicks[has_impressions] == 0).sum())
    if observed >= _MAX_SHARE_OF_CLICKLESS_ROWS * has_impressions.sum():
        return
    keyword_impressions = np.bincount(campaign.keywords, campaign.impressions, campaign.size)
    keyword_rates = campaign.total_clicks() / keyword_impressions.clip(1)
    row_rates = keyword_rates[campaign.keywords[has_impressions]]
    # A row has no click with probability exp(−rate × impressions).
    expected = np.exp(-row_rates * campaign.impressions[has_impressions]).sum()
    if expected >= max(_MIN_EXPECTED_CLICKLESS_ROWS, _MIN_EXPECTED_OVER_OBSERVED * observed):
        yield ModelWarning(
            "clicked_rows_only",
            "Hardly any row has impressions without a click, so the report seems to list only "
            "rows with clicks. That makes extra impressions look less useful than they are. "
            "Download the report again without a filter on clicks. Amazon's search term report "
            "always omits these rows, so use its targeting report instead.",
        )


def _too_little_data(fit: DailyFit, campaign: Campaign) -> Iterator[ModelWarning]:
    uploaded = [name for name in MEASURES if name == "clicks" or name in campaign.amounts]
    sparse = [
        name for name in uploaded if name not in fit.measures or fit.measures[name].too_little_data
    ]
    if sparse:
        names = " or ".join(_with_count(measure, campaign) for measure in sparse)
        yield ModelWarning(
            "thin_data",
            f"Too little data to tell anything about {names}, so the search for events and "
            "lasting changes skipped them. Upload more days or more campaigns.",
        )
    if "clicks" not in sparse and fit.clicks.returns.shrinkage_weight < MIN_SHRINKAGE_WEIGHT:
        yield ModelWarning(
            "thin_data",
            "Too little data to tell what extra impressions bring, so the elasticities assume "
            "that they bring about as many clicks as the others. Upload more keywords or days.",
        )


def _with_count(measure: Measure, campaign: Campaign) -> str:
    """Return the measure's name, followed by its total if it is a count and not money."""
    if measure == "clicks":
        return f"clicks ({campaign.clicks.sum():,.0f} in all)"
    if measure == "conversions":
        return f"conversions ({campaign.amounts['conversions'].sum():,.0f} in all)"
    return measure


def _late_conversions(fit: DailyFit) -> Iterator[ModelWarning]:
    incomplete = [name for name, measure in fit.measures.items() if measure.incomplete_from]
    if incomplete:
        first_day = fit.measures[incomplete[0]].incomplete_from
        yield ModelWarning(
            "conversions_incomplete",
            f"From {first_day} on, the report shows a drop in {' and '.join(incomplete)} per "
            "click, probably because conversions are still arriving. The figures for "
            f"{' and '.join(incomplete)} leave those days out. A later report will have them.",
        )


def _long_history(fit: DailyFit) -> Iterator[ModelWarning]:
    if fit.window.days > MAX_UNSEGMENTED_DAYS:
        yield ModelWarning(
            "long_history",
            f"The data covers more than {MAX_UNSEGMENTED_DAYS:,} days, so rates such as clicks per "
            "impression were fitted a few years at a time. Their weekdays and their outlook come "
            f"from the latest {LATEST_SEGMENT_DAYS:,} days of data. A lasting change exactly where "
            "two of those periods meet shows in the charts, but is not listed as a finding.",
        )


def _search_at_limit(fit: DailyFit, max_points: int) -> Iterator[ModelWarning]:
    """Warn if the search found, in any measure, as many events and steps as it was allowed."""
    most_found = max(
        len(measure.steps) + sum(not event.known for event in measure.events)
        for measure in fit.measures.values()
    )
    if max_points and most_found >= max_points:
        yield ModelWarning(
            "points_at_limit",
            "The search for events and lasting changes stopped at its limit, "
            f"max_points = {max_points}, so your data may have more of them than are listed.",
        )


def _unstable_events(fit: DailyFit, resamples: int) -> Iterator[ModelWarning]:
    if fit.stability is not None:
        stability = {event.start_date: fit.stability_of(event) or 0 for event in fit.clicks.events}
        yield from resample_warnings(stability, resamples)
