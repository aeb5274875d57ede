"""All of a campaign's incidents. Each kind is looked for on the days that the earlier ones left."""

from collections.abc import Iterable, Sequence

from estimator.campaign import Campaign
from estimator.daily.incidents.incident import Incident, Kind
from estimator.daily.incidents.pauses import find_pauses
from estimator.daily.incidents.habits import Routine, Run
from estimator.daily.incidents.tracking import Tracking
from estimator.daily.occasions import Occasion
from estimator.daily.spans import runs_of
from estimator.periods import Period


def incidents_in(
    campaign: Campaign, ignored: Iterable[Period], occasions: Sequence[Occasion], *, search: bool
) -> tuple[Incident, ...]:
    """In date order. Ignored days outside the window are passed over."""
    window, incidents = campaign.window, list[Incident]()
    counted = ~window.mask_of(ignored)
    for start, stop in runs_of(~counted):
        dates = window.date_at(start), window.date_at(stop - 1)
        incidents.append(Incident("ignored", *dates, ongoing=stop == window.days, share=None))

    def add(kind: Kind, runs: Sequence[Run]) -> None:
        for run in routine.exceptions(runs):
            dates = window.date_at(run.start), window.date_at(run.stop - 1)
            incidents.append(Incident(kind, *dates, run.ongoing, run.share))
            counted[run.start : run.stop] = False

    if search:
        routine = Routine(window, occasions)
        add("paused", find_pauses(campaign, counted))
        if "conversions" in campaign.amounts:
            add("conversions_inflated", Tracking(campaign, counted).inflated())
            add("conversions_missing", Tracking(campaign, counted).missing())
    return tuple(sorted(incidents, key=lambda incident: incident.start_date))
