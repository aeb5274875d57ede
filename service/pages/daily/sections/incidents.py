"""The section about incidents, such as pauses and broken tracking, and about other warnings."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from estimator.daily.incidents import Incident
from estimator.daily.incidents.wording import description
from service.pages import wording
from service.pages.daily.sections.section import Block, Heading, Paragraph, Section

UNUSUAL_LAST_DAYS = "unusual_last_days"
"""The code of the warning that only this section shows, on the page and in the terminal."""


class Notice(NamedTuple):
    """One incident, formatted for display."""

    when: str
    what: str
    is_urgent: bool


class IncidentsSection(Section):
    title = "Is anything broken?"
    anchor = "broken"
    template = "daily/incidents.html"
    max_notices = 5  # Earlier incidents are folded away, to keep the section short.

    @property
    def supports_incidents(self) -> bool:
        """False for a fit made by version 1.1, which knew nothing of incidents."""
        return self.model.incidents is not None

    @cached_property
    def notices(self) -> list[Notice]:
        """Ongoing incidents first, then the others from the latest to the earliest."""
        latest_first = [_notice(incident) for incident in reversed(self.model.incidents or ())]
        return sorted(latest_first, key=lambda notice: not notice.is_urgent)

    @property
    def alerts(self) -> list[tuple[str, str]]:
        return [(notice.when, notice.what) for notice in self.notices if notice.is_urgent]

    @property
    def unusual_last_days(self) -> list[str]:
        """The warnings about the last days, which may be the start of an incident."""
        return [
            warning.detail for warning in self.fit.warnings if warning.code == UNUSUAL_LAST_DAYS
        ]

    @property
    def verdict(self) -> str:
        if not self.fit.options.find_incidents:
            return "You turned off the check for pauses and broken tracking."
        found = [incident for incident in self.model.incidents or () if incident.kind != "ignored"]
        if any(incident.is_new_level for incident in found):
            verdict = "The forecast assumes that clicks stay as low as in the ongoing pause."
            if len(self.notices) > 1:
                verdict += (
                    " The other days listed here are left out of the findings and the forecast."
                )
            return verdict
        if found:
            return "These days are left out of the findings and the forecast."
        if self.unusual_last_days:
            return "The last days need checking: see the warning above."
        if "conversions" in self.model.measures:
            return "No pause or gap in tracking was found."
        return "No pause was found."

    @property
    def has_exclusions(self) -> bool:
        """Whether there are data exclusions to export to the ad platforms."""
        tracking_failed = any(incident.is_in_conversions for incident in self.model.incidents or ())
        return tracking_failed and "conversions" in self.model.measures

    @property
    def other_warnings(self) -> list[str]:
        """The fit's warnings, except those that the section shows above them."""
        shown = "ongoing_incident", UNUSUAL_LAST_DAYS
        return [warning.detail for warning in self.fit.warnings if warning.code not in shown]

    def text(self, full: bool) -> Iterator[Block]:
        if not self.supports_incidents:
            return
        yield Heading(self.title)
        yield from (Paragraph(warning, "alert") for warning in self.unusual_last_days)
        shown = self.notices if full else self.notices[: self.max_notices]
        for notice in shown:
            yield Paragraph(
                f"{notice.when}: {notice.what}.", "alert" if notice.is_urgent else "normal"
            )
        hidden = len(self.notices) - len(shown)
        closing = f"--full lists {hidden} more. {self.verdict}" if hidden else self.verdict
        if self.has_exclusions:
            closing += (
                " To make automatic bidding ignore the faulty conversions, write data exclusions "
                "with --google-exclusions FILE or --microsoft-exclusions FILE."
            )
        yield Paragraph(closing, "note" if shown else "normal")


def _notice(incident: Incident) -> Notice:
    is_urgent = incident.ongoing and incident.kind != "ignored"
    if is_urgent:
        when = f"Since {wording.day(incident.start_date)}, and still going on"
    else:
        when = wording.days(incident.start_date, incident.end_date)
    return Notice(when, description(incident), is_urgent)
