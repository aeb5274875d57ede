"""The words in which warnings, reports, charts and exports describe an incident.

The data cannot prove an incident's cause, so each description says what the days look like and
what was observed.
"""

from typing import NamedTuple

from estimator.daily.incidents.incident import Incident, Kind

# A smaller share of the expected count would be printed as "0%".
_MIN_PRINTABLE_SHARE = 0.005


class _Words(NamedTuple):
    label: str  # on a chart
    cause: str  # completes "looks like …"
    state: str  # a clause about an incident that is still going on
    measure: str  # what `Incident.share` counts
    advice: str


_DETECTED: dict[Kind, _Words] = {
    "paused": _Words(
        label="Pause",
        cause="a pause",
        state="the ads look paused",
        measure="clicks",
        advice="Check the budgets, the billing and whether the ads are approved",
    ),
    "conversions_missing": _Words(
        label="Tracking",
        cause="broken tracking",
        state="tracking looks broken",
        measure="conversions",
        advice="Check that the conversion tag still works",
    ),
    "conversions_inflated": _Words(
        label="Tracking",
        cause="overcounting",
        state="conversions look overcounted",
        measure="conversions",
        advice="Check for a duplicate tag, or for a new action that counts as a conversion",
    ),
}


def chart_label(incident: Incident) -> str:
    return "Left out" if incident.kind == "ignored" else _DETECTED[incident.kind].label


def description(incident: Incident) -> str:
    """Return the phrase that follows the dates: "looks like a pause (3% of the usual clicks)"."""
    if incident.kind == "ignored":
        return "left out, as you asked"
    return f"looks like {_DETECTED[incident.kind].cause} ({_observed(incident)})"


def ongoing_warning(incident: Incident) -> str:
    """Return the warning, with advice, about a detected incident that reaches the last day."""
    words = _DETECTED[incident.kind]
    if incident.is_new_level:
        remedy = "If you cut the ads on purpose, you can ignore this warning."
    else:
        remedy = "If nothing is wrong, fit again with find_incidents=false to include these days."
    return (
        f"Since {incident.start_date}, {words.state}: up to the end of the data there were "
        f"{_observed(incident)}. {words.advice}. {remedy}"
    )


def exclusion_description(incident: Incident) -> str:
    """Return the description that an ad platform shows for the incident's data exclusion.

    Do not reword it: a stored fit must keep giving the file that its user may have uploaded.
    """
    seen = "" if incident.share is None else f": {incident.share:.0%} of those expected were seen"
    ongoing = " It had not ended by then, so later days may need excluding too."
    return (
        f"Conversion tracking looks broken from {incident.start_date} to {incident.end_date}{seen}."
        f"{ongoing if incident.ongoing else ''} From peses."
    )


def _observed(incident: Incident) -> str:
    """Return what a detected incident's days had: "no clicks", or "9% of the usual clicks"."""
    share = incident.share
    assert share is not None
    if incident.kind == "conversions_inflated":
        return f"{share:,.0f} times the usual conversions per click"
    measure = _DETECTED[incident.kind].measure
    if share < _MIN_PRINTABLE_SHARE:
        return f"almost no {measure}" if share else f"no {measure}"
    return f"{share:.0%} of the usual {measure}{' per click' if incident.is_in_conversions else ''}"
