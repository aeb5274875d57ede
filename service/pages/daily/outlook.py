"""The outlook for rates: which events will recur, and which bid adjustments follow from them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import ClassVar, NamedTuple

from estimator.daily.rates.recurrence import RecurringEvent
from estimator.periods import Window
from service.answers import adjustments
from service.answers.adjustments import AdjustmentQuery
from service.pages import wording
from service.pages.daily.rate_findings import RateReport
from service.pages.daily.terms import Terms
from service.schemas import Fit

_MAX_DATES_PER_NAME = 4  # A weekly event would fill the table with equal rows.


class ComingEvent(NamedTuple):
    event: RecurringEvent
    terms: Terms  # of the rate that the event changes
    seen: str  # such as "in 2 years"


@dataclass(frozen=True)
class RateOutlook:
    title: ClassVar[str] = "Expected changes in your rates"
    googles_advice: ClassVar[str] = (
        "Google advises an adjustment only for a large change that lasts 1 to 7 days, since its "
        "bidding already follows seasons."
    )

    window: Window
    reports: Sequence[RateReport]
    """The rates that have enough data for an outlook."""
    events: Sequence[ComingEvent]
    """In date order."""
    why_no_events: str
    """Empty if there are events."""
    has_adjustments: bool
    adjustments_note: str
    """How many seasonality adjustments there are, or why there are none."""

    @property
    def outdated_warning(self) -> str:
        """A warning if the upload is so old that some events are over, or else an empty string."""
        if any(event.end_date < date.today() for event, *_ in self.events):
            return "Some of these days have already passed. Use recent data to plan ahead."
        return ""


def rate_outlook(fit: Fit, reports: Sequence[RateReport]) -> RateOutlook | None:
    """Return the outlook of all rates, or None if no rate has enough data."""
    usable = [report for report in reports if not report.has_too_little_data]
    if not usable:
        return None
    events = [
        ComingEvent(event, report.terms, adjustments.times_seen(event))
        for report in usable
        for event in _shown_events(report)
    ]
    has_adjustments, adjustments_note = _describe_adjustments(fit, reports)
    return RateOutlook(
        window=usable[0].fit.outlook.window,
        reports=usable,
        events=sorted(events, key=lambda coming: coming.event.start_date),
        why_no_events="" if events else _why_no_events(fit),
        has_adjustments=has_adjustments,
        adjustments_note=adjustments_note,
    )


def _shown_events(report: RateReport) -> Iterator[RecurringEvent]:
    """Yield the coming events that clearly change a rate, and of own events the next few."""
    counts = Counter[str | None]()
    for event in report.fit.outlook.events:
        counts[event.name] += 1
        if event.is_clear and counts[event.name] <= _MAX_DATES_PER_NAME:
            yield event


def _why_no_events(fit: Fit) -> str:
    if fit.options.events:
        return "None of the coming events clearly changes your rates."
    if fit.options.country:
        return "No holiday or shopping day clearly changes your rates."
    return "To see how coming holidays change your rates, fit again with your country, such as US."


def _describe_adjustments(fit: Fit, reports: Sequence[RateReport]) -> tuple[bool, str]:
    """Return whether there are seasonality adjustments, and a note on how many or why not."""
    none = "There are no seasonality adjustments"
    conversions = next((report for report in reports if report.measure == "conversions"), None)
    if conversions is None:
        return False, f"{none}: they need conversions. Upload a report that has them."
    if conversions.has_too_little_data:
        return False, f"{none}: there are too few conversions. Upload more days or campaigns."
    if not fit.options.country and not fit.options.events:
        return False, f"{none} without a country or events of your own."

    query = AdjustmentQuery()
    criterion = f"clearly changes the conversion rate by {wording.share(query.min_lift)} or more"
    records = adjustments.records(conversions.model, query)
    if not records:
        events = conversions.model.measures["conversions"].outlook.events
        if any(event.is_clear and abs(event.lift) >= query.min_lift for event in events):
            return False, f"{none}: past events overlap or resemble faults in your data."
        return False, f"{none}: no coming event {criterion}."
    count = wording.counted(len(records), "seasonality adjustment")
    already_past = adjustments.already_started_warning(records, date.today())
    return True, f"{count}, covering each event that {criterion}. {already_past}".strip()
