"""Incidents in a manager's words. The data cannot prove a cause, so each says what was seen."""

from dataclasses import dataclass
from typing import Self

from estimator.daily.incidents import Incident
from service.pages import wording
from service.schemas import Fit
from worker.models import DailyModel


@dataclass(frozen=True)
class Notice:
    when: str
    what: str
    is_urgent: bool


@dataclass(frozen=True)
class Broken:
    notices: list[Notice]
    """An ongoing one first, then the latest."""
    verdict: str
    has_exclusions: bool

    @classmethod
    def of(cls, fit: Fit, model: DailyModel) -> Self | None:
        """None for a fit of version 1.1."""
        if (incidents := model.incidents) is None:
            return None
        found = [incident for incident in incidents if incident.kind != "ignored"]
        if not fit.options.find_incidents:
            verdict = "Pauses and broken tracking were not looked for."
        elif found:
            verdict = "These days are left out of the findings and the forecast."
        elif "conversions" in model.measures:
            verdict = "No pause or gap in tracking was found."
        else:
            verdict = "No pause was found."
        notices = [_notice(incident) for incident in reversed(incidents)]
        notices.sort(key=lambda notice: not notice.is_urgent)
        has_exclusions = "conversions" in model.measures and any(i.is_in_conversions for i in found)
        return cls(notices, verdict, has_exclusions)


def _notice(incident: Incident) -> Notice:
    when, share = wording.days(incident.start_date, incident.end_date), incident.share
    if share is None:
        return Notice(when, "left out, as you asked", is_urgent=False)
    if incident.kind == "conversions_inflated":
        what = f"looks like overcounting ({share:,.0f} times the usual conversions)"
    else:
        cause, measure = (
            ("a pause", "clicks")
            if incident.kind == "paused"
            else ("broken tracking", "conversions")
        )
        seen = f"{share:.0%} of usual" if share >= 0.005 else "next to no" if share else "no"
        what = f"looks like {cause} ({seen} {measure})"
    if incident.ongoing:
        when = f"Since {wording.day(incident.start_date)}, and still going on"
    return Notice(when, what, incident.ongoing)
