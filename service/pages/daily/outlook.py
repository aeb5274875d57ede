"""Which changes of rate will come back, and what can be done about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from estimator.daily.rates.recurrence import RecurringEvent
from estimator.periods import Window
from service.answers import adjustments
from service.answers.adjustments import AdjustmentQuery
from service.pages import wording
from service.pages.daily.rate_findings import Story
from service.schemas import Fit

GOOGLES_ADVICE = (
    "Google advises an adjustment only for a large change that lasts 1 to 7 days, since its "
    "bidding already follows seasons."
)


@dataclass(frozen=True)
class RateEvent:
    story: Story
    event: RecurringEvent


@dataclass(frozen=True)
class Plan:
    window: Window
    stories: Sequence[Story]
    """Of the measures with data enough."""
    events: Sequence[RateEvent]
    """In date order."""
    no_events: str
    """Why there are none."""
    adjustments: int
    about_adjustments: str
    passed: str
    """A warning, if the upload is so old that events of its outlook are over."""


def plan(fit: Fit, stories: Sequence[Story]) -> Plan | None:
    if not (told := [story for story in stories if not story.is_thin]):
        return None
    coming = (RateEvent(story, event) for story in told for event in story.found.outlook.events)
    events = sorted(coming, key=lambda each: each.event.start_date)
    count, about_adjustments = _adjustments(fit, stories)
    is_old = any(each.event.end_date < date.today() for each in events)
    passed = "Some of these days have already passed. Use recent data to plan ahead."
    return Plan(
        window=told[0].found.outlook.window,
        stories=told,
        events=events,
        no_events="" if events else _why_no_events(fit),
        adjustments=count,
        about_adjustments=about_adjustments,
        passed=passed if is_old else "",
    )


def _why_no_events(fit: Fit) -> str:
    if fit.options.country:
        return "No holiday or shopping day clearly changes the rates."
    return (
        "Only events with a name can come back, and names need a country. Fit again with a "
        "country, such as US."
    )


def _adjustments(fit: Fit, stories: Sequence[Story]) -> tuple[int, str]:
    none = "There are no seasonality adjustments"
    conversions = next((story for story in stories if story.measure == "conversions"), None)
    if conversions is None:
        return 0, f"{none}: they need conversions. Upload a report that has them."
    if conversions.is_thin:
        return 0, f"{none}: the conversions are too few to tell. Send more days or campaigns."
    if not fit.options.country:
        return 0, f"{none} without a country."
    query = AdjustmentQuery()
    large = f"the conversion rate by {wording.share(query.min_lift)} or more"
    if records := adjustments.records(conversions.model, query):
        made = wording.counted(len(records), "seasonality adjustment")
        past = adjustments.about_the_past(records, date.today())
        return len(records), f"{made}, for what clearly changes {large}. {past}".strip()
    return 0, f"{none}: no coming event clearly changes {large}. Leave it to automatic bidding."
