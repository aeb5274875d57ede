"""Finds all of a campaign's incidents. Each search skips the days that the earlier ones took."""

from collections.abc import Iterable, Sequence

from estimator.campaign import Campaign
from estimator.daily.incidents.conversion_series import KeywordConversions
from estimator.daily.incidents.habits import Habits
from estimator.daily.incidents.incident import Incident, Kind, Run
from estimator.daily.incidents.pauses import find_pauses
from estimator.daily.incidents.tracking import find_inflated, find_missing
from estimator.daily.occasions import Occasion
from estimator.daily.spans import runs_of
from estimator.periods import Period


def incidents_in(
    campaign: Campaign,
    ignored: Iterable[Period],
    occasions: Sequence[Occasion],
    *,
    search: bool,
    events: Iterable[Period] = (),
) -> tuple[Incident, ...]:
    """Return the incidents in date order.

    The `ignored` days inside the window are always among them. Without `search`, they are all.
    The search skips the advertiser's own `events`, and no incident that it finds includes them.
    """
    window, incidents = campaign.window, list[Incident]()
    counted = ~window.mask_of(ignored)
    for start, stop in runs_of(~counted):
        dates = window.date_at(start), window.date_at(stop - 1)
        incidents.append(Incident("ignored", *dates, ongoing=stop == window.days, share=None))
    if not search:
        return tuple(incidents)

    habits = Habits(window, occasions, campaign.by_day()["impressions"])
    in_event = window.mask_of(events)
    counted &= ~in_event

    def add(kind: Kind, runs: Sequence[Run]) -> None:
        for run in habits.exceptions(kind, runs):
            for start, stop in runs_of(~in_event[run.start : run.stop]):
                dates = window.date_at(run.start + start), window.date_at(run.start + stop - 1)
                ongoing = run.ongoing and stop == run.days
                incidents.append(Incident(kind, *dates, ongoing, run.share))
            counted[run.start : run.stop] = False

    add("paused", find_pauses(campaign, counted))
    if "conversions" in campaign.amounts:
        # Inflated days come first, because the normal days beside them would look too low.
        conversions = KeywordConversions.of(campaign, counted)
        inflated = find_inflated(conversions)
        add("conversions_inflated", inflated)
        # A run that recurs every year is not reported, but it would still distort a baseline.
        for run in inflated:
            counted[run.start : run.stop] = False
        if inflated:
            conversions = KeywordConversions.of(campaign, counted)
        add("conversions_missing", find_missing(conversions))
    return tuple(sorted(incidents, key=lambda incident: incident.start_date))
