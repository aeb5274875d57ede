"""Selection of the few findings about rates that matter most, by the money at stake.

A finding's `importance` is the share of its measure's total that it added or removed, times what
that total is worth in money. This puts findings about different measures on one scale.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from estimator.campaign import Measure, Total
from estimator.daily.contrasts.contrast import Contrast
from estimator.daily.contrasts.rates import YEAR_DAYS
from estimator.types import Floats, Mask
from service.pages.daily.rate_findings import RateReport
from service.pages.findings import NOTICEABLE_LIFT, Finding

_MAX_FINDINGS = 5  # The list is meant to be read at a glance.
_LOWEST_LIFT = -0.99  # It avoids a division by zero when a rate falls to nothing.


def top_findings(reports: Sequence[RateReport], totals: Mapping[Total, Floats]) -> list[Finding]:
    """Return the most important findings of all rates, in order, each with its `amount`.

    `totals` holds each measure's total on each day of the window.
    """
    candidates = [finding for report in reports for finding in _candidates(report, totals)]
    candidates.sort(key=lambda finding: -finding.importance)
    return _without_repeated_occasions(_merge_conversions_with_value(candidates))[:_MAX_FINDINGS]


def _candidates(report: RateReport, totals: Mapping[Total, Floats]) -> Iterator[Finding]:
    """Yield the findings that are neither doubtful nor small, with `importance` and `amount`."""
    if report.has_too_little_data:
        return
    # A fit made by version 1.1 has daily totals only of the clicks. They stand in for the other
    # measures in the ranking, but give no amount.
    has_own_totals = report.measure in totals
    daily = totals[report.measure] if has_own_totals else totals["clicks"]
    for finding in (*report.dated, *report.recurring):
        contrast = _contrast_of(finding)
        if finding.is_doubtful or abs(contrast.lift.lift) < NOTICEABLE_LIFT:
            continue
        excess = _excess(contrast, daily, contrast.days)
        if not contrast.is_dated and _is_mostly_events(contrast, report.events_and_steps, daily):
            continue
        amount = f"That is about {report.terms.difference(excess)}{_counting_period(contrast)}."
        yield replace(
            finding,
            importance=abs(excess) / daily.sum() * _monetary_worth(report.measure, totals),
            amount=amount if has_own_totals else "",
        )


def _contrast_of(finding: Finding) -> Contrast:
    assert finding.contrast is not None  # Every dated or recurring finding has one.
    return finding.contrast


def _excess(contrast: Contrast, daily: Floats, days: Mask) -> float:
    """Return the observed total of `days`, minus what it would have been without the lift."""
    lift = contrast.lift.lift
    return float(daily[days].sum()) * lift / (1 + max(lift, _LOWEST_LIFT))


def _is_mostly_events(pattern: Contrast, events: Sequence[Contrast], daily: Floats) -> bool:
    """Return whether events explain half a pattern's excess or more, so that it repeats them."""
    excess = _excess(pattern, daily, pattern.days)
    from_events = sum(_excess(event, daily, event.days & pattern.days) for event in events)
    return excess == 0 or from_events / excess >= 0.5


def _counting_period(contrast: Contrast) -> str:
    """Return the words for the time over which an amount is added up, if the subject lacks them."""
    if contrast.kind == "step":
        return f" over {round(int(contrast.days.sum()) / 7)} weeks"
    if contrast.kind == "trend":
        return " a year"
    if contrast.kind in ("weekday", "season"):
        window_days = len(contrast.days)
        return " a year" if window_days >= YEAR_DAYS else " over the whole period"
    return ""


def _monetary_worth(measure: Measure, totals: Mapping[Total, Floats]) -> float:
    """Return what a measure's total is worth: the value it brought, or else its cost, or else 1."""
    sources: tuple[Total, ...] = ("cost",) if measure == "cost" else ("value", "cost")
    for source in sources:
        if source in totals and totals[source].any():
            return float(totals[source].sum())
    return 1


def _merge_conversions_with_value(findings: Sequence[Finding]) -> list[Finding]:
    """Merge each pair that tells of one change in conversions and in their value.

    `findings` are in order of importance. A merged finding has the place, the dates and the amount
    of its more important half.
    """
    merged = []
    remaining = list(findings)
    while remaining:
        finding = remaining.pop(0)
        partner = next((other for other in remaining if _is_same_change(finding, other)), None)
        if partner is not None:
            remaining.remove(partner)
            conversions, value = sorted((finding, partner), key=lambda half: half.measure)
            finding = replace(finding, change=f"{conversions.change} and {value.change}")
        merged.append(finding)
    return merged


def _is_same_change(one: Finding, other: Finding) -> bool:
    """Return whether conversions and value move the same way on mostly the same days."""
    if {one.measure, other.measure} != {"conversions", "value"}:
        return False
    first, second = _contrast_of(one), _contrast_of(other)
    is_same_kind = first.kind == second.kind or (first.is_dated and second.is_dated)
    is_same_direction = first.lift.lift * second.lift.lift > 0
    shared_days = (first.days & second.days).sum()
    days_of_shorter = min(first.days.sum(), second.days.sum())
    return is_same_kind and is_same_direction and bool(shared_days >= days_of_shorter / 2)


def _without_repeated_occasions(findings: Sequence[Finding]) -> list[Finding]:
    """Keep one year of each named occasion, or its other years would crowd out the rest.

    Conversions and value count as one rate here, since they share their `lead_in`.
    """
    kept = []
    seen = set()
    for finding in findings:
        contrast = _contrast_of(finding)
        if contrast.kind == "event" and contrast.name:
            occasion = contrast.name, finding.lead_in
            if occasion in seen:
                continue
            seen.add(occasion)
        kept.append(finding)
    return kept
