"""The section about the total clicks: their timeline, weekdays, months and occasions."""

from collections.abc import Iterator
from functools import cached_property

from estimator.campaign import Total
from estimator.daily.budgets import days_without_budget
from estimator.daily.contrasts.contrast import Contrast
from estimator.daily.own_events import format_event
from estimator.daily.warnings import is_from_before_1_3
from estimator.periods import Period
from service.pages import wording
from service.pages.daily import drivers
from service.pages.daily.sections.section import Block, Heading, Paragraph, Section, Table

_TAB_ORDER: tuple[Total, ...] = ("clicks", "conversions", "value", "cost", "impressions")


class DemandSection(Section):
    title = "What drives my clicks?"
    anchor = "drivers"
    template = "daily/demand.html"

    @property
    def lead(self) -> str:
        """The drivers other than the first, which is the headline, and any spent budget."""
        if self.result.demand is None:
            return ""
        others = drivers.find_drivers(self.result.demand)[1:]
        return " ".join([*(f"{finding.sentence}." for finding in others), *self._spent_budget()])

    def _spent_budget(self) -> Iterator[str]:
        """Yield the sentences about a monthly budget that regularly runs out, if one does."""
        if not is_from_before_1_3(self.model) and (days := days_without_budget(self.model)):
            yield (
                f"Your ads are usually off for the last {'day' if days == 1 else f'{days} days'} "
                "of the month, probably because the monthly budget runs out. The forecast assumes "
                "that this continues."
            )

    @property
    def other_peaks(self) -> str:
        return drivers.other_peaks(self.result.demand) if self.result.demand else ""

    @property
    def example_event(self) -> str:
        """The largest peak without a name, written as an event, or "" if there is none."""
        peaks = self.result.demand.peaks if self.result.demand else []
        unnamed = [peak for peak in peaks if not peak.name]
        if not unnamed:
            return ""
        largest = max(unnamed, key=lambda peak: peak.lift)
        return format_event(Period("Sale", largest.start_date, largest.end_date))

    @property
    def tabs(self) -> list[Total]:
        """The measures that get a timeline."""
        return [measure for measure in _TAB_ORDER if measure in self.summary.totals]

    @cached_property
    def weekdays(self) -> list[Contrast]:
        return drivers.weekday_contrasts(self.result.demand) if self.result.demand else []

    @cached_property
    def months(self) -> list[Contrast]:
        return drivers.month_contrasts(self.result.demand) if self.result.demand else []

    @cached_property
    def occasions(self) -> list[Contrast]:
        return drivers.occasion_contrasts(self.result.demand) if self.result.demand else []

    def text(self, full: bool) -> Iterator[Block]:
        """Yield only the lead, without a heading: the rest of the section is a chart."""
        if lead := f"{self.lead} {self.other_peaks}".strip():
            yield Paragraph(lead, depth=0)
        if self.example_event:
            hint = (
                f"Was a peak your own sale? Name it with --events {self.example_event} and add "
                "your next sale under the same name, so that the forecast includes it."
            )
            yield Paragraph(hint, "note", depth=0)

    def appendix(self) -> Iterator[Block]:
        if self.result.demand is None:
            return
        rows = [
            (
                contrast.name,
                wording.percent(contrast.lift.lift),
                wording.interval(contrast.lift.lower, contrast.lift.upper),
            )
            for contrast in (*self.weekdays, *self.months)
            if contrast.has_data
        ]
        yield Heading("Clicks compared with an average day")
        yield Table(("Weekday or month", "Difference", "95% range"), rows)
