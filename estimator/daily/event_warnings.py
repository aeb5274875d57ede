"""Warnings about the advertiser's own events."""

from collections.abc import Iterable, Iterator, Sequence

from estimator.daily.fit import DailyFit
from estimator.daily.incidents.suspect_events import looks_like_fault
from estimator.daily.own_events import format_event
from estimator.periods import Period
from estimator.warnings import ModelWarning

_MOST_LISTED = 5  # events in one warning, so that it stays readable


def event_warnings(fit: DailyFit, events: Sequence[Period]) -> Iterator[ModelWarning]:
    """Yield the warnings about the `events` that the fit was given."""
    if not events:
        return
    assert fit.demand is not None
    assert fit.forecast is not None
    yield from events_not_seen(fit)
    yield from _faults_in_events(fit)

    covered = Period.of(fit.window.start, fit.forecast.window.end)
    inside = {event for event in events if event.touches(covered)}
    if outside := [event for event in events if event not in inside]:
        yield ModelWarning(
            "events_outside",
            "These events change nothing, because the data and the forecast cover only "
            f"{covered.start} to {covered.end}: {_listed(map(format_event, outside))}.",
        )

    # See `own_events.own_occasions`, which drops and adds events that are named after a holiday.
    fitted = {occasion.period for occasion in fit.demand.occurrences if occasion.own}
    if dropped := [event for event in events if event in inside - fitted]:
        yield ModelWarning(
            "event_is_holiday",
            "These events are holidays that the forecast already knows, so it uses the holiday's "
            f"usual days instead of yours: {_listed(map(format_event, dropped))}. To use your own "
            "days, add the event's dates in past years too.",
        )
    if added := sorted(fitted - inside, key=lambda event: event.start):
        yield ModelWarning(
            "event_is_holiday",
            "One of your past events is named after the holiday that it fell on, so the forecast "
            f"repeats it on the next such holiday: {_listed(map(format_event, added))}. If you "
            "plan it for other days, add those days as an event of the same name.",
        )


def _faults_in_events(fit: DailyFit) -> Iterator[ModelWarning]:
    if faults := [Period.of(f.start_date, f.end_date).name for f in fit.faults_in_events]:
        yield ModelWarning(
            "event_looks_broken",
            "These days within your events look like a pause or broken tracking, so they are left "
            f"out: {_listed(faults)}. The data exclusions do not include them. To keep these days "
            "in the fit, fit again with find_incidents=false.",
        )
    conversions = fit.measures["conversions"].events if "conversions" in fit.measures else ()
    if broken := [event.period for event in conversions if event.own and looks_like_fault(event)]:
        yield ModelWarning(
            "event_looks_broken",
            "The conversion rate in these events is so extreme that tracking may have been broken: "
            f"{_listed(map(format_event, broken))}. They are not used for seasonality "
            "adjustments. If the tracking was broken, add their days to ignore_dates.",
        )


def events_not_seen(fit: DailyFit) -> Iterator[ModelWarning]:
    """Warn of the coming events whose name has no past occurrence."""
    occasions = fit.demand.occasions if fit.demand else ()
    if names := [f'"{event.name}"' for event in occasions if event.own and not event.years_seen]:
        yield ModelWarning(
            "event_not_seen",
            f"The data has no past event named {_listed(names)}, so the forecast expects no change "
            "on those days and only widens its range. If you ran something like it before, "
            "add those dates as an event of the same name.",
        )


def _listed(items: Iterable[str]) -> str:
    all_items = list(items)
    unlisted = len(all_items) - _MOST_LISTED
    return "; ".join(all_items[:_MOST_LISTED]) + (f" and {unlisted} more" if unlisted > 0 else "")
